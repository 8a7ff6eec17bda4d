"""Epochs, tide systems, datums and islands: against planted truths and the published tables."""

import numpy as np
import pandas as pd
import pytest

from registry.demo import euvn as demo
from support.registries import DATA
from support.surfaces import (
    FIT,
    TRUE_MODEL,
    converted,
    fitted_points,
    geoid_m,
    gnss_levelling,
    import_grid,
    import_set,
    overridden,
    synthetic_samples,
)

SAMPLES = synthetic_samples(60)
EXACT = gnss_levelling(SAMPLES.with_values(np.zeros(60)))
MEAN_ONLY = ("--prediction", "trend")
GNSS = ["latitude", "longitude", "ellipsoidal_height_m"]


def uplift_mm_per_year(north, east):
    return 4 + 0.5 * (north - 60) + 0.4 * (east - 10)


def test_tide_systems_are_reconciled_and_the_surface_takes_gnss_heights_as_they_come(registry):
    def tide_m(north):
        squared = np.sin(np.radians(north)) ** 2
        return 0.0994 - 0.29541 * squared - 0.00042 * squared**2

    import_grid(
        registry, "geoid", "geoid", lambda n, e: geoid_m(n, e) - 0.3 * tide_m(n), "--tide-system", "free"
    )
    to_mean_m = 0.296 * (np.sin(np.radians(EXACT.latitude)) ** 2 - np.sin(np.radians(52.38139)) ** 2)
    is_mean = EXACT.index % 2 == 0
    points = EXACT.assign(
        ellipsoidal_height_m=EXACT.ellipsoidal_height_m - 0.62 * tide_m(EXACT.latitude),
        height_m=EXACT.height_m + is_mean * to_mean_m,
        height_tide_system=np.where(is_mean, "mean", "zero"),
    )
    import_set(registry, points)
    run = registry(*FIT, *MEAN_ONLY, "--gnss-tide-system", "free")
    assert (run["tide_system"], run["gnss_tide_system"]) == ("zero", "free")
    assert fitted_points(registry, run).misfit_m.abs().max() < 2e-6
    assert converted(registry, points[GNSS], "href").height_m.tolist() == pytest.approx(
        EXACT.height_m, abs=2e-5
    )
    registry(*FIT, *MEAN_ONLY, "--gnss-tide-system", "free", "--tide-system", "mean")
    in_mean = converted(registry, points[GNSS], "href").height_m
    assert in_mean.tolist() == pytest.approx(EXACT.height_m + to_mean_m, abs=5e-5)
    assert "No tide system is given for the ellipsoidal heights," in " ".join(
        registry(*FIT, *MEAN_ONLY)["warnings"]
    )


def test_a_point_that_states_nothing_gets_the_height_that_the_grid_gives_it(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)
    import_grid(registry, "uplift", "uplift", uplift_mm_per_year)
    stated = EXACT[1:].assign(
        gnss_tide_system="free", height_tide_system="zero", gnss_epoch=1995, height_epoch=2000
    )
    import_set(registry, pd.concat([stated, EXACT[:1].drop(columns="height_m")]))
    run = registry(*FIT, *MEAN_ONLY, "--uplift", "uplift")
    by_grid = converted(registry, EXACT[:1][GNSS], "href").height_m[0]
    assert fitted_points(registry, run).surface_height_m["P000"] == pytest.approx(by_grid, abs=1e-5)


def test_epochs_are_reconciled_by_the_uplift_grid(registry):
    rate_m = uplift_mm_per_year(EXACT.latitude, EXACT.longitude) / 1000
    import_grid(registry, "uplift", "uplift", uplift_mm_per_year)
    import_grid(registry, "small", "uplift", uplift_mm_per_year, box=(57, 61, 5, 14))

    # The geoid follows a fifth of the absolute uplift, which is a quarter of the levelled.
    def geoid_in_1980(north, east):
        return geoid_m(north, east) - 20 * 0.25 * uplift_mm_per_year(north, east) / 1000

    import_grid(registry, "geoid", "geoid", geoid_in_1980, "--epoch", 1980)
    year = np.linspace(1920, 2010, len(EXACT))
    points = EXACT.assign(
        ellipsoidal_height_m=EXACT.ellipsoidal_height_m - 5 * 1.25 * rate_m,
        height_m=EXACT.height_m + (year - 2000) * rate_m,
        height_epoch=year,
    )
    import_set(registry, points)
    options = (*FIT, *MEAN_ONLY, "--gnss-epoch", 1995)
    run = registry(*options, "--epoch", 2000, "--uplift", "uplift", "--geoid-rise-ratio", 0.2)
    assert (run["epoch"], run["gnss_epoch"]) == (2000, 1995)
    assert fitted_points(registry, run).misfit_m.abs().max() < 2e-6
    assert converted(registry, points[GNSS], "href").height_m.tolist() == pytest.approx(
        EXACT.height_m, abs=2e-5
    )
    assert "from 1920 to 2010, but nothing is reduced" in " ".join(registry(*options)["warnings"])
    message = registry.refuses(*options, "--uplift", "small")
    assert (
        "outside the uplift grid small@1" in message
        and EXACT.benchmark[EXACT.latitude > 61].iloc[0] in message
    )


def test_planted_datum_offsets_are_recovered(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)
    points = gnss_levelling(synthetic_samples(150))
    system = np.select([points.longitude > 11.5, points.latitude > 61], ["east", "north"], "main")
    lower_m = pd.Series(system).map({"main": 0, "east": 0.15, "north": -0.4})
    import_set(registry, points.assign(height_system=system, height_m=points.height_m - lower_m))
    run = registry(*FIT, *TRUE_MODEL)
    assert run["height_system"] == "main" and "3 datums" in run["warnings"][0]
    for row, planted_m in zip(run["offsets"], (0.15, -0.4), strict=True):
        assert abs(row["offset_m"] - planted_m) < 2.5 * row["offset_sd_m"] < 0.05
    tied = registry(*FIT, *TRUE_MODEL, "--offset", "east=0.15", "--offset", "north=-0.4")
    assert fitted_points(registry, tied).reduced_height_m.tolist() == pytest.approx(points.height_m)


@pytest.fixture(scope="module")
def euvn():
    return demo.stations(), pd.read_csv(DATA / "euvn/published_comparison.csv").set_index("benchmark")


EUVN = ("fit-surface", "--set", "set", "--name", "euvn", "--spacing", 1, 1)


def test_euvn_table_2_and_the_check_values(registry, euvn):
    stations, published = euvn
    import_set(registry, stations)
    run = registry(*EUVN, "--offset", "Kronstadt=0.15")
    rows = fitted_points(registry, run).loc[published.index]
    assert rows.reduced_height_m.tolist() == pytest.approx(published.reduced_height_m, abs=1e-9)
    separation_m = rows.reduced_ellipsoidal_height_m - rows.reduced_height_m
    assert separation_m.tolist() == pytest.approx(published.h_minus_height_m, abs=0.0011)
    off_cm = (-100 * rows.misfit_m - published.egg97_minus_observed_cm).abs()
    assert off_cm[off_cm > 0.501].index.tolist() == ["NO11"]  # A misprint.
    assert (run["points"], run["predicted"], len(run["offsets"])) == (188, 29, 9)

    others = ",".join(stations.benchmark[stations.height_system != "UELN-95/98"])
    cubic = registry(*EUVN, "--exclude", others, "--prediction", "trend", "--trend", "cubic")
    figures = [cubic[key] for key in ("misfit_mean_m", "misfit_sd_m", "fit_sd_m", "loo_sd_m")]
    assert figures == pytest.approx([-0.0513, 0.2468, 0.1950, 0.2109], abs=0.00005)
    model = ("--covariance", "markov2", "--alpha-km", 200, "--signal-m", 0.2, "--noise-m", 0.1)
    assert registry(*EUVN, "--exclude", others, *model)["loo_sd_m"] == pytest.approx(0.1762, abs=0.00005)


@pytest.mark.outside
def test_euvn_uplift_agrees_with_an_independent_model(registry, outside, euvn):
    stations, published = euvn
    import_set(registry, stations.drop(columns="uplift_mm_per_year"))
    registry(
        "import",
        "grid",
        outside / "grids/NKG2016_lev.tif",
        "--name",
        "u",
        "--kind",
        "uplift",
        "--unit",
        "mm/yr",
    )
    rows = fitted_points(registry, registry(*EUVN, "--offset", "Kronstadt=0.15", "--uplift", "u"))
    nordic = published.reduction_m[(published.reduction_m > 0) & (rows.height_system != "Kronstadt")]
    off_m = (rows.reduced_height_m - published.reduced_height_m)[nordic.index]
    # The paper has the countries' rates of the 1980s, which are not the model's: allow 1 mm a year.
    assert abs(off_m.mean()) < 0.037 and off_m.std() < 0.037 < nordic.std() / 2


@pytest.mark.outside
def test_auvergne_check_values(registry, outside):
    north, east, separation = np.loadtxt(outside / "points/auvergne_gnss.dat").T
    frame = {"benchmark": range(75), "latitude": north, "longitude": east, "ellipsoidal_height_m": separation}
    import_set(registry, pd.DataFrame(frame).assign(height_m=0))
    model = outside / "points/auvergne_model.xyz"
    registry("import", "grid", model, "--name", "geoid", "--kind", "geoid", "--unit", "m")
    run = registry(*FIT, "--prediction", "trend", "--trend", "cubic")
    figures = [run[key] for key in ("misfit_mean_m", "misfit_sd_m", "fit_sd_m", "loo_sd_m")]
    assert figures == pytest.approx([-0.9230, 0.0333, 0.0228, 0.0266], abs=0.00005)


def test_the_twelve_island_heights(registry):
    """The report gives neither positions nor mainland points: each island gets a neighbour with its signal."""
    islands = pd.read_csv(DATA / "nn2000/published_island_heights.csv")
    islands = islands.assign(latitude=59.0 + np.arange(12), longitude=10.0)
    mainland = islands.assign(
        benchmark="M" + islands.benchmark,
        longitude=10.02,
        height_m=0.0,
        ellipsoidal_height_m=islands.geoid_m + islands.signal_m,
    )
    import_set(registry, pd.concat([islands, mainland]).drop(columns=["signal_m", "normal_height_m"]))
    run = registry("fit-surface", "--set", "set", "--name", "signal", "--prediction", "weighted-mean")
    heights = fitted_points(registry, run).surface_height_m[islands.benchmark]
    assert heights.tolist() == pytest.approx(islands.normal_height_m, abs=0.0001)
    by_grid = converted(registry, islands[[*GNSS, "geoid_m"]], "signal").height_m
    assert by_grid.tolist() == pytest.approx(islands.normal_height_m, abs=0.0001)
    file = registry.file("bare.csv", "latitude,longitude,ellipsoidal_height_m\n60,10,50")
    assert "needs a column geoid_m" in registry.refuses("convert", file, "--grid", "signal")
    assert "by itself" in registry.refuses("publish", run["run_id"], "--system", "S", "--release", "1")


def test_the_island_procedure_mends_an_old_geoid_off_the_coast(registry):
    def old_geoid_m(north, east):
        return geoid_m(north, east) + 0.12 * np.clip(6.25 - east, 0, 0.5) / 0.5

    import_grid(registry, "geoid", "geoid", old_geoid_m)
    import_grid(registry, "better", "geoid", lambda north, east: geoid_m(north, east) + 0.3)
    island = pd.DataFrame(
        {"benchmark": ["GOOD", "OTHER"], "latitude": [60.0, 60.02], "longitude": [5.4, 5.42]}
    )
    island["ellipsoidal_height_m"] = np.array([12.0, 30.0]) + geoid_m(island.latitude, island.longitude)
    import_set(registry, pd.concat([EXACT[EXACT.longitude > 6.25], island[:1]]))
    first = registry(*overridden(FIT, "--geoid", "better", "--name", "mainland"), *TRUE_MODEL[:2])
    registry(*FIT, *TRUE_MODEL)
    assert converted(registry, island, "href").height_m[1] == pytest.approx(30 - 0.12, abs=0.001)
    second = registry(*FIT, *TRUE_MODEL, "--derived-from", first["run_id"])
    good = fitted_points(registry, second).loc["GOOD"]
    assert good.is_derived and good.height_m == pytest.approx(12, abs=1e-5) and second["derived"] == 1
    assert second["misfit_sd_m"] < 1e-5
    assert converted(registry, island, "href").height_m[1] == pytest.approx(30, abs=0.01)
    assert "predicted the height of no point" in registry.refuses(*FIT, "--derived-from", second["run_id"])


def test_the_demos_surface_is_fitted_once(registry):
    with registry.connect() as connection:
        assert [demo.fit_euvn(connection, lambda step: None).run_id for _ in range(2)] == [1, 1]
    summary = registry.value("SELECT summary FROM analysis.run")
    assert (summary["points"], summary["excluded"]) == (184, 4)
    assert summary["loo_sd_m"] < summary["misfit_sd_m"] and 0.8 < summary["loo_spread"] < 1.2


def test_an_estimated_offset_between_new_heights_has_the_sign_of_a_given_one(registry):
    is_east = EXACT.longitude > 11.5
    points = EXACT[["benchmark", "latitude", "longitude"]].assign(
        height_from_m=EXACT.height_m,
        height_to_m=EXACT.height_m + 0.3 - 0.15 * is_east,
        height_system=np.where(is_east, "east", "main"),
    )
    import_set(registry, points)
    fit = ("fit-surface", "--set", "set", "--name", "offset", "--spacing", 1, 1, *MEAN_ONLY)
    [estimated] = registry(*fit)["offsets"]
    assert estimated["offset_m"] == pytest.approx(0.15)
    assert registry(*fit, "--offset", "east=0.15")["misfit_sd_m"] < 1e-9


def test_the_surface_meets_points_whose_own_uplift_is_not_the_grids(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)
    import_grid(registry, "uplift", "uplift", uplift_mm_per_year)
    own = uplift_mm_per_year(EXACT.latitude, EXACT.longitude) + 0.5
    points = EXACT.assign(
        ellipsoidal_height_m=EXACT.ellipsoidal_height_m + 20 * own / 1000,
        height_m=EXACT.height_m - 40 * own / 1000,
        uplift_mm_per_year=own,
        gnss_epoch=2020,
        height_epoch=1960,
    )
    import_set(registry, points)
    registry(*FIT, *MEAN_ONLY, "--uplift", "uplift", "--epoch", 2000)
    found = converted(registry, points[GNSS], "href").height_m
    assert found.tolist() == pytest.approx(EXACT.height_m, abs=2e-5)


def test_a_default_epoch_or_tide_system_that_not_all_levelled_heights_have_is_told(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)
    odd = EXACT.index == 0
    import_set(
        registry,
        EXACT.assign(
            height_epoch=np.where(odd, np.nan, 2000),
            height_tide_system=np.where(odd, "free", "mean"),
            gnss_epoch=2020,
            uplift_mm_per_year=5,
        ),
    )
    told = " ".join(registry(*FIT, *MEAN_ONLY)["warnings"])
    assert "gives heights of 2020" in told and "gives heights in zero" in told
    chosen = registry(*FIT, *MEAN_ONLY, "--epoch", 2000, "--tide-system", "mean")
    assert "gives heights" not in " ".join(chosen["warnings"])
