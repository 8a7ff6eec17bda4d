"""Ten new marks are adjusted and published in a register of a thousand benchmarks, and in one of a million."""

import numpy as np
import pandas as pd
from measuring import Cost, print_table, scratch_registry

from registry.simulation.folder import NETWORK, lattice_files
from registry.simulation.lattices import line_grid

_JOBS = 3


def weekly_jobs(side: int) -> tuple[int, Cost, Cost]:
    """The size of the register, and the job that took the median time."""
    lattice, costs = line_grid(side), []
    with scratch_registry() as registry:
        registry.load(lattice_files(lattice))
        registry("adjust", "--network", NETWORK)
        registry("publish", 1, "--system", "S", "--release", "national")
        for number in range(_JOBS):
            with registry.connect() as connection:
                names = lattice.benchmarks["benchmark"][len(lattice.truth) // 2 + 10 * number :][:3].tolist()
                held = dict(
                    connection.execute(
                        "SELECT benchmark, height_m FROM api.height WHERE benchmark = ANY (%s)", [names]
                    ).fetchall()
                )
            new = [f"NEW{number}-{k}" for k in range(10)]
            route = [names[0], *new[:5], names[1], *new[5:], names[2]]
            height_m = [held.get(name, held[names[0]] + 1) for name in route]
            rows = {
                "from": route[:-1],
                "to": route[1:],
                "dh_m": np.diff(height_m).round(5),
                "distance_m": 500,
            }
            pd.DataFrame(rows).to_csv(path := registry.folder / "job.csv", index=False)
            registry("import", "observations", path, "--network", f"job-{number}", "--create-benchmarks")
            adjusted = registry("adjust", "--network", f"job-{number}", "--system", "S")
            published = registry("publish", adjusted.result["run_id"], "--system", "S", "--release", number)
            assert (adjusted.result["held"], published.result["heights"]) == (3, 10)
            costs.append((adjusted, published))
    return len(lattice.truth), *sorted(costs, key=lambda pair: pair[0].seconds + pair[1].seconds)[_JOBS // 2]


def main(sides: tuple[int, int] = (5, 144)) -> None:
    found = [weekly_jobs(side) for side in sides]
    seconds = [adjusted.seconds + published.seconds for _, adjusted, published in found]
    rows = [
        [f"{size:,}", *costs, f"{own / seconds[0]:.2f}"]
        for (size, *costs), own in zip(found, seconds, strict=True)
    ]
    print_table(["Benchmarks in the register", "`adjust --system`", "`publish`", "Times the small one"], rows)
