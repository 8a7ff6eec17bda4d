"""The job fit-surface, from the command line."""

import numpy as np
import pandas as pd
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from registry.jobs.surfaces.fit import describe
from registry.surfaces.samples import on_sphere
from support.surfaces import (
    FIT,
    TRUE_MODEL,
    converted,
    fitted_points,
    geoid_m,
    gnss_levelling,
    grid_named,
    import_grid,
    import_set,
    overridden,
    saved,
    synthetic_samples,
)

SAMPLES = synthetic_samples(120)


@pytest.fixture
def points(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)
    return gnss_levelling(SAMPLES)


def test_the_stored_surface_and_its_errors_are_scikit_learns(registry, points):
    import_set(registry, points)
    run = registry.logged_in_as("operator")(*FIT, *TRUE_MODEL, "--trend", "none")
    grid = grid_named(registry, "href")
    peer = GaussianProcessRegressor(
        ConstantKernel(0.05**2) * Matern(30 * 3**0.5, nu=1.5), alpha=0.01**2, optimizer=None
    )
    value, sd = peer.fit(SAMPLES.xyz, SAMPLES.value_m).predict(on_sphere(*grid.nodes()), return_std=True)
    assert (grid.values[0] - geoid_m(*grid.nodes())).ravel() == pytest.approx(value, abs=1e-5)
    # The gridding loses under 1 mm, which adds under 0.1 mm to a standard error of 7 mm or more.
    assert grid.sd.values.ravel() == pytest.approx(sd + 4e-5, abs=5e-5)
    rows = fitted_points(registry, run)
    without_first = peer.fit(SAMPLES.xyz[1:], SAMPLES.value_m[1:]).predict(SAMPLES.xyz[:1])[0]
    assert rows.loo_residual_m["P000"] == pytest.approx(without_first - SAMPLES.value_m[0], abs=1e-6)
    assert run["loo_sd_m"] == pytest.approx(rows.loo_residual_m.std())
    assert registry.value("SELECT loo_sd_m FROM analysis.run_surface") == run["loo_sd_m"]
    assert registry.value("SELECT subjects FROM analysis.run") == ["grid:geoid", "set:set"]

    excluded = registry(*FIT, *TRUE_MODEL, "--trend", "none", "--exclude", "P000")
    row = fitted_points(registry, excluded).loc["P000"]
    assert (row.status, row.residual_m) == ("excluded", pytest.approx(rows.loo_residual_m["P000"], abs=1e-9))


def test_a_blunder_is_flagged_and_an_old_run_still_verifies(registry, points):
    points.loc[7, "height_m"] += 0.25
    import_set(registry, points)
    run = registry(*FIT)
    rows = fitted_points(registry, run)
    assert rows.t.abs().idxmax() == "P007" and rows.status["P007"] == "flagged"
    assert any("P007" in warning for warning in run["warnings"])
    registry("retire", "point", "P007", "--set", "set", "--reason", "Wrong height")
    import_grid(registry, "geoid", "geoid", lambda north, east: geoid_m(north, east) + 1)
    again = registry(*FIT)
    assert again["points"] == 119 and again["loo_sd_m"] < run["loo_sd_m"]
    assert again["misfit_mean_m"] == pytest.approx(np.delete(SAMPLES.value_m, 7).mean() - 1, abs=1e-6)
    assert registry("verify", run["run_id"])["verified"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--recipe", "href"], {"spacing": [0.02, 0.04]}),
        (["--recipe", "href-east"], {"trend": "cubic", "alpha_km": 29.75, "noise_m": 0.02}),
        (
            ["--recipe", "fin2005n00"],
            {"alpha_km": 119, "signal_m": pytest.approx(SAMPLES.value_m.std(ddof=1), 1e-4)},
        ),
        (["--prediction", "weighted-mean"], {"covariance": None}),
        (["--prediction", "trend", "--trend", "four-parameter"], {"covariance": None}),
    ],
)
def test_recipes_and_methods(registry, points, options, expected):
    import_set(registry, points)
    run = registry(*FIT[:7], "--extent", 59, 59.6, 8, 9, *options)
    assert {key: run[key] for key in expected} == expected
    assert run["extent"] == [59, 59.6, 8, 9]
    assert run["gridding_rms_m"] < 0.002
    assert f"Leave-one-out   {1000 * run['loo_sd_m']:.1f} mm" in describe(run)


def test_an_offset_grid_from_common_points_converts_both_ways(registry):
    def change_m(north, east):
        return 0.1 + 0.03 * (north - 60) - 0.002 * (east - 10) ** 2

    points = (
        gnss_levelling(SAMPLES)
        .drop(columns="ellipsoidal_height_m")
        .rename(columns={"height_m": "height_from_m"})
    )
    import_set(
        registry,
        points.assign(height_to_m=points.height_from_m + change_m(points.latitude, points.longitude)),
    )
    run = registry("fit-surface", "--set", "set", "--name", "trans", "--recipe", "nntrans")
    assert (run["kind"], run["spacing"], run["flagged"]) == ("offset", [0.025, 0.05], 0)
    place = pd.DataFrame({"latitude": [60.31], "longitude": [7.77], "height_m": [100.0]})
    change = change_m(60.31, 7.77)
    assert converted(registry, place, "trans").height_to_m[0] == pytest.approx(100 + change, abs=1e-5)
    assert converted(registry, place, "trans", "--inverse").height_from_m[0] == pytest.approx(
        100 - change, abs=1e-5
    )
    assert "without --geoid" in registry.refuses(*FIT)


def test_beyond_the_mask_there_is_no_height(registry, points):
    far = {"benchmark": "FAR", "latitude": 62.9, "longitude": 10, "ellipsoidal_height_m": 50}
    import_set(registry, pd.concat([points, pd.DataFrame([far])]))
    run = registry(*FIT, *TRUE_MODEL, "--mask-km", 20)
    grid = grid_named(registry, "href")
    nearest_km = np.linalg.norm(on_sphere(*grid.nodes())[:, None] - SAMPLES.xyz, axis=2).min(axis=1)
    assert np.array_equal(np.isfinite(grid.values).ravel(), nearest_km < 20)
    assert np.array_equal(np.isfinite(grid.sd.values), np.isfinite(grid.values))
    assert np.isnan(fitted_points(registry, run).surface_height_m["FAR"])


def test_a_regional_update_changes_nothing_outside_and_blends_inside(registry, points):
    import_set(registry, points)
    registry(*FIT, *TRUE_MODEL)
    import_set(registry, points.assign(height_m=points.height_m - 0.05))
    region = registry.file("region.wkt", "POLYGON((8 59, 11 59, 11 61, 8 61, 8 59))")
    run = registry(*FIT, *TRUE_MODEL, "--update", "href", "--region", region, "--blend-km", 50)
    old, new = grid_named(registry, "href@1"), grid_named(registry, "href")
    north, east = np.random.default_rng(0).uniform((58.1, 6.1), (61.9, 12.9), (5000, 2)).T
    outside = (abs(north - 60) >= 1) | (abs(east - 9.5) >= 1.5)
    assert np.array_equal(new.sample(north, east)[outside], old.sample(north, east)[outside])
    assert new.sd.values == pytest.approx(old.sd.values, abs=1e-5)
    across = np.arange(58.9, 60, 0.05)
    change = new.sample(across, 9.5) - old.sample(across, 9.5)
    # A smooth step is 1.5 times as steep as a ramp, and the nodes are 5.6 km apart.
    assert change[-1] == pytest.approx(0.05) and np.diff(change).max() <= 1.5 * 0.05 * 5.6 / 50
    assert run["max_change_m"] == pytest.approx(0.05)
    region.unlink()
    assert registry("verify", run["run_id"])["verified"]


def test_an_update_of_an_imported_surface_has_errors_only_where_it_is_new(registry, points):
    import_grid(registry, "href", "height-reference", geoid_m, "--tide-system", "zero", step=0.1)
    import_set(registry, points)
    update = (
        "--update",
        "href",
        "--region",
        registry.file("r.wkt", "POLYGON((8 59, 11 59, 11 61, 8 61, 8 59))"),
    )
    assert "its tide system is zero" in registry.refuses(*FIT, *update, "--height-tide-system", "mean")
    registry(*FIT, *TRUE_MODEL, *update, "--blend-km", 40)
    assert np.isfinite(grid_named(registry, "href").sd.sample([58.5, 59.3, 60], 9.5)).tolist() == [
        False,
        False,
        True,
    ]


def test_bad_points_get_a_clear_message(registry, points):
    def refusal(frame, *options):
        name = f"set{registry.value('SELECT count(*) FROM core.point_set')}"
        import_set(registry, frame, name, "--crs", "EPSG:4326")
        return registry.refuses(*overridden(FIT, "--set", name, *options))

    assert "needs at least 11 points, but has 8" in refusal(points[:8], "--trend", "cubic")
    swapped = points.rename(columns={"latitude": "longitude", "longitude": "latitude"})
    assert "They would lie inside with latitude and longitude swapped" in refusal(swapped)
    stray = points.assign(latitude=points.latitude.mask(points.index == 3, 63.5))
    assert "1 point lies outside the geoid geoid@1 (latitude 57 to 63" in (message := refusal(stray))
    assert "P003" in message
    twice = pd.concat([points, points[:1].assign(benchmark="TWIN", height_m=5.02)])
    assert "coincident: P000 and TWIN (misfits 20 mm apart)" in refusal(twice, "--noise-m", 0)
    with_noise = registry(*overridden(FIT, "--set", "set3"), *TRUE_MODEL)
    assert "coincident: P000 and TWIN" in " ".join(with_noise["warnings"])
    one_swapped = saved(registry, pd.concat([points[1:], swapped[:1]]))
    message = registry.refuses(
        "import", "gnss-levelling", one_swapped, "--set", "other", "--crs", "EPSG:4326"
    )
    assert (
        "row 121: P000 is far from the other points, but among them with latitude and longitude swapped"
        in message
    )
    assert registry.value("SELECT count(*) FROM analysis.run_surface") == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "sat"], "There is no set 'sat' with points in it. The sets are: set."),
        (["--name", "geoid"], "is of the kind geoid"),
        (["--exclude", "P001,Q"], "no point or group 'Q'"),
        (["--extent", 10, 11, 10, 11], "No node would get a value"),
        (["--extent", 61, 59, 8, 9], "each pair rising"),
        (["--spacing", 0.0001, 0.0001], "past the limit"),
        (["--update", "geoid"], "needs both --update GRID and --region FILE"),
        (["--alpha-km", 5, "--half-value-km", 5], "not both"),
        (["--offset", "Kronstadt"], "DATUM=METRES"),
        (["--offset", "Kronstadt=0.15"], "No fitted point has the height_system 'Kronstadt'"),
        (["--system", "NN2000"], "No heights are published in 'NN2000'"),
        (["--epoch", 2000], "need the points' epochs"),
        (["--epoch", 2000, "--height-epoch", 1960], "points with no uplift"),
        (["--tide-system", "zero"], "--height-tide-system"),
    ],
)
def test_bad_options_get_a_clear_message(module_registry, options, words):
    import_grid(module_registry, "geoid", "geoid", geoid_m)
    import_set(module_registry, gnss_levelling(SAMPLES))
    assert words in module_registry.refuses(*overridden(FIT, *options))


def test_sets_are_versioned_and_meet_the_registrys_benchmarks(registry):
    points = gnss_levelling(SAMPLES)[:5]
    registry.load("benchmarks", "benchmark,latitude,longitude\nP000,70,25")
    report = import_set(registry, points, "set", "--create-benchmarks")
    assert (report["added"], report["benchmarks_created"]) == (5, 4)
    assert "far from the registry's benchmarks of the same names: P000" in report["warnings"][0]
    assert (
        registry.value("SELECT latitude FROM analysis.benchmark WHERE benchmark = 'P001'")
        == points.latitude[1]
    )
    points.loc[2, "height_m"] += 0.01
    report = import_set(registry, points)
    assert (report["changed"], report["unchanged"]) == (1, 4)
    assert registry.value("SELECT count(*) FROM analysis.set_point_history") == 6
    for frame, words in [
        (points.drop(columns="height_m"), "has no column height_m"),
        (points.drop(columns=["latitude", "longitude"]), "needs the columns latitude and longitude"),
        (points.assign(latitude=np.nan, longitude=np.nan), "row 2: it has no position"),
        (points.assign(height_m=points.height_m + 200), "over 130 m apart"),
        (points.assign(benchmark="A"), "'A' is also in row 2"),
        (points.rename(columns={"height_m": "H", "ellipsoidal_height_m": "h"}), "could mean"),
    ]:
        assert words in registry.refuses("import", "gnss-levelling", saved(registry, frame), "--set", "set")
