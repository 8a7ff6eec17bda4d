"""Synthetic fit points with a known signal, and the steps that take them through a registry."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from registry.db.grids import stored_grid
from registry.formats.grids.contents import GridFile
from registry.formats.grids.writing import write_grid
from registry.surfaces.gridding import lattice
from registry.surfaces.samples import Samples, on_sphere


def synthetic_samples(count, seed=1, covariance="markov2"):
    """Points over southern Norway: a signal with s = 50 mm and α = 30 km, plus 10 mm of noise."""
    rng = np.random.default_rng(seed)
    latitude, longitude = rng.uniform(58, 62, count), rng.uniform(6, 13, count)
    scaled = cdist(*[on_sphere(latitude, longitude)] * 2) / 30
    matrix = 0.05**2 * np.exp(-scaled) * (1 + scaled if covariance == "markov2" else 1)
    values = np.linalg.cholesky(matrix + 0.01**2 * np.eye(count)) @ rng.normal(size=count)
    return Samples(latitude, longitude, values)


def geoid_m(latitude, longitude):
    """A synthetic geoid that bilinear look-up gives exactly."""
    return 40 + 0.8 * (latitude - 60) - 1.5 * (longitude - 10) + 0.05 * (latitude - 60) * (longitude - 10)


def import_grid(registry, name, kind, formula, *options, box=(57, 63, 5, 14), step=0.25):
    """Import the values of a formula of latitude and longitude."""
    grid = lattice(*box, step, step)
    grid.values[0] = formula(*grid.nodes())
    path = registry.folder / f"{name}.gri"
    write_grid(path, GridFile(grid))
    unit = ("--unit", "mm/yr") if kind == "uplift" else ()
    return registry("import", "grid", path, "--name", name, "--kind", kind, *unit, *options)


def gnss_levelling(samples):
    """Points whose h - H - ζ are the samples."""
    height = np.linspace(5, 900, len(samples))
    return pd.DataFrame(
        {
            "benchmark": [f"P{number:03}" for number in range(len(samples))],
            "latitude": samples.latitude,
            "longitude": samples.longitude,
            "ellipsoidal_height_m": height + geoid_m(samples.latitude, samples.longitude) + samples.value_m,
            "height_m": height,
        }
    )


def saved(registry, frame, name="points.csv"):
    frame.to_csv(registry.folder / name, index=False)
    return registry.folder / name


def import_set(registry, frame, name="set", *options):
    kind = "common-points" if "height_from_m" in frame else "gnss-levelling"
    return registry("import", kind, saved(registry, frame), "--set", name, *options)


def fitted_points(registry, run):
    query = "SELECT * FROM analysis.run_surface_point WHERE run_id = %s ORDER BY benchmark"
    return registry.frame(query, run["run_id"]).set_index("benchmark")


def converted(registry, frame, grid, *options):
    return pd.DataFrame(
        registry("convert", saved(registry, frame, "in.csv"), "--grid", grid, *options)["points"]
    )


def grid_named(registry, name):
    with registry.connect() as connection:
        return stored_grid(connection, name)


TRUE_MODEL = ("--covariance", "markov2", "--signal-m", 0.05, "--alpha-km", 30, "--noise-m", 0.01)
FIT = ("fit-surface", "--set", "set", "--geoid", "geoid", "--name", "href", "--spacing", 0.05, 0.1)


def overridden(command, *options):
    """A command with more options, less those of its own that they give again."""
    kept, is_kept = [], True
    for word in command:
        if str(word).startswith("--"):
            is_kept = word not in options
        kept += [word] * is_kept
    return (*kept, *options)
