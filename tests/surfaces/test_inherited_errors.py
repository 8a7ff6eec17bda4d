"""What a surface takes over from its GNSS run, its geoid, an earlier fit and its height system."""

import numpy as np
import pandas as pd
import pytest

from registry.surfaces.errors import untested_factor
from registry.surfaces.samples import Samples
from support.surfaces import converted, fitted_points, grid_named, import_grid, import_set, saved

NUMBER = np.arange(12)
TOWN = pd.DataFrame(
    {
        "benchmark": [f"P{number:02}" for number in NUMBER],
        "latitude": 60 + 0.01 * (NUMBER // 3),
        "longitude": 10 + 0.02 * (NUMBER % 3),
        "ellipsoidal_height_m": 140.0,
    }
)
FIT = ("fit-surface", "--geoid", "geoid", "--name", "href")
MEAN = (*FIT, "--prediction", "trend")
AS_BEFORE = ("--methods", "0001")


def import_geoid(registry, *options):
    import_grid(registry, "geoid", "geoid", lambda north, east: 39.7 + 0 * north, *options, step=1)


def publish_town(registry, *options):
    """All marks are at 100 m in the mean tide, and levelled almost without error."""
    registry("import", "benchmarks", saved(registry, TOWN.drop(columns="ellipsoidal_height_m")))
    star = pd.DataFrame({"from": "P00", "to": TOWN.benchmark[1:], "dh_m": 0, "distance_km": 1, "sd_m": 1e-4})
    registry.load("observations", star.to_csv(index=False))
    registry.load("control", "benchmark,height_m,tide_system\nP00,100,mean")
    run = registry("adjust", "--network", "net", *options)
    registry("publish", run["run_id"], "--system", "S", "--release", "net")


def at(registry, latitude, longitude=10.02):
    place = pd.DataFrame({"latitude": [latitude], "longitude": longitude, "ellipsoidal_height_m": 140})
    return converted(registry, place, "href").iloc[0]


@pytest.mark.parametrize(
    ("tide_system", "options", "share"),
    [
        ("zero", (), 1),
        ("free", ("--love-factor", 0.8), 0.8),
        ("zero", ("--tide-without-gravity",), 1 / 0.9819),
    ],
)
def test_tide_systems_are_converted_as_the_height_system_does(registry, tide_system, options, share):
    import_geoid(registry)
    normal = ("--height-type", "normal", "--normal-gravity", "--tide-system", tide_system)
    publish_town(registry, *normal, "--datum-latitude", 45, *options)
    import_set(registry, TOWN.assign(height_m=100, height_system="S", height_tide_system="mean"))
    fit = (*MEAN, "--set", "set", "--tide-system", tide_system)
    run = registry(*fit)
    true_m = 100 - share * 0.296 * (0.75 - 0.5)
    assert at(registry, 60).height_m == pytest.approx(true_m, abs=1e-4)
    assert fitted_points(registry, run).reduced_height_m["P00"] == pytest.approx(true_m, abs=1e-5)
    assert registry.value("SELECT height_m FROM api.height WHERE benchmark = 'P00'") == pytest.approx(
        true_m, abs=1e-4
    )
    assert "Amsterdam" not in str(run["warnings"])
    if not options:
        registry(*fit, *AS_BEFORE)
        assert at(registry, 60).height_m - true_m > 0.03
        back = registry(*MEAN, "--set", "set", "--system", "S", "--tide-system", "mean")
        mean_m = registry.frame("SELECT * FROM api.height ORDER BY benchmark").normal_height_mean_m.to_numpy()
        assert fitted_points(registry, back).reduced_height_m.to_numpy() == pytest.approx(mean_m, abs=1e-5)
        registry("withdraw", "--system", "S", "--release", "net", "--reason", "Test")
        assert registry("verify", run["run_id"])["verified"]


def test_an_unknown_datum_latitude_is_said_to_be_assumed(registry):
    import_geoid(registry)
    import_set(registry, TOWN.assign(height_m=100, height_tide_system="mean"))
    assert "agree at Amsterdam" in str(registry(*MEAN, "--set", "set", "--tide-system", "zero")["warnings"])
    assert "Amsterdam" not in str(registry(*MEAN, "--set", "set")["warnings"])


ROUND = {f"cov_{axes}_m2": 0.025**2 * (axes[0] == axes[1]) for axes in ("xx", "xy", "xz", "yy", "yz", "zz")}


@pytest.mark.parametrize(
    ("options", "stated"),
    [
        ((), {"sd_m": 0.025}),
        (("--weighted-campaign",), {"sd_m": 0.025}),
        (("--standard-errors", "apriori"), {"sd_m": 0.025}),
        (("--surface", "old"), ROUND),
    ],
    ids=["held", "weighted", "own errors only", "normal heights"],
)
def test_the_error_of_a_campaign_height_does_not_average_out(registry, options, stated):
    """All ellipsoidal heights hang on one of 25 mm, by baselines of 1 mm."""
    import_geoid(registry)
    publish_town(registry)
    campaign = TOWN[["benchmark", "ellipsoidal_height_m"]][:1].assign(method="campaign", **stated)
    registry("import", "gnss-heights", saved(registry, campaign), "--network", "gnss")
    star = pd.DataFrame(
        {"from": "P00", "to": TOWN.benchmark[1:], "dh_m": 0, "distance_m": 2000, "sd_m": 0.001}
    )
    registry("import", "gnss-baselines", saved(registry, star), "--network", "gnss")
    if "--surface" in options:
        import_grid(registry, "old", "height-reference", lambda north, east: 40 + 0 * north, step=1)
    gnss = registry("adjust-gnss", "--network", "gnss", *options)
    registry(*MEAN, "--system", "S", "--gnss-run", gnss["run_id"])
    assert 0.025 <= at(registry, 60.015).surface_sd_m < 0.0252


def test_derived_heights_of_unknown_error_give_no_standard_error(registry):
    import_geoid(registry)
    import_set(registry, TOWN.assign(height_m=np.where(NUMBER < 10, 100, np.nan)))
    weighted = (*FIT, "--set", "set", "--prediction", "weighted-mean")
    derived = ("--derived-from", registry(*weighted)["run_id"])
    assert "no standard error for the heights of P10" in registry.refuses(*FIT, "--set", "set", *derived)
    assert registry(*weighted, *derived)["derived"] == 2
    assert grid_named(registry, "href").sd is None


def test_far_from_one_town_the_error_is_that_of_the_geoid_in_both_places(registry):
    import_geoid(registry)
    import_set(registry, TOWN.assign(height_m=100 + 0.003 * (-1) ** NUMBER))
    fit = (*MEAN, "--set", "set", "--extent", 59.9, 60.4, 9.9, 10.1)
    assert "may be too small there" in str(registry(*fit)["warnings"])
    in_town_m = at(registry, 60.02).surface_sd_m
    import_geoid(registry, "--sd-m", 0.05)
    assert "may be too small there" not in str(registry(*fit)["warnings"])
    assert at(registry, 60.3).surface_sd_m == pytest.approx(np.hypot(0.05, 0.05), abs=1e-5)
    assert at(registry, 60.02).surface_sd_m == pytest.approx(in_town_m)
    registry(*fit, *AS_BEFORE)
    assert at(registry, 60.3).surface_sd_m < 0.004


def test_the_geoids_error_counts_only_beyond_the_distances_that_the_points_have_tested():
    """20 points on a meridian, 0.5° apart. The places are between two, and 1° beyond the last."""
    line = Samples(55 + 0.5 * np.arange(20), np.full(20, 10.0), np.zeros(20))
    places = np.array([55.25, 65.5]), np.full(2, 10.0)
    assert untested_factor(line, *places) == pytest.approx([0, np.sqrt(1 + 1 / 20)])
    assert untested_factor(line.take(np.arange(4)), *places) == pytest.approx([np.sqrt(1 + 1 / 4)] * 2)


def test_an_exported_grid_comes_back_with_its_meaning_and_its_error(registry):
    meaning = ("--tide-system", "mean", "--epoch", 2020.123456, "--gnss-frame", "ITRF 2014", "--sd-m", 0.02)
    import_grid(registry, "href", "height-reference", lambda north, east: 40 + 0 * north, *meaning, step=1)
    for extension in ("tif", "gtx", "gri", "bin", "isg"):
        path = registry.folder / f"out.{extension}"
        registry("export", "grid", "href", path)
        registry("import", "grid", path, "--name", extension, "--kind", "height-reference")
        back = grid_named(registry, extension)
        found = (back.tide_system, back.epoch, back.gnss_frame, back.sd.values.max())
        assert found == pytest.approx(meaning[1::2], abs=1e-8)
