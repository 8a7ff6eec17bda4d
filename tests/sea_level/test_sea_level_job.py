"""From a gauge's file to readers and to other jobs. All data is synthetic."""

import numpy as np
import pytest

from support.gauges import PERIOD, as_table, by_gauge, load_gauge, monthly, tie
from support.register import adjust, assert_all_verify, levelled_town, move_in, publish, record, said

WHY = ("--reason", "test")


def sea_level(registry, *options, system="S"):
    return registry("sea-level", "--system", system, *PERIOD, *options)


def in_doubt(registry):
    return [
        row["gauge"] for row in registry.rows("SELECT gauge FROM api.sea_level WHERE is_in_doubt ORDER BY 1")
    ]


def test_ties_that_change_and_values_that_are_corrected(registry):
    """A, B, C and D are at 10, 11, 13 and 16 m, and the sea at 0.1 m."""
    levelled_town(registry)
    step, level_m = monthly(2.1, 3.0)
    # The zero was lowered by 0.3 m in 2004, and tied to another mark in 2008.
    lowered = step, level_m + 0.3 * (step >= 12 * 2004 + 2)
    load_gauge(registry, "Quay", lowered, *tie("B", 13), "--level", "chart datum=1.5")
    assert "another tie" in registry.refuses(
        "import", "sea-level", registry.folder / "sea-level.csv", "--gauge", "Quay", *tie("B", 13.3)
    )
    registry("amend", "gauge", "Quay", *tie("B", 13.3, "2004-03-01"), *WHY)
    assert "undated, 2004-03-01" in registry.refuses("amend", "gauge", "Quay", "--zero-below-m", 9, *WHY)
    registry("amend", "gauge", "Quay", *tie("C", 15.3, "2008-06-17"), *WHY)
    registry("amend", "sea-level", "Quay", "2002-05", "--set", "level_m=3", "--set", "is_doubtful=yes", *WHY)
    registry("retire", "sea-level", "Quay", 2003, *WHY)
    grown = load_gauge(registry, "Quay", (np.append(step, 12 * 2011), np.append(lowered[1], 2.5)))
    assert (grown["added"], grown["changed"]) == (1, 0) and "2002-05, 2003-01" in said(grown)
    shifted = registry.file("other.csv", as_table(step, level_m + 1))
    assert "another gauge, zero or unit" in registry.refuses(
        "import", "sea-level", shifted, "--gauge", "Quay"
    )
    annual = "\n".join(f"{year};{7000 - 4 * (year - 2005)};N;000" for year in range(2001, 2009))
    registry.load("sea-level", annual, "--gauge", "Islet", *tie("Z", 9), "--create-benchmarks")
    load_gauge(registry, "Islet", [own[-24:] for own in monthly(6.998, -4)])

    run = sea_level(registry)
    quay, islet = (by_gauge(registry, run)[name] for name in ("Quay", "Islet"))
    assert (quay["mean_m"], quay["trend_mm_per_year"]) == pytest.approx((0.1, 3), abs=1e-5)
    assert (quay["benchmark"], quay["benchmark_above_mean_m"]) == ("C", pytest.approx(12.9))
    assert quay["coverage"] == pytest.approx(107 / 120)
    chart = by_gauge(registry, run, "analysis.run_gauge_level")["Quay"]
    assert (chart["height_m"], chart["above_mean_m"]) == pytest.approx((-0.5, -0.6))
    # The tie's 1 mm, and a height one section into a loop of four.
    assert chart["height_sd_m"] == pytest.approx(0.001 * np.sqrt(1 + 3 / 4))
    assert (islet["mean_m"], islet["mean_sd_m"], islet["series"]) == (None, None, "annual")
    assert (islet["trend_mm_per_year"], islet["benchmark_above_mean_m"]) == pytest.approx((-4, 2.002))
    assert islet["coverage"] == 1 and "Islet (Z has no height in S)" in said(run)

    registry("retire", "gauge", "Quay", "--tie", "2004-03-01", *WHY)
    assert "has a step: Quay" in said(sea_level(registry, "--gauge", "Quay"))
    assert_all_verify(registry)


def test_a_published_sea_level_follows_what_it_rests_on(registry):
    levelled_town(registry)
    series = {name: monthly(2.1, 0, 0.02, seed) for seed, name in enumerate(("East", "West"))}
    load_gauge(registry, "East", series["East"], *tie("B", 13, "2000-01-01"), "--level", "chart datum=1.5")
    load_gauge(registry, "West", series["West"], *tie("D", 18))
    run, reader = sea_level(registry), registry.logged_in_as("reader")
    assert run["verdict"] == "passed" and reader.rows("TABLE api.sea_level") == []
    assert "was made in S" in registry.refuses("publish", run["run_id"], "--system", "T", "--release", "sea")
    registry("publish", run["run_id"], "--system", "S", "--release", "sea")
    east = by_gauge(reader, run, "api.sea_level")["East"]
    assert east["mean_m"] == pytest.approx(series["East"][1].mean() - 2, abs=1e-6)
    assert reader.value("SELECT height_m FROM api.gauge_level") == pytest.approx(-0.5)
    rests = registry.rows("SELECT gauge, rests_on FROM analysis.dependency ORDER BY 1")
    assert [[*row.values()] for row in rests] == [["East", "B"], ["West", "D"]]

    registry("rename", "B", "B1", *WHY)
    move_in(registry, "benchmark,height_m\nA,10\nC,13\nB2,11")
    registry("merge", "B1", "B2", *WHY)
    assert (
        in_doubt(reader) == []
        and registry.value("SELECT benchmark FROM analysis.gauge_tie WHERE gauge = 'East'") == "B2"
    )
    assert by_gauge(reader, run, "api.sea_level")["East"]["benchmark"] == "B2"
    registry("amend", "observation", 3, "--set", "dh_m=3.004", *WHY)
    stale = registry.rows("SELECT gauge, cause FROM analysis.stale_sea_level WHERE gauge = 'West'")
    assert "the height of D may be out of date" in stale[0]["cause"] and "observation 3" in stale[0]["cause"]

    withdrawn = registry("withdraw", "--system", "S", "--benchmark", "D", *WHY)
    assert "the gauge West; D is withdrawn" in said(withdrawn) and in_doubt(reader) == ["West"]
    assert "D is withdrawn" in registry.refuses(
        "publish", run["run_id"], "--system", "S", "--release", "again"
    )
    assert "the gauge East" in said(record(registry, "B2", "moved")) and in_doubt(reader) == ["East", "West"]

    # The mark is levelled again, 20 mm lower. The old tie must not be hung on that height.
    move_in(registry, "benchmark,height_m,height_sd_m,date\nA,10,0.001,2016-01-01\nB2,10.98,0.03,2016-01-01")
    [again] = registry("recompute", "--system", "S")["jobs"]
    east = by_gauge(registry, {"run_id": again["new_run_id"]})["East"]
    assert (east["mean_m"], east["no_mean_because"]) == (None, "its tie is from before B2 was moved")
    changed = registry("amend", "gauge", "East", *tie("B2", 12.98, "2016-01-01"), "--same-zero", *WHY)
    assert "out of date in release sea of S" in said(changed)
    new = sea_level(registry, "--gauge", "East")
    publish(registry, new)
    east = by_gauge(reader, new, "api.sea_level")["East"]
    assert east["mean_m"] == pytest.approx(series["East"][1].mean() - 2, abs=1e-6)
    own_sd_m = by_gauge(registry, new)["East"]["benchmark_above_mean_sd_m"]
    assert east["mean_sd_m"] == pytest.approx(np.hypot(own_sd_m, 0.03))
    assert in_doubt(reader) == ["West"]
    registry("withdraw", "--system", "S", "--release", "sea", *WHY)
    assert reader.value("SELECT gauge FROM api.sea_level") == "East"
    assert_all_verify(registry)


def test_the_gauges_set_a_datum_and_give_the_rates_of_the_land(registry):
    """The land at B rises 3 mm a year from the sea, and at A 1 mm. The sea at B stands 40 mm higher."""
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,60,10\nB,60,11\nC,60.5,10")
    registry.load(
        "observations",
        "from,to,year,dh_m,distance_km\nA,B,2006,10,50\nA,C,2006,5,50\nC,B,2006,5,70\nA,B,1956,9.9,50",
    )
    load_gauge(registry, "West", monthly(2, -1, 1e-4, 1), *tie("A", 5))
    load_gauge(registry, "East", monthly(2.04, -3, 1e-4, 2), *tie("B", 15))
    run = registry("sea-level", *PERIOD)
    use = ("use-sea-level", run["run_id"], "--network", "net", "--as")
    registry(*use, "control")
    registry(*use, "rates")
    found = registry(
        "adjust-kinematic",
        "--network",
        "net",
        "--epoch",
        2006,
        "--name",
        "uplift",
        "--sea-level-rise-mm-per-year",
        1.5,
        "--trend-degree",
        0,
    )
    marks = registry.frame(
        "SELECT * FROM analysis.run_height WHERE run_id = %s AND benchmark <> 'C' ORDER BY benchmark",
        found["run_id"],
    )
    assert marks["velocity_mm_per_year"].tolist() == pytest.approx([2.5, 4.5], abs=0.02)
    assert marks["height_m"].tolist() == pytest.approx([2.98, 12.98], abs=1e-4)

    # Ten years on, the marks have risen with the land, and the sea of the period is placed against them as they are.
    publish(registry, adjust(registry, "--uplift", "uplift", "--epoch", 2016))
    later = by_gauge(registry, sea_level(registry))
    assert [later[name]["mean_m"] for name in ("West", "East")] == pytest.approx([0.005, 0.065], abs=3e-4)
    assert [later[name]["mean_m"] + later[name]["uplift_m"] for name in ("West", "East")] == pytest.approx(
        [-0.02, 0.02], abs=1e-4
    )

    registry(*use, "control", "--epoch", 1956, "--unit", "gpu", "--topography-sd-m", 0.05)
    control = registry.frame("SELECT * FROM analysis.control ORDER BY benchmark")
    assert control["geopotential_gpu"].tolist() == pytest.approx([0.98192 * 2.95, 0.98192 * 12.81], abs=1e-3)
    assert {*control["role"], *control["epoch"]} == {"weighted", 1956}
    changed = registry("amend", "gauge", "East", "--zero-below-m", 15.01, *WHY)
    assert "the control of the network net, the rates of the network net" in said(changed)
    assert "East changed after run" in registry.refuses(*use, "rates")


def test_dynamic_heights_have_their_own_metre_and_an_unknown_error_stays_unknown(registry):
    dynamic = ("--height-type", "dynamic", "--tide-system", "mean", "--create-benchmarks")
    publish(registry, registry.load("heights", "benchmark,height_m,latitude,longitude\nA,30,70,20", *dynamic))
    load_gauge(registry, "North", monthly(2, 0, 1e-4), *tie("A", 32))
    north = by_gauge(registry, sea_level(registry))["North"]
    # Normal gravity of GRS 80 at 70° and at 45°.
    assert north["mean_m"] == pytest.approx(30 - 30 * 9.826096 / 9.806199, abs=1e-4)
    assert north["mean_sd_m"] is None


def test_a_level_stays_with_its_zero_while_the_ties_are_put_right(registry):
    """Chart datum is at -0.5 m, which is 1.8 m above the zero since 2005. The zero before was 0.3 m higher."""
    levelled_town(registry)
    load_gauge(registry, "Quay", monthly(2.4), *tie("B", 13.3), "--level", "chart datum=1.8")
    amend = ("amend", "gauge", "Quay", *WHY)

    def chart_datum():
        found = by_gauge(registry, sea_level(registry), "analysis.run_gauge_level")
        return [row["height_m"] for row in found.values()]

    registry(*amend, "--date", "2004-01-01")
    registry(*amend, *tie("B", 13, "1990-01-01"))
    assert chart_datum() == pytest.approx([-0.5])
    assert "chart datum=1.8" in said(registry("retire", "gauge", "Quay", "--tie", "2004-01-01", *WHY))
    assert registry.rows("TABLE analysis.gauge_level") == []
    assert "Quay   1990-01-01       13.0000" in registry.invoke("show", "B").stdout
    # Given too early, and so again once its tie is there.
    registry(*amend, "--level", "chart datum=1.8")
    registry(*amend, *tie("B", 13.3, "2005-01-01"))
    registry(*amend, "--level", "chart datum=1.8")
    registry(*amend, *tie("C", 15.3, "2009-01-01"), "--same-zero", "--level", "chart datum=1.8")
    registry("retire", "gauge", "Quay", "--tie", "2009-01-01", *WHY)
    assert chart_datum() == pytest.approx([-0.5])


def test_a_datum_from_the_gauges_is_at_the_sea_in_other_kinds_of_height(registry):
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,58,7\nB,70,20")
    registry.load("observations", "from,to,dh_m,distance_km\nA,B,27,1500 km")
    load_gauge(registry, "South", monthly(2), *tie("A", 5))
    load_gauge(registry, "North", monthly(2), *tie("B", 32))
    registry("use-sea-level", registry("sea-level", *PERIOD)["run_id"], "--network", "net", "--as", "control")

    def mean_m(run):
        return registry.value(
            "SELECT avg(height_m) FROM analysis.run_height WHERE run_id = %s", run["run_id"]
        )

    # Normal gravity of GRS 80 at 58°, 70° and 45°.
    dynamic = adjust(registry, "--height-type", "dynamic", "--normal-gravity")
    assert mean_m(dynamic) == pytest.approx((3 * 9.81755 + 30 * 9.82610) / 2 / 9.80620, abs=2e-4)
    # The mean of sin² at 58° and 70° is that of 63.51°.
    assert "-51.4 mm in the mean" in (advice := said(adjust(registry, "--tide-system", "zero")))
    assert "--datum-latitude 63.51" in advice and "import them" not in advice
    zero = adjust(registry, "--tide-system", "zero", "--datum-latitude", 63.51)
    assert mean_m(zero) == pytest.approx(16.5, abs=1e-4) and "gauges" not in said(zero)
