"""``registry movement`` as a user meets it, on synthetic towns."""

import datetime

import numpy as np
import pandas as pd
import pytest

from support.towns import Town

SINKS, JUMPS, BOTH, SEEN_ONCE = 12, 7, 18, 24


def imported(registry, town, network, rows=None):
    town.benchmarks["benchmark"] = [f"{network[0].upper()}{k:02}" for k in range(len(town.rate))]
    rows = town.observations if rows is None else rows(town.observations)
    rows.to_csv(path := registry.folder / f"{network}.csv", index=False)
    registry("import", "observations", path, "--network", network, "--create-benchmarks")


def marks_of(registry, run):
    query = "SELECT * FROM analysis.run_movement WHERE run_id = %s"
    return registry.frame(query, run["run_id"]).set_index("benchmark").sort_index()


def unstable(registry, run):
    verdicts = marks_of(registry, run)["verdict"]
    return verdicts[verdicts != "stable"].to_dict()


def findings(registry, run):
    rows = registry.rows("SELECT * FROM analysis.run_finding WHERE run_id = %s", run["run_id"])
    return {row["code"]: (row["severity"], row["benchmarks"]) for row in rows}


@pytest.fixture(scope="module")
def town(module_registry):
    """Five campaigns of three weeks, with no positions and no control."""
    town = Town.of(1, days=20)
    town.rate[[SINKS, BOTH]], town.jump_mm[JUMPS, 3], town.jump_mm[BOTH, 2] = [-4, -2], -12, 15
    town = town.only((town.campaign == 0) | (town.end != SEEN_ONCE))
    town.error_mm[100] += 25
    imported(module_registry, town, "town")
    return town


@pytest.fixture(scope="module")
def run(module_registry, town):
    return module_registry("movement", "--network", "town")


def test_each_mark_gets_its_verdict_rate_and_series(module_registry, town, run):
    marks = marks_of(module_registry, run)
    assert run["campaigns"] == ["2004", "2006", "2008", "2010", "2012"]
    assert unstable(module_registry, run) == {
        "T07": "jumped",
        "T12": "moving",
        "T18": "jumped",
        "T24": "unchecked",
    }
    assert np.nanmax(np.abs((marks["rate_mm_per_year"] - town.rate) / marks["rate_sd_mm_per_year"])) < 3
    assert marks.loc["T12", "rate_sd_mm_per_year"] < 0.1 and pd.isna(marks.loc["T24", "rate_mm_per_year"])
    jumped = marks.loc["T07"]
    assert jumped["jump_mm"] == pytest.approx(-12, abs=3 * jumped["jump_sd_mm"])
    assert (int(jumped["jump_after_year"]), int(jumped["jump_before_year"])) == (2008, 2010)
    assert findings(module_registry, run) == {
        "moving": ("warning", ["T12"]),
        "jumped": ("warning", ["T07", "T18"]),
        "unchecked": ("note", ["T24"]),
        "blunder": ("warning", sorted(town.names[[town.start[100], town.end[100]]])),
    }

    series = module_registry.frame(
        "SELECT * FROM analysis.run_movement_height WHERE run_id = %s", run["run_id"]
    )
    mark = series["benchmark"].str[1:].astype(int)
    truth_mm = town.true_mm(mark, series["campaign_number"] - 1, series["year"])
    miss_mm = 1000 * series["height_m"] - truth_mm + town.height_mm[marks["is_datum"]].mean()
    assert len(series) == 24 * 5 + 1 and 0.7 < (miss_mm / series["height_sd_m"] / 1000).std() < 1.3
    sheet = module_registry("show", "T12")
    assert [row["shift_mm"] for row in sheet["movement_heights"]] == pytest.approx(
        [0, -8, -16, -24, -32], abs=2
    )
    text = module_registry.invoke("show", "T07").stdout
    assert "jumped" in text and f"{jumped['jump_mm']:+.1f} ±" in text


def test_it_verifies_and_can_never_be_published(module_registry, run):
    assert module_registry("verify", run["run_id"])["differences"] == []
    assert "no heights" in module_registry.refuses(
        "publish", run["run_id"], "--system", "S", "--release", "a"
    )
    schedule = ("schedule", "add", "watch", "movement", "--network", "town", "--cron", "0 0 1 * *")
    assert "no heights" in module_registry.refuses(*schedule, "--publish-in", "S", "--gate", "global-test")
    module_registry(*schedule)


def test_named_campaigns_and_held_marks(module_registry, run):
    named = ("--campaign", "2012", "--campaign", "start=2004-05/2004-06-15")
    two = module_registry(
        "movement", "--network", "town", *named, "--hold", "T00", "--hold", "T04", "--hold", "T12"
    )
    marks = marks_of(module_registry, two)
    assert two["campaigns"] == ["start", "2012"] and "in no named campaign" in two["warnings"][0]
    assert marks.index[marks["is_datum"]].tolist() == ["T00", "T04"]
    assert findings(module_registry, two)["unstable"] == ("error", ["T12"])
    sinking = marks.loc["T12"]
    assert sinking["verdict"] == "jumped" and "twice" in sinking["remark"]
    assert sinking["shift_mm"] == pytest.approx(-32, abs=3 * sinking["shift_sd_mm"])
    assert sinking["jump_mm"] == pytest.approx(sinking["shift_mm"], abs=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--campaign 2004 --campaign 2005", "nothing was levelled in 2005"),
        ("--campaign 2004/2006 --campaign 2006-05", "overlap"),
        ("--campaign 2004 --campaign 2006-13", "2006-13"),
        ("--hold T24", "must be levelled in two campaigns"),
    ],
)
def test_what_cannot_be_done_is_refused(module_registry, town, options, words):
    assert words in module_registry.refuses("movement", "--network", "town", *options.split())


def test_the_proposed_events_give_a_clean_adjustment_and_are_not_proposed_again(module_registry, town, run):
    registry, path = module_registry, module_registry.folder / "moves.csv"
    assert registry("export", "events", path, "--run", run["run_id"])["events"] == 1 + 4 + 4
    assert pd.read_csv(path).loc[0, "date"] == str(
        town.date[(town.campaign == 3) & (town.end == JUMPS)].min()
    )
    registry("import", "events", path)
    blunder = registry.value("SELECT min(observation_id) FROM analysis.run_movement_blunder")
    registry("retire", "observation", blunder, "--reason", "Misread")
    registry.load("control", f"benchmark,height_m\nT00,{town.height_mm[0] / 1000}", network="town")
    adjusted = registry("adjust", "--network", "town", "--t-limit", 3.5)
    assert (adjusted["global_test"], adjusted["flagged"]) == ("passed", 0)
    height_m = registry.value("SELECT height_m FROM analysis.run_height WHERE benchmark = 'T12'")
    assert 1000 * height_m == pytest.approx(town.true_mm(SINKS, 4, 2012.37), abs=1.5)

    again = registry("movement", "--network", "town")
    assert (again["verdict"], again["proposed_events"]) == ("passed", 0)
    rates = (marks_of(registry, one)["rate_mm_per_year"].to_numpy() for one in (run, again))
    np.testing.assert_allclose(*rates, atol=1e-4)
    assert registry("export", "events", path)["events"] == 0


def test_bare_years_undated_rows_and_replaced_bolts(module_registry):
    registry, town = module_registry, Town.of(2, side=4, campaigns=4, every_days=1096)
    town.jump_mm[5, 2], town.jump_mm[10, 2] = -9, 350

    def with_years(rows):
        return rows.assign(year=rows.pop("date").str[:4].mask(rows.index == 0))

    imported(registry, town, "years", with_years)
    registry("record", "Y10", "replaced", "--date", 2008, "--reason", "A new wall")
    registry("record", "Y15", "replaced", "--date", 2020, "--reason", "A new wall")
    run = registry("movement", "--network", "years")
    assert unstable(registry, run) == {"Y05": "jumped", "Y15": "unchecked"}
    assert any("no date or year" in warning for warning in run["warnings"])
    assert [row["is_earlier_bolt"] for row in registry("show", "Y10")["movement_heights"]] == [
        True,
        True,
        False,
        False,
    ]
    # A bare 2010 is its first moment, and the levelling of that year must fall after the event.
    query = "SELECT date FROM analysis.run_movement_event WHERE run_id = %s"
    assert registry.value(query, run["run_id"]) == datetime.date(2009, 12, 31)


def test_levelling_with_no_dates_or_one_campaign_is_refused(module_registry):
    imported(module_registry, Town.of(1, side=2), "no-dates", lambda rows: rows.drop(columns="date"))
    imported(module_registry, Town.of(1, side=2, campaigns=1), "once")
    assert "has a date or a year" in module_registry.refuses("movement", "--network", "no-dates")
    assert "one campaign" in module_registry.refuses("movement", "--network", "once")


def test_a_grid_of_uplift_is_taken_off_and_each_campaign_may_be_a_network(module_registry):
    registry, town = module_registry, Town.of(1, side=4, campaigns=3)
    town.benchmarks["benchmark"] = [f"U{k:02}" for k in range(16)]
    town.rate = 1000 * (town.benchmarks["latitude"].to_numpy() - 58.5)
    town.rate[6] -= 3
    town.benchmarks.to_csv(path := registry.folder / "marks.csv", index=False)
    registry("import", "benchmarks", path)
    for k in range(3):
        imported(registry, town.only(town.campaign == k), f"uplift-{k}")
    grid = registry.file("lift.gri", "58.5 58.6 11.9 12.1 0.1 0.2\n100 100\n0 0")
    registry("import", "grid", grid, "--name", "lift", "--kind", "uplift", "--unit", "mm/yr")
    run = registry("movement", "--network", "uplift-*", "--uplift", "lift")
    assert unstable(registry, run) == {"U06": "moving"}
    assert run["largest"][0]["rate_mm_per_year"] == pytest.approx(-3, abs=0.5)

    # Normal gravity needs a rough height, which is all that the control is used for.
    registry.load("control", "benchmark,height_m\nU06,300", network="uplift-0")
    options = ("--uplift", "lift", "--unit", "gpu", "--normal-gravity")
    in_gpu = registry("movement", "--network", "uplift-*", *options)
    assert in_gpu["largest"][0]["rate_mm_per_year"] == pytest.approx(
        run["largest"][0]["rate_mm_per_year"], rel=0.003
    )


def test_the_error_of_an_uplift_grid_does_not_make_the_far_ends_move(module_registry):
    """The land tilts by 0.8 mm a year across the network. The grid is flat, and says that it may be that far off."""
    registry, town = module_registry, Town.of(1, side=4, campaigns=3, every_days=7300)
    place = town.benchmarks[["latitude", "longitude"]]
    north, east = ((place - place.min()) / (place.max() - place.min())).to_numpy().T
    town.benchmarks = pd.DataFrame(
        {"benchmark": [f"W{k:02}" for k in range(16)], "latitude": 60 + north, "longitude": 10 + 2 * east}
    )
    town.rate, town.distance_m, town.error_mm = 0.8 * north, 100 * town.distance_m, 10 * town.error_mm
    town.rate[6] -= 3
    town.benchmarks.to_csv(path := registry.folder / "wide-marks.csv", index=False)
    registry("import", "benchmarks", path)
    imported(registry, town, "wide")
    grid = registry.file("flat.gri", "59 62 9 13 3 4\n2 2\n2 2")
    options = ("--name", "flat", "--kind", "uplift", "--unit", "mm/yr", "--sd-mm-per-year", 0.8)
    registry("import", "grid", grid, *options)
    run = registry("movement", "--network", "wide", "--uplift", "flat")
    assert unstable(registry, run) == {"W06": "moving"}
    marks = marks_of(registry, run)
    assert (
        abs(marks["rate_mm_per_year"] + 3 * (marks.index == "W06")) < 2 * marks["rate_sd_mm_per_year"]
    ).all()
