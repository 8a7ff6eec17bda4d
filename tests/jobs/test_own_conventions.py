"""Helmert and normal-orthometric systems keep their control's tide system and its fixed values."""

from math import hypot, radians, sin
from pathlib import Path

import pytest

from support.frames import ITRF2014_TO_NAD83, published_height_m

CASES = Path(__file__).parents[1] / "cases" / "grids"


def published(registry):
    return {row["benchmark"]: row for row in registry.rows("SELECT * FROM api.height")}


def helmert_m(from_m, from_mgal, dh_m, to_mgal):
    """The root of H (g + 0.0424 H) = C."""
    number = from_m * (from_mgal + 0.0424 * from_m) + dh_m * (from_mgal + to_mgal) / 2
    return (-to_mgal + (to_mgal**2 + 4 * 0.0424 * number) ** 0.5) / (2 * 0.0424)


def test_a_helmert_system_from_its_control_to_later_levelling_and_gnss(registry):
    registry("db", "crs", "EPSG:6318")
    registry("import", "benchmarks", CASES / "helmert_marks.csv")
    for kind, name in (("control", "control"), ("observations", "obs")):
        registry("import", kind, CASES / f"helmert_{name}.csv", "--network", "us")
    adjust = ("adjust", "--network", "us", "--height-type", "helmert")
    run = registry(*adjust)
    assert run["tide_system"] == "mean" and "tide" not in " ".join(run["warnings"])
    registry("publish", run["run_id"], "--system", "NAVD88", "--release", "first")
    first = published(registry)
    assert first["L1"]["height_m"] == pytest.approx(2200, abs=1e-7)
    assert first["L2"]["height_m"] == pytest.approx(3000.2181, abs=0.00005)

    registry.load(
        "benchmarks", "benchmark,latitude,longitude,gravity_mgal\nL3,39.31,-105.7,979270\nG,39.3,-105.6,"
    )
    registry.load("observations", "from,to,dh_m,distance_km\nL2,L3,-100,1.2", network="job")
    job = registry("adjust", "--network", "job", "--system", "NAVD88")
    registry("publish", job["run_id"], "--system", "NAVD88", "--release", "job")
    second_m = first["L2"]["height_m"]
    assert published(registry)["L3"]["height_m"] == pytest.approx(
        helmert_m(second_m, 979250, -100, 979270), abs=1e-6
    )

    geoid = registry.file("geoid.gri", "39 40 -106 -105 1 1\n-15 -15\n-15 -15")
    registry("import", "grid", geoid, "--name", "geoid", "--kind", "height-reference", "--unit", "m")
    for kind, text in (
        ("gnss-heights", "benchmark,ellipsoidal_height_m,method\nL2,2985.220,campaign"),
        ("gnss-baselines", "from,to,dh_m,distance_m\nL2,G,10,8600"),
    ):
        registry.load(kind, text, "--network", "gps")
    gnss = ("adjust-gnss", "--network", "gps", "--surface", "geoid")
    alone = registry(*gnss, "--height-type", "helmert")["run_id"]
    assert registry.value("SELECT height_type FROM analysis.run WHERE run_id = %s", alone) == "helmert"
    assert "are helmert" in registry.refuses(*gnss, "--system", "NAVD88", "--height-type", "normal")
    registry(
        "publish", registry(*gnss, "--system", "NAVD88")["run_id"], "--system", "NAVD88", "--release", "gps"
    )
    last = published(registry)
    assert last["G"]["height_m"] == pytest.approx(second_m + 10, abs=1e-6)
    assert [last[name]["height_m"] for name in first] == [row["height_m"] for row in first.values()]
    assert registry.rows("SELECT height_type, tide_system FROM api.height_system") == [
        {"height_type": "helmert", "tide_system": "mean"}
    ]

    # A later campaign is in a global frame, whose ellipsoidal heights are 0.87 m lower here.
    text = "benchmark,ellipsoidal_height_m,method,sd_m\nG,2994.35,rtk,0.02"
    registry.load("gnss-heights", text, "--network", "itrf", "--frame", "EPSG:7912@2024.5")
    gnss = ("adjust-gnss", "--network", "itrf", "--surface", "geoid")
    assert "--surface-frame NAD83(2011) or" in registry.refuses(*gnss)
    run_id = registry(*gnss, "--surface-frame", "EPSG:6319")["run_id"]
    assert registry.value(
        "SELECT height_m FROM analysis.run_height WHERE run_id = %s", run_id
    ) == pytest.approx(published_height_m(ITRF2014_TO_NAD83, 39.3, -105.6, 2994.35, 2024.5) + 15, abs=1e-5)
    assert registry(*adjust, "--methods", "0001")["tide_system"] == "zero"


def test_a_normal_orthometric_system_in_its_own_tide_system(registry):
    registry("db", "crs", "EPSG:4167")
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,-44,170\nB,-43,171\nC,-43,171.01")
    registry.load("control", "benchmark,height_m,tide_system\nA,900,free")
    registry.load("observations", "from,to,dh_m,distance_km\nA,B,200,160")
    run = registry("adjust", "--network", "net", "--height-type", "normal-orthometric")
    registry("publish", run["run_id"], "--system", "NZVD2016", "--release", "first")
    registry.load("observations", "from,to,dh_m,distance_km\nB,C,5,1", network="job")
    job = registry("adjust", "--network", "job", "--system", "NZVD2016")
    registry("publish", job["run_id"], "--system", "NZVD2016", "--release", "job")

    correction_m = -0.005302440112 * sin(radians(-87)) * radians(1) * 1000
    tide_m = -0.68 * 0.296 * (sin(radians(43)) ** 2 - sin(radians(44)) ** 2)
    at_b_m = 1100 + correction_m + tide_m
    assert {name: row["height_m"] for name, row in published(registry).items()} == pytest.approx(
        {"A": 900, "B": at_b_m, "C": at_b_m + 5}, abs=1e-6
    )
    assert (job["height_type"], job["tide_system"]) == ("normal-orthometric", "free")


def test_the_errors_of_gravity_in_helmert_heights_and_a_system_in_zero_tide(registry):
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,47,10\nB,47.01,10")
    registry.load("gravity", "benchmark,gravity_mgal,sd_mgal\nA,980200,1\nB,980198,2")
    registry.load("control", "benchmark,height_m\nA,2000")
    registry.load("observations", "from,to,dh_m,distance_km,sd_m\nA,B,10,1.2,0.001")
    adjust = ("adjust", "--network", "net", "--height-type", "helmert")
    registry(
        "publish", registry(*adjust, "--methods", "0001")["run_id"], "--system", "OLD", "--release", "one"
    )
    again = ("--system", "OLD", "--release", "two")
    assert "Add --tide-system zero" in registry.refuses("publish", registry(*adjust)["run_id"], *again)
    run_id = registry(*adjust, "--tide-system", "zero")["run_id"]
    registry("publish", run_id, *again)

    height_m = helmert_m(2000, 980200, 10, 980198)
    shifts_m = [
        helmert_m(2000, 980201, 10, 980198) - height_m,
        helmert_m(2000, 980200, 10, 980200) - height_m,
    ]
    expected_m = hypot(0.001, *shifts_m)
    found = {name: row["height_sd_m"] for name, row in published(registry).items()}
    assert found == pytest.approx({"A": 0, "B": expected_m}, rel=0.01)
    [pair] = registry("difference", "--run", run_id, "--benchmark", "A", "--benchmark", "B")["differences"]
    assert pair["dh_sd_m"] == pytest.approx(expected_m, rel=0.01)
