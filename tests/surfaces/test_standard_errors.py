"""What the standard error of a fitted surface includes, against planted truths and formulas by hand."""

import numpy as np
import pandas as pd
import pytest

from registry.surfaces.chosen_errors import with_choice_sd_m
from registry.surfaces.errors import gridding_sd_m
from registry.surfaces.gridding import lattice
from registry.surfaces.model import Model
from registry.surfaces.tested_errors import excess_sd_m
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

AS_BEFORE = ("--methods", "0001")
MEAN = (*FIT, "--prediction", "trend")
EXACT = gnss_levelling(synthetic_samples(12).with_values(np.full(12, 0.2)))
GNSS = ["latitude", "longitude", "ellipsoidal_height_m"]


@pytest.fixture
def registry(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)
    return registry


def sd_at(registry, points):
    return converted(registry, points[GNSS], "href").surface_sd_m.to_numpy()


def publish_line(registry):
    """A line from P000, levelled without error. Each section states 10 mm, so point k has 10 √k mm."""
    line = pd.DataFrame(
        {"from": EXACT.benchmark.shift(), "to": EXACT.benchmark, "dh_m": EXACT.height_m.diff()}
    )
    registry("import", "benchmarks", saved(registry, EXACT[["benchmark", "latitude", "longitude"]]))
    registry.load("observations", line[1:].assign(distance_km=1, sd_m=0.01).to_csv(index=False))
    registry.load("control", "benchmark,height_m\nP000,5")
    registry("publish", registry("adjust", "--network", "net")["run_id"], "--system", "H", "--release", "1")


def test_a_surface_through_published_heights_has_their_errors(registry):
    publish_line(registry)
    import_set(registry, EXACT.assign(height_m=np.nan))
    run, expected_m = registry(*MEAN, "--system", "H"), 0.01 * np.sqrt(np.arange(12))
    assert run["sd_includes_levelling"] is True
    assert fitted_points(registry, run).fitted_sd_m.tolist() == pytest.approx(expected_m, abs=1e-5)
    # The nodes are up to 4 km from a point, where the other points have a small share too.
    assert sd_at(registry, EXACT) == pytest.approx(expected_m, abs=0.002)
    registry("publish", run["run_id"], "--system", "H", "--release", "href")
    last = EXACT.iloc[-1]
    assert registry.value("SELECT api.surface_sd('href', %s, %s)", last.latitude, last.longitude) == (
        pytest.approx(expected_m[-1], abs=0.002)
    )
    assert registry("verify", run["run_id"])["verified"]
    assert registry(*MEAN, "--system", "H", *AS_BEFORE)["sd_includes_levelling"] is False
    assert sd_at(registry, EXACT).max() < 1e-5


def test_a_surface_does_not_claim_levelling_errors_that_it_was_not_given(registry):
    publish_line(registry)
    import_set(registry, EXACT.assign(height_system="H"))
    assert registry(*MEAN)["sd_includes_levelling"] is False
    # Outside the region, an update keeps the standard errors of that grid.
    region = registry.file("r.wkt", "POLYGON((8 59, 11 59, 11 61, 8 61, 8 59))")
    run = registry(*MEAN, "--system", "H", "--update", "href", "--region", region)
    assert run["sd_includes_levelling"] is False


def test_derived_points_do_not_lower_the_error_on_their_island(registry):
    island = pd.DataFrame({"latitude": np.linspace(59.8, 60.2, 8), "longitude": 5.1})
    island = island.assign(
        benchmark=list("ABCDEFGH"), ellipsoidal_height_m=10 + geoid_m(island.latitude, 5.1)
    )
    mainland = gnss_levelling(synthetic_samples(40))
    import_set(registry, pd.concat([mainland[mainland.longitude > 7.5], island]))
    first = registry(*FIT, *TRUE_MODEL)
    alone_m = sd_at(registry, island)
    # At over four times α from every point, nothing is known of the signal of 50 mm.
    assert alone_m.min() > 0.05
    second = registry(*FIT, *TRUE_MODEL, "--derived-from", first["run_id"])
    assert sd_at(registry, island) == pytest.approx(alone_m, rel=0.02)
    assert registry("verify", second["run_id"])["verified"]
    registry(*FIT, *TRUE_MODEL, "--derived-from", first["run_id"], *AS_BEFORE)
    assert sd_at(registry, island).max() < 0.7 * alone_m.min()


def test_what_a_bilinear_look_up_loses_of_a_parabola():
    """Across a cell of width d, y² is missed by t (1 - t) d², whose rms is d² / √30."""
    grid = lattice(59, 61, 8, 10, 0.1, 0.1)
    grid.values[0] = (grid.nodes()[0] - 60) ** 2
    grid.values[0, :3, :3] = np.nan
    lost_m = gridding_sd_m(grid, lambda north, east: (north - 60) ** 2)
    assert lost_m[4:-1, 4:-1] == pytest.approx(0.1**2 / 30**0.5, rel=0.05)


def test_a_coarse_spacing_shows_in_the_standard_error(registry):
    def curved_m(north, east):
        return geoid_m(north, east) + 0.5 * (north - 60) ** 2

    import_grid(registry, "geoid", "geoid", curved_m, box=(57.5, 62.5, 5, 14), step=0.05)
    points = EXACT.assign(ellipsoidal_height_m=EXACT.height_m + curved_m(EXACT.latitude, EXACT.longitude))
    import_set(registry, points)
    registry(*overridden(MEAN, "--spacing", 0.5, 1), "--extent", 58, 62, 6, 13)
    assert sd_at(registry, points) == pytest.approx(0.5 * 0.5**2 / 30**0.5, rel=0.08)


def test_the_excess_is_what_the_stated_errors_lack():
    residual_m = np.array([0.05, -0.05, 0.05, np.nan])
    assert excess_sd_m(residual_m, np.full(4, 0.03)) == pytest.approx(0.04)
    assert excess_sd_m(residual_m, np.full(4, 0.06)) == 0


def test_a_model_that_its_own_points_contradict_is_rescaled_and_flagged(registry):
    """The signal is 50 mm over some 30 km. The model says 5 mm over 200 km."""
    points = gnss_levelling(synthetic_samples(300))
    import_set(registry, points[:100])
    smooth = ("--covariance", "markov2", "--signal-m", 0.005, "--alpha-km", 200, "--noise-m", 0.01)
    grid, unseen = ("--extent", 58, 62, 6, 13), points[100:]

    def covered():
        found = converted(registry, unseen[GNSS], "href")
        error_m = found.height_m.to_numpy() - unseen.height_m.to_numpy()
        return np.mean(np.abs(error_m) < 1.96 * np.hypot(found.surface_sd_m, 0.01))

    registry(*FIT, *grid, *smooth, *AS_BEFORE)
    assert covered() < 0.5
    run = registry(*FIT, *grid, *smooth)
    assert covered() > 0.92
    assert run["verdict"] == "attention" and run["sd_factor"] > 5
    query = "SELECT sentence FROM analysis.run_finding WHERE run_id = %s AND code = 'errors-too-small'"
    assert "The stored ones are about" in registry.value(query, run["run_id"])
    assert registry(*FIT, *grid, *TRUE_MODEL)["sd_factor"] < 1.2


def test_a_weighted_mean_has_no_standard_error_rather_than_that_of_its_gridding(registry):
    import_set(registry, gnss_levelling(synthetic_samples(12)))
    registry(*FIT, "--prediction", "weighted-mean")
    assert grid_named(registry, "href").sd is None


def test_many_blunders_fail_the_verdict_and_none_is_left_out(registry):
    points = gnss_levelling(synthetic_samples(100))
    points.loc[::5, "height_m"] += 0.5 * (-1) ** np.arange(20)
    import_set(registry, points)
    run = registry(*FIT, *TRUE_MODEL)
    assert (run["points"], run["verdict"]) == (100, "attention")


def test_a_covariance_from_a_dozen_points_is_not_taken_as_known():
    """Each survey has a true covariance that the fit is not told. Its last 20 points are only checked."""
    scores = []
    for seed in range(40):
        samples = synthetic_samples(32, seed)
        known, unseen = samples.take(np.arange(12)), samples.take(np.arange(12, 32))
        model, at = Model().settled(known), (unseen.latitude, unseen.longitude)
        fit = model.fit(known)
        sds_m = fit.standard_error(*at), with_choice_sd_m(Model(), model, fit, *at)
        scores.append(np.abs(fit.predict(*at) - unseen.value_m) / np.hypot(sds_m, 0.01))
    as_known, stated = np.mean(np.array(scores) < 1.96, axis=(0, 2))
    assert as_known < 0.9 < stated
