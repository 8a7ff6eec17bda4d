"""GNSS networks, from the baselines and RTK to the heights that can be published."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from support.honesty import Chain, Coverage
from support.honesty.surfaces import plane_km, waves
from support.surfaces import geoid_m, import_grid, saved

_SOUTH_WEST, _NORTH_EAST = (59.0, 8.0), (60.2, 10.4)
_BOX = (58.8, 60.4, 7.8, 10.6)
_GRID_SD_M, _RTK_SD_M, _BIAS_SD_M, _DAYS = 0.015, 0.02, 0.015, 6
_LEVELLING_SD_M_PER_ROOT_KM = 0.00112
_LATTICE = 5


def places(rng, prefix, count):
    """Marks with their true normal heights. The first 25 are a rough lattice, for the levelling."""
    north, east = rng.uniform(_SOUTH_WEST, _NORTH_EAST, (count, 2)).T
    lattice = np.transpose(np.divmod(np.arange(_LATTICE**2), _LATTICE)) + rng.random((_LATTICE**2, 2))
    step = np.subtract(_NORTH_EAST, _SOUTH_WEST) / _LATTICE
    north[: _LATTICE**2], east[: _LATTICE**2] = (_SOUTH_WEST + lattice * step).T
    names = pd.Index([f"{prefix}P{number}" for number in range(count)], name="benchmark")
    return pd.DataFrame({"latitude": north, "longitude": east, "true_m": rng.uniform(5, 600, count)}, names)


def import_places(registry, marks):
    registry("import", "benchmarks", saved(registry, pd.concat(marks).drop(columns="true_m").reset_index()))


def import_network(registry, network, baselines, heights):
    for kind, rows in (("gnss-baselines", baselines), ("gnss-heights", heights)):
        registry("import", kind, saved(registry, rows.round(5)), "--network", network, "--create-benchmarks")


def measure(registry, rng, network, marks, height_m, campaign_sd_m=None):
    """Baselines between neighbours, RTK at every other mark, and a campaign at every eighth.

    Without ``campaign_sd_m``, a range, the campaign heights are exact.
    """
    names, place_km = marks.index, plane_km(marks.latitude, marks.longitude)
    corners = Delaunay(place_km).simplices
    start, end = np.unique(np.sort(np.c_[corners.ravel(), np.roll(corners, 1, axis=1).ravel()]), axis=0).T
    rise_m = height_m[end] - height_m[start]
    km = np.linalg.norm(np.c_[place_km[end] - place_km[start], rise_m / 1000], axis=1) + 0.001
    error_mm = rng.normal(0, 10, len(km)) + rng.normal(0, km) + rng.normal(0, 0.025 * np.abs(rise_m))
    baselines = {
        "from": names[start],
        "to": names[end],
        "dh_m": rise_m + error_mm / 1000,
        "distance_m": 1000 * km,
    }

    day = rng.integers(_DAYS, size=len(names[1::2]))
    rtk = {
        "benchmark": names[1::2],
        "method": "rtk",
        "ellipsoidal_height_m": rng.normal(height_m[1::2], _RTK_SD_M) + rng.normal(0, _BIAS_SD_M, _DAYS)[day],
        "sd_m": _RTK_SD_M,
        "date": np.datetime64("2012-06-01") + day,
    }
    campaign = {"benchmark": names[::8], "method": "campaign", "ellipsoidal_height_m": height_m[::8]}
    if campaign_sd_m:
        sd_m = rng.uniform(*campaign_sd_m, len(names[::8]))
        campaign |= {"ellipsoidal_height_m": rng.normal(height_m[::8], sd_m), "sd_m": sd_m}
    heights = pd.concat([pd.DataFrame(campaign), pd.DataFrame(rtk).astype({"date": str})])
    import_network(registry, network, pd.DataFrame(baselines), heights)


def check(registry, coverage, true_m, *options):
    run = registry("adjust-gnss", "--reject", *options)
    found = registry.frame(
        "SELECT benchmark, height_m, height_sd_m FROM analysis.run_height "
        "WHERE run_id = %s AND method = 'gnss' AND height_m IS NOT NULL AND height_sd_m IS DISTINCT FROM 0",
        run["run_id"],
    )
    coverage.add(found.height_m - true_m[found.benchmark].to_numpy(), found.height_sd_m)


def publish_levelling(registry, rng, all_marks):
    """Each lattice is a network of its own, and hangs on its control by two lines of 150 km."""
    row, column = np.divmod(np.arange(_LATTICE**2), _LATTICE)
    start = np.r_[np.flatnonzero(column < _LATTICE - 1), np.flatnonzero(row < _LATTICE - 1)]
    end = start + np.repeat([1, _LATTICE], len(start) // 2)
    lines = []
    for marks in all_marks:
        names, true_m = marks.index, marks.true_m.to_numpy()
        road_km = np.r_[np.full(len(start), 40.0), 150, 150]
        rise_m = np.r_[true_m[end] - true_m[start], true_m[:2]]
        lines.append(
            pd.DataFrame(
                {
                    "from": [*names[start], "Datum", "Datum"],
                    "to": [*names[end], *names[:2]],
                    "dh_m": rng.normal(rise_m, _LEVELLING_SD_M_PER_ROOT_KM * np.sqrt(road_km)).round(5),
                    "distance_km": road_km,
                }
            )
        )
    registry.load("observations", pd.concat(lines).to_csv(index=False), network="levelling")
    registry.load("control", "benchmark,height_m\nDatum,0", network="levelling")
    run = registry("adjust", "--network", "levelling", "--height-type", "plain", "--tide-system", "mean")
    registry("publish", run["run_id"], "--system", "H", "--release", "1")


def _with_error(error):
    return lambda north, east: geoid_m(north, east) + error(north, east)


def on_a_given_grid(registry, rng, trials, holds_levelling=False):
    """The grid is off by waves whose rms is its ``--sd-m``."""
    coverage, all_marks = Coverage(), [places(rng, f"T{trial}", 120) for trial in range(trials)]
    import_places(registry, all_marks)
    if holds_levelling:
        publish_levelling(registry, rng, all_marks)
    for trial, marks in enumerate(all_marks):
        name, surface = f"given{trial}", _with_error(waves(rng, _GRID_SD_M, 20, 120, 40))
        import_grid(registry, name, "height-reference", surface, "--sd-m", _GRID_SD_M, box=_BOX, step=0.02)
        measure(
            registry, rng, name, marks, (marks.true_m + geoid_m(marks.latitude, marks.longitude)).to_numpy()
        )
        held = ("--system", "H") * holds_levelling
        check(registry, coverage, marks.true_m, "--network", name, "--surface", name, *held)
    return coverage


def on_a_fitted_surface(registry, rng, trials, held=("--system", "H")):
    """The surface is fitted where the same GNSS network meets the levelling."""
    coverage, all_marks = Coverage(), [places(rng, f"T{trial}", 80) for trial in range(trials)]
    import_places(registry, all_marks)
    publish_levelling(registry, rng, all_marks)
    import_grid(registry, "geoid", "geoid", geoid_m)
    for trial, marks in enumerate(all_marks):
        name, surface = f"fitted{trial}", _with_error(waves(rng, 0.02, 60))
        measure(
            registry, rng, name, marks, (marks.true_m + surface(marks.latitude, marks.longitude)).to_numpy()
        )
        run = registry("adjust-gnss", "--network", name, "--reject")
        registry(
            *(
                "fit-surface",
                "--system",
                "H",
                "--gnss-run",
                run["run_id"],
                "--geoid",
                "geoid",
                "--name",
                name,
            ),
            *("--extent", *_BOX, "--spacing", 0.05, 0.1),
        )
        check(registry, coverage, marks.true_m, "--network", name, "--surface", name, *held)
    return coverage


def on_campaigns(registry, rng, trials, options=("--weighted-campaign",)):
    """Ellipsoidal heights, on campaign heights of 5 to 25 mm."""
    coverage = Coverage()
    for trial in range(trials):
        name, marks = f"campaign{trial}", places(rng, f"T{trial}", 200)
        measure(registry, rng, name, marks, marks.true_m.to_numpy(), (0.005, 0.025))
        check(registry, coverage, marks.true_m, "--network", name, *options)
    return coverage


def in_small_networks(registry, rng, trials, spurs=20):
    """Baselines of 10 mm from one campaign point. 2, 3 or 6 are measured twice, and give the only redundancy."""
    coverage = Coverage()
    for trial in range(trials):
        true_m = pd.Series(rng.uniform(5, 600, spurs), [f"T{trial}P{number}" for number in range(spurs)])
        ends = true_m.index[np.r_[:spurs, : (2, 3, 6)[trial % 3]]]
        baselines = {"from": "A", "to": ends, "dh_m": rng.normal(true_m[ends] - 100, 0.01), "sd_m": 0.01}
        campaign = {"benchmark": ["A"], "method": "campaign", "ellipsoidal_height_m": 100.0}
        import_network(
            registry, f"small{trial}", pd.DataFrame(baselines).assign(distance_m=5000), pd.DataFrame(campaign)
        )
        check(registry, coverage, true_m, "--network", f"small{trial}")
    return coverage


CHAINS = [
    Chain("`adjust-gnss` on a grid with `--sd-m`", on_a_given_grid, 30),
    Chain(
        "`adjust-gnss --system` on a grid with `--sd-m`",
        partial(on_a_given_grid, holds_levelling=True),
        25,
        is_cautious=True,
    ),
    Chain("Levelling, `fit-surface`, then `adjust-gnss --system`", on_a_fitted_surface, 30, is_cautious=True),
    Chain("`adjust-gnss --weighted-campaign`", on_campaigns, 70),
    Chain(
        "`adjust-gnss` on held campaign heights that state errors",
        partial(on_campaigns, options=()),
        20,
        is_cautious=True,
    ),
    Chain("`adjust-gnss --reject` with 2 to 6 degrees of freedom", in_small_networks, 75, is_cautious=True),
]
