"""Plans for a synthetic country of Norway's size, against a plain adjustment of it."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from measuring import Scratch, median, print_table, scratch_registry
from scipy.spatial import KDTree

from registry.db import bulk
from registry.geodesy.geocentric import to_geocentric
from registry.simulation.country import Country, simulate_country
from registry.simulation.folder import NETWORK, UPLIFT_GRID, country_files
from registry.simulation.settings import Settings

_CANDIDATES = 1000
_IN_NETWORK = ("--network", NETWORK)
_NN2000 = ("--recipe", "nn2000", "--uplift", UPLIFT_GRID)
_PLANS = {
    "1,000 candidates, 200 km": ("--set", "roads", "--budget-km", 200),
    "1,000 candidates, 2,000 km": ("--set", "roads", "--budget-km", 2000),
    "1,000 candidates, 200 km, `--recipe nn2000 --uplift GRID`": (
        "--set",
        "roads",
        "--budget-km",
        200,
        *_NN2000,
    ),
    "Its own proposals, 200 km": ("--budget-km", 200),
    "The same with `--aim checks`": ("--budget-km", 200, "--aim", "checks"),
    "The same with `--recipe nn2000 --uplift GRID`": ("--budget-km", 200, *_NN2000),
}


def roads(country: Country) -> pd.DataFrame:
    """From random marks to one of their 60 nearest, by a road 1.3 times the straight line."""
    marks, rng = country.benchmarks, np.random.default_rng(0)
    xyz_km = (
        to_geocentric(marks["latitude"].to_numpy(), marks["longitude"].to_numpy(), np.zeros(len(marks)))
        / 1000
    )
    start = rng.choice(len(marks), _CANDIDATES, replace=False)
    km, near = KDTree(xyz_km).query(xyz_km[start], 60)
    one = np.arange(_CANDIDATES), rng.integers(3, 60, _CANDIDATES)
    names = marks["benchmark"].to_numpy()
    return pd.DataFrame(
        {"from": names[start], "to": names[near[one]], "distance_km": (1.3 * km[one]).round(2)}
    )


def largest_miss_mm(registry: Scratch, country: Country) -> float:
    """Between a plan's standard errors and those of the adjustment with its lines levelled."""
    options = (*_IN_NETWORK, "--standard-errors", "apriori")
    run_id = registry("plan", *options, "--set", "roads", "--budget-km", 200).result["run_id"]
    with registry.connect() as connection:
        query = """SELECT from_benchmark AS "from", to_benchmark AS "to", distance_km
                   FROM analysis.run_plan WHERE run_id = %s AND chosen"""
        lines, truth = bulk.read(connection, query, [run_id]), country.truth.set_index("benchmark")
        rise = (lines[end].map(truth["geopotential_mean_gpu"]) for end in ("from", "to"))
        lines.assign(dc_gpu=np.diff([*rise], axis=0)[0].round(5)).to_csv(
            registry.folder / "new.csv", index=False
        )
        registry("import", "observations", registry.folder / "new.csv", *_IN_NETWORK)
        query = """SELECT 1000 * max(abs(sd_after_m - height_sd_m)) FROM analysis.run_plan_height AS planned
                   JOIN analysis.run_height AS found USING (benchmark)
                   WHERE (planned.run_id, found.run_id) = (%s, %s)"""
        [(miss_mm,)] = connection.execute(query, [run_id, registry("adjust", *options).result["run_id"]])
    return miss_mm


def main(size: int = 19_000, times: int = 3) -> None:
    country, rows = simulate_country(Settings(benchmarks=size)), []
    with scratch_registry() as registry:
        registry.load(country_files(country))
        roads(country).to_csv(registry.folder / "roads.csv", index=False)
        registry("import", "candidates", registry.folder / "roads.csv", "--set", "roads")
        plain = median(partial(registry, "adjust", *_IN_NETWORK), times)
        for name, options in _PLANS.items():
            cost = median(partial(registry, "plan", *_IN_NETWORK, *options), times)
            found, query = cost.result, "SELECT sum(gain) FROM analysis.run_plan WHERE run_id = %s AND chosen"
            with registry.connect() as connection:
                [(summed,)] = connection.execute(query, [found["run_id"]])
            lines, ratio = f"{found['chosen']} of {found['candidates']:,}", cost.seconds / plain.seconds
            rows.append([name, lines, cost, f"{ratio:.1f}", f"{found['gain'] / summed:.3f}"])
        miss_mm = largest_miss_mm(registry, country)
    assert miss_mm < 0.001
    print(
        f"{size:,} benchmarks. A plain adjust takes {plain}. The predicted errors are within {miss_mm:.6f} mm.\n"
    )
    print_table(
        ["`plan`", "Lines chosen", "Whole process", "Times `adjust`", "Gain over the lines' sum"], rows
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
