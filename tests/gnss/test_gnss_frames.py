"""Heights in two frames, through the database, against PROJ; and fit-helmert."""

import numpy as np
import pandas as pd
import pytest

from registry.geodesy.geocentric import to_geodetic
from support.frames import PRINTED, proj_chain, proj_with_kms_velocities
from support.gnss import by_benchmark, load_gnss, load_grid_of
from support.registries import DATA

NET = ("adjust-gnss", "--network", "net")
POINTS = DATA / "nn2000" / "helmert_points.csv"
LATITUDE, LONGITUDE, IGS05N = [59.5, 60.0, 60.5], [9.5, 10.0, 10.75], np.array([100.0, 900.0, 400.0])
VELOCITY = [-0.75, 0.5, 4.875]
EUREF89 = proj_chain(LATITUDE, LONGITUDE, IGS05N, [VELOCITY] * 3)[2]
HEIGHTS = "benchmark,ellipsoidal_height_m,method,sd_m,frame"


def load_chain(registry, latitude, longitude, height_m, frame):
    """Exact baselines from each point to the next, and a campaign height at the first."""
    names = [f"P{k:02}" for k in range(len(height_m))]
    places = pd.DataFrame({"benchmark": names, "latitude": latitude, "longitude": longitude})
    registry.load("benchmarks", places.to_csv(index=False))
    baselines = pd.DataFrame(
        {"from": names[:-1], "to": names[1:], "dh_m": np.diff(height_m), "distance_m": 60_000}
    )
    load_gnss(registry, "baselines", baselines.to_csv(index=False))
    load_gnss(registry, "heights", f"{HEIGHTS}\nP00,{height_m[0]},campaign,,{frame}")


def load_velocity(registry, name="nkgrf03vel", **extent):
    load_grid_of(registry, name, "velocity", np.reshape(VELOCITY, (3, 1, 1)), **extent)


def stored(registry, run, frame):
    rows = by_benchmark(registry, "run_ellipsoidal_height", run)
    return rows["ellipsoidal_height_m"][rows["frame"] == frame].to_numpy()


@pytest.mark.parametrize("frame", ["IGS05N", "EUREF89"])
def test_heights_are_stored_in_both_frames_from_either(registry, frame):
    load_chain(registry, LATITUDE, LONGITUDE, {"IGS05N": IGS05N, "EUREF89": EUREF89}[frame], frame)
    without = registry(*NET)
    assert without["frames"] == [frame]
    assert "the velocity grid nkgrf03vel is needed" in " ".join(without["warnings"])
    load_velocity(registry)
    run = registry(*NET)
    np.testing.assert_allclose(stored(registry, run, "IGS05N"), IGS05N, atol=1e-5, rtol=0)
    np.testing.assert_allclose(stored(registry, run, "EUREF89"), EUREF89, atol=1e-5, rtol=0)
    assert registry("verify", without["run_id"])["differences"] == []


def test_mixed_frames_are_refused_until_one_is_chosen(registry):
    load_chain(registry, LATITUDE, LONGITUDE, IGS05N, "IGS05N")
    load_velocity(registry, "own")
    in_euref89 = registry(*NET, "--frame", "EUREF89", "--velocity", "own")
    np.testing.assert_allclose(
        by_benchmark(registry, "run_height", in_euref89)["height_m"], EUREF89, atol=1e-5, rtol=0
    )

    load_gnss(registry, "heights", f"{HEIGHTS}\nP02,{EUREF89[2]},campaign,,EUREF89")
    assert "mixes frames: its observations are 1 in IGS05N, 1 in EUREF89" in registry.refuses(*NET)
    assert "No transformation leads from IGS05N to WGS84" in registry.refuses(*NET, "--frame", "WGS84")
    run = registry(*NET, "--frame", "IGS05N", "--velocity", "own")
    np.testing.assert_allclose(stored(registry, run, "IGS05N"), IGS05N, atol=1e-5, rtol=0)
    assert any("2 baselines state no frame" in warning for warning in run["warnings"])

    load_gnss(registry, "heights", f"{HEIGHTS}\nP01,900,rtk,0.01,")
    assert "mixes frames: 1 height states none" in registry.refuses(*NET, "--frame", "IGS05N")


def test_a_point_outside_the_velocity_grid_is_null_or_an_error(registry):
    load_chain(registry, LATITUDE, LONGITUDE, IGS05N, "IGS05N")
    load_velocity(registry, step=1.25)
    run = registry(*NET)
    outside = "grid nkgrf03vel@1 (latitude 59 to 60.25, longitude 9 to 10.25), or where it has no values: P02"
    assert outside in " ".join(run["warnings"])
    np.testing.assert_allclose(stored(registry, run, "EUREF89"), [*EUREF89[:2], np.nan], atol=1e-5, rtol=0)
    assert outside in registry.refuses(*NET, "--frame", "EUREF89")
    load_velocity(registry, south=40.0)
    assert registry(*NET)["frames"] == ["IGS05N"]


def test_an_imported_frame_joins_the_chain(registry):
    # A scale of 100 ppb lifts every point by a ten-millionth of a √(1 - e² sin²φ) + h.
    header = (
        "from_frame,to_frame,from_epoch,to_epoch,tx_m,ty_m,tz_m,scale_ppb,rx_mas,ry_mas,rz_mas,convention"
    )
    registry.load("frames", f"{header}\nEUREF89,LOCAL,1995,1995,0,0,0,100,0,0,0,coordinate frame")
    load_chain(registry, LATITUDE, LONGITUDE, IGS05N, "IGS05N")
    load_velocity(registry)
    radius_m = 6378137 * np.sqrt(1 - 0.00669438 * np.sin(np.radians(LATITUDE)) ** 2) + EUREF89
    np.testing.assert_allclose(
        stored(registry, registry(*NET), "LOCAL"), EUREF89 + 1e-7 * radius_m, atol=1e-5, rtol=0
    )


@pytest.mark.outside
def test_stored_heights_match_proj_with_the_nordic_velocity_model(registry, outside, tmp_path):
    file = outside / "grids" / "nkgrf03vel.01"
    registry("import", "grid", file, "--name", "nkgrf03vel", "--kind", "velocity", "--unit", "mm/yr")
    latitude, longitude, height = to_geodetic(pd.read_csv(POINTS).filter(like="_from_").to_numpy())
    load_chain(registry, latitude, longitude, height, "IGS05N")
    expected = proj_with_kms_velocities(file, tmp_path).transform(longitude, latitude, height)[2]
    np.testing.assert_allclose(stored(registry, registry(*NET), "EUREF89"), expected, atol=1e-5, rtol=0)


def test_fit_helmert_gives_the_reports_parameters_and_residuals(module_registry, tmp_path):
    fit = module_registry("fit-helmert", POINTS, "--residuals", tmp_path / "residuals.csv")
    assert fit["translation_m"] == pytest.approx((-0.09497, 0.01390, -0.07485), abs=5e-6)
    assert fit["scale"] == pytest.approx(14.2407e-9, abs=5e-14)
    assert fit["rotation_rad"] == pytest.approx(PRINTED.rotation_rad, abs=1e-11)
    published = pd.read_csv(DATA / "nn2000" / "published_helmert_residuals.csv", index_col="point")
    for ours in (pd.DataFrame(fit["residuals"]), pd.read_csv(tmp_path / "residuals.csv")):
        assert (ours.set_index("point") - published).abs().to_numpy().max() < 0.0006
    assert fit["warnings"] == []
    assert "14.2407" in module_registry.invoke("fit-helmert", POINTS).stdout


def test_fit_helmert_names_bad_points(module_registry):
    def spoilt(row, column, change):
        points = pd.read_csv(POINTS)
        points.loc[row, column] += change
        return module_registry.file("points.csv", points.to_csv(index=False))

    assert module_registry("fit-helmert", spoilt(1, "z_to_m", 0.1))["warnings"] == [
        "These points fit far worse than the rest: AA04."
    ]
    assert "row 2: the point is not on the Earth" in module_registry.refuses(
        "fit-helmert", spoilt(0, "x_to_m", 1e6)
    )
    assert "row 2: the two positions are" in module_registry.refuses("fit-helmert", spoilt(0, "y_to_m", 1e4))
    own = spoilt(0, "x_to_m", 0)
    assert "would replace" in module_registry.refuses("fit-helmert", own, "--residuals", own)
