"""Surfaces, from the points to what ``convert`` gives at other places.

The true geoid and its model differ by a sum of plane waves, which has none of the covariances that the job knows.
"""

from functools import partial

import numpy as np
import pandas as pd

from support.honesty import Chain, Coverage
from support.registries import DATA
from support.surfaces import converted, import_grid, import_set, saved

_GNSS_SD_M = 0.008
_LEVELLING_SD_M_PER_ROOT_KM = 0.00112
_FINE = ("--spacing", 0.05, 0.1)


def plane_km(north, east):
    return np.stack([111.3 * (np.asarray(north) - 60), 55.8 * (np.asarray(east) - 9)], axis=-1)


def waves(rng, rms_m, shortest_km=15, longest_km=600, count=150):
    """A function of latitude and longitude. The longer a wave, the higher it is."""
    length_km = np.exp(rng.uniform(np.log(shortest_km), np.log(longest_km), count))
    heading, phase = rng.uniform(0, 2 * np.pi, (2, count))
    number = 2 * np.pi / length_km * np.array([np.cos(heading), np.sin(heading)])
    height_m = length_km**0.6 * rms_m * np.sqrt(2 / np.sum(length_km**1.2))
    return lambda north, east: np.cos(plane_km(north, east) @ number + phase) @ height_m


def import_geoid(registry, rng, name="geoid", error=lambda north, east: 0):
    hills = waves(rng, 0.3, 40, 300, 30)
    import_grid(registry, name, "geoid", lambda *place: 40 + hills(*place) + error(*place), step=0.04)
    return lambda north, east: 40 + hills(north, east)


def marks(prefix, north, east, surface, rng=None):
    """Marks at the height 100 m. With ``rng``, their ellipsoidal heights are measured, and not exact."""
    noise_m = rng.normal(0, _GNSS_SD_M, len(north)) if rng else 0
    return pd.DataFrame(
        {
            "benchmark": [f"{prefix}{number}" for number in range(len(north))],
            "latitude": north,
            "longitude": east,
            "ellipsoidal_height_m": 100 + surface(north, east) + noise_m,
        }
    )


def summed(*parts):
    return lambda north, east: sum(part(north, east) for part in parts)


def fit(registry, name, *options, geoid="geoid"):
    return registry("fit-surface", "--set", name, "--geoid", geoid, "--name", name, *options)


def check(registry, coverage, grid, exact):
    found = converted(registry, exact, grid)
    coverage.add(found.height_m - 100, found.surface_sd_m)


def at_real_points(registry, rng, trials, options=_FINE):
    """The nodes of NN2000 in southern Norway, which lie along the valleys, and places up to 15 km from them."""
    nodes = pd.read_csv(DATA / "nn2000" / "benchmarks.csv").drop_duplicates(["latitude", "longitude"])
    nodes = nodes[nodes.latitude.between(58.3, 62) & nodes.longitude.between(5.5, 12.5)]
    places = nodes[["latitude", "longitude"]].to_numpy()
    geoid, coverage = import_geoid(registry, rng), Coverage()
    for trial in range(trials):
        name, truth = f"real{trial}", summed(geoid, waves(rng, 0.06))
        import_set(registry, marks("P", *places.T, truth, rng).assign(height_m=100), name)
        fit(registry, name, "--extent", 58, 62.25, 5, 13, *options)
        near = rng.choice(places, 300) + rng.uniform(-1, 1, (300, 2)) * (0.1, 0.2)
        check(registry, coverage, name, marks("C", *near.T, truth))
    return coverage


def _levelled_lattice(rng, prefix, size=6):
    """Marks 50 km apart, and the lines between neighbours. All are at one height, so a difference is its error."""
    row, column = np.divmod(np.arange(size**2), size)
    north, east = np.array([58.5 + 0.45 * row, 6.5 + 0.9 * column]) + rng.uniform(-0.1, 0.1, (2, size**2))
    start = np.concatenate([np.flatnonzero(column < size - 1), np.flatnonzero(row < size - 1)])
    end = start + np.repeat([1, size], len(start) // 2)
    road_km = 1.5 * np.linalg.norm(
        plane_km(north[start], east[start]) - plane_km(north[end], east[end]), axis=1
    )
    lines = {
        "from": [f"{prefix}{number}" for number in start],
        "to": [f"{prefix}{number}" for number in end],
        "dh_m": rng.normal(0, _LEVELLING_SD_M_PER_ROOT_KM * np.sqrt(road_km)),
        "distance_km": road_km,
    }
    return north, east, pd.DataFrame(lines)


def after_levelling(registry, rng, trials):
    """Each trial is a network of its own, held at one corner. They are adjusted and published together."""
    geoid, coverage = import_geoid(registry, rng), Coverage()
    truths, points, lines = [], [], []
    for trial in range(trials):
        north, east, levelled = _levelled_lattice(rng, f"T{trial}P")
        truths.append(summed(geoid, waves(rng, 0.01, 100)))
        points.append(marks(f"T{trial}P", north, east, truths[-1], rng))
        lines.append(levelled)
    registry("import", "benchmarks", saved(registry, pd.concat(points).drop(columns="ellipsoidal_height_m")))
    registry.load("observations", pd.concat(lines).to_csv(index=False))
    registry.load("control", "benchmark,height_m\n" + "\n".join(f"T{trial}P0,100" for trial in range(trials)))
    run = registry("adjust", "--network", "net")
    registry("publish", run["run_id"], "--system", "H", "--release", "1")
    for trial, (truth, measured) in enumerate(zip(truths, points, strict=True)):
        name = f"levelled{trial}"
        import_set(registry, measured.assign(height_m=np.nan), name)
        fit(registry, name, "--system", "H", "--extent", 58.3, 61, 6.3, 11.2, *_FINE)
        check(registry, coverage, name, marks("C", *rng.uniform((58.5, 6.5), (60.75, 11), (100, 2)).T, truth))
    return coverage


def on_an_island(registry, rng, trials):
    """An island 40 km off the coast. Both fits have the same geoid, so the second has nothing new."""
    geoid, coverage = import_geoid(registry, rng), Coverage()
    for trial in range(trials):
        name, truth = f"coast{trial}", summed(geoid, waves(rng, 0.06))
        mainland = marks("P", *rng.uniform((59, 7), (61, 9), (60, 2)).T, truth, rng).assign(height_m=100)
        island = partial(rng.uniform, (59.7, 6.0), (60.3, 6.3), (20, 2))
        import_set(registry, pd.concat([mainland, marks("I", *island().T, truth, rng)]), name)
        grid = ("--extent", 59, 61, 5.9, 9, *_FINE)
        fit(registry, name, *grid, "--derived-from", fit(registry, name, *grid)["run_id"])
        check(registry, coverage, name, marks("C", *island().T, truth))
    return coverage


def _with(*options):
    return partial(at_real_points, options=options)


# A known distance, from the best surface or from the grid, is added as if it were random. That is cautious.
CHAINS = [
    Chain("`fit-surface`", at_real_points, 20),
    Chain("`fit-surface --recipe fin2005n00`", _with("--recipe", "fin2005n00", *_FINE), 15, is_cautious=True),
    Chain("`fit-surface --recipe href-east`", _with("--recipe", "href-east", *_FINE), 15, is_cautious=True),
    Chain("`fit-surface --spacing 0.25 0.5`", _with("--spacing", 0.25, 0.5), 20, is_cautious=True),
    Chain("Levelling, then `fit-surface`", after_levelling, 60, is_cautious=True),
    Chain("`fit-surface --derived-from` on an island", on_an_island, 60, is_cautious=True),
]
