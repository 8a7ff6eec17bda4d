"""Rebuilding official surfaces. With -s, pytest prints the figures that the manual quotes."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import griddata

from registry.formats.grids.reading import read_grid
from support.surfaces import fitted_points, grid_named, import_set

pytestmark = pytest.mark.outside


def test_the_default_fit_rebuilds_href2018b_with_honest_errors(registry, outside):
    official = read_grid(outside / "grids/no_kv_HREF2018B_NN2000_EUREF89.tif", "height-reference").grid
    registry("import", "grid", outside / "grids/nkg2004g.01", "--name", "nkg2004", "--kind", "geoid")
    rng = np.random.default_rng(2018)
    north, east = rng.uniform((57.8, 4), (72, 32), (20_000, 2)).T
    north, east = (axis[np.isfinite(official.sample(north, east))][:3299] for axis in (north, east))
    measured = official.sample(north, east) + rng.normal(0, 0.01, 3299)
    points = {
        "benchmark": range(3299),
        "latitude": north,
        "longitude": east,
        "ellipsoidal_height_m": measured,
    }
    import_set(registry, pd.DataFrame(points).assign(height_m=0))
    # Every fifth row and column of the official grid.
    fit = ("fit-surface", "--set", "set", "--geoid", "nkg2004", "--name", "href", "--mask-km", 60)
    nodes = ("--extent", 57.8, 72, 4, 32, "--spacing", 0.1, 0.2)
    rms_m, spread, anywhere = {}, {}, rng.uniform((57.8, 4), (72, 32), (20_000, 2)).T
    for name, options in {"default": (), "href-east": ("--recipe", "href-east")}.items():
        run, grid = registry(*fit, *nodes, *options), grid_named(registry, "href")
        # A standard error is for a look-up anywhere, so it is tested between the nodes.
        error_m = grid.sample(*anywhere) - official.sample(*anywhere)
        rms_m[name] = np.nanmean(error_m**2) ** 0.5
        spread[name] = np.nanstd(error_m / grid.sd.sample(*anywhere))
        print(
            f"\n{name}: rms {rms_m[name]:.4f} m, spread {spread[name]:.2f}, leave-one-out {run['loo_sd_m']:.4f} m"
        )
    assert rms_m["default"] <= rms_m["href-east"]
    assert all(0.8 <= each <= 1.2 for each in spread.values())


def test_an_n60_to_n2000_grid_from_the_finnish_points(registry, outside):
    vertices = json.loads((outside / "points/fi_nls_n60_n2000.json").read_text())["vertices"]
    points = pd.DataFrame(vertices, columns=["east_m", "north_m", "height_from_m", "height_to_m"])
    # Those at height 0 frame the triangulation, and are no benchmarks.
    points = points[(points.height_from_m != 0) & (points.height_to_m != 0)].reset_index(names="benchmark")
    import_set(registry, points, "set", "--crs", "EPSG:2393")
    for options in (("--recipe", "nntrans"), ()):
        run = registry("fit-surface", "--set", "set", "--name", "n2000", "--spacing", 0.1, 0.2, *options)
        print(
            f"\n{options}: {run['points']} points, {run['misfit_sd_m']:.4f} m, leave-one-out {run['loo_sd_m']:.4f} m"
        )
    # The official transformation is linear in triangles. It has no value where a corner of the hull is left out.
    place, change_m = (
        points[["east_m", "north_m"]].to_numpy(),
        (points.height_to_m - points.height_from_m).to_numpy(),
    )
    in_triangles_m = [
        griddata(np.delete(place, k, 0), np.delete(change_m, k), place[k])[0] - change_m[k]
        for k in range(len(place))
    ]
    print(f"triangles: {np.nanstd(in_triangles_m, ddof=1):.4f} m")
    ours_m = fitted_points(registry, run).loo_residual_m[points.benchmark.astype(str)]
    assert ours_m[np.isfinite(in_triangles_m)].std() < np.nanstd(in_triangles_m)
