"""Jobs, readjustments and copies that follow each other over years. All data is synthetic, and without noise."""

import numpy as np
import pytest

from support.honesty.levelling import import_rates
from support.register import assert_all_verify, heights, move_in, publish, said

# O is the datum. A, B, C and D lie in a small loop, at the end of two lines of 16 mm.
NATIONAL = "O,A,10,0.016\nO,D,13,0.016\nA,B,1,0.001\nB,C,1,0.001\nC,D,1,0.001\nD,A,-3,0.001"
JOB = "A,N1,0.5,0.001\nN1,B,0.5,0.001\nB,N2,0.5,0.001\nN2,C,0.5,0.001"
FAR_SD_M = 0.016 / 2**0.5


def level(registry, network, rows, columns=""):
    registry.load("observations", f"from,to,dh_m,sd_m{columns}\n{rows}", network=network)


def adjust(registry, network, *options):
    return registry("adjust", "--network", network, *options)


def job(registry, network, rows, *options, columns=""):
    level(registry, network, rows, columns)
    return adjust(registry, network, "--system", "S", *options)


def refusal(registry, run):
    return registry.refuses("publish", run["run_id"], "--system", "S", "--release", "refused")


def row(registry, benchmark, system="S"):
    query = "SELECT * FROM api.height WHERE benchmark = %s AND height_system = %s"
    return registry.rows(query, benchmark, system)[0]


def in_doubt(registry):
    return {own["benchmark"] for own in registry.rows("SELECT benchmark FROM api.height WHERE is_in_doubt")}


def raise_the_loop(registry, by_m):
    for number, dh_m in ((1, 10), (2, 13)):
        registry("amend", "observation", number, "--set", f"dh_m={dh_m + by_m}", "--reason", "Mistyped")


def recompute(registry):
    for done in registry("recompute", "--system", "S")["jobs"]:
        publish(registry, done["new_run_id"])


def publish_country(registry):
    level(registry, "nat", NATIONAL)
    registry.load("control", "benchmark,height_m\nO,10", network="nat")
    publish(registry, adjust(registry, "nat"))


@pytest.fixture
def country(filled_by):
    return filled_by(publish_country)


@pytest.mark.parametrize("networks", [("nat",), ("nat", "--network", "one")])
def test_two_releases_of_one_network_have_the_same_errors(country, networks):
    publish(country, job(country, "one", JOB))
    publish(country, job(country, "two", "N1,N3,4.5,0.001\nN2,N3,3.5,0.001"))
    publish(country, adjust(country, *networks))
    rows = "N3,N4,1,0.001\nN2,N4,4.5,0.001\nA,N4,6,0.001\nC,N4,{},0.001"
    assert job(country, "sunk", rows.format(4.03))["unstable"] == ["C"]
    publish(country, job(country, "sound", rows.format(4)))
    assert row(country, "N4")["height_sd_m"] == pytest.approx(FAR_SD_M, rel=0.01)
    assert_all_verify(country)


@pytest.mark.parametrize(
    ("columns", "more", "options"), [(",sd_m", ",0.0113", ()), (",role", ",datum", ()), ("", "", ("--free",))]
)
def test_weighted_or_free_copies_replace_no_published_height_unasked(country, columns, more, options):
    level(country, "one", JOB)
    country.load(
        "control", f"benchmark,height_m{columns}\nA,20{more}\nB,21.003{more}\nC,22{more}", network="one"
    )
    assert "B is not held fixed, and would lose its published" in refusal(
        country, adjust(country, "one", *options)
    )
    publish(country, adjust(country, "one", "--own-control", *options))
    assert heights(country)["A"] == pytest.approx(20.001, abs=1e-4)


def test_heights_that_a_readjustment_leaves_behind_are_in_doubt(country):
    level(country, "one", JOB + "\nN2,N3,1,0.001")
    level(country, "by-the-datum", "O,M,1,0.001")
    publish(country, adjust(country, "nat", "--network", "one", "--network", "by-the-datum"))
    publish(country, adjust(country, "nat"))
    assert in_doubt(country) == set()
    raise_the_loop(country, 0.02)
    done = publish(country, adjust(country, "nat"))
    assert in_doubt(country) == {"N1", "N2", "N3"} and "N1, N2, N3" in said(done)
    country("withdraw", "--system", "S", "--release", done["release"], "--reason", "Too soon")
    assert in_doubt(country) == set()
    publish(country, done["run_id"])
    recompute(country)
    assert in_doubt(country) == set()
    assert [heights(country)[name] for name in ("N1", "N3", "M")] == [20.52, 22.52, 11]


def test_a_height_that_a_readjustment_rejects_is_in_doubt(country):
    level(country, "nat", "A,M,0.54,0.001\nM,C,1.5,0.001")
    publish(country, adjust(country, "nat"))
    publish(country, job(country, "one", "M,N,1,0.001"))
    publish(country, adjust(country, "nat", "--reject"))
    assert in_doubt(country) == {"M", "N"}


def test_a_corrected_datum_value_puts_in_doubt_what_was_built_on_its_copy(country):
    level(country, "one", "O,N,1,0.001")
    country.load("control", "benchmark,height_m\nO,10", network="one")
    publish(country, adjust(country, "one"))
    assert in_doubt(country) == set()
    country.load("control", "benchmark,height_m\nO,10.0015", network="nat")
    publish(country, adjust(country, "nat"))
    assert in_doubt(country) == {"N"}


def test_held_heights_that_become_less_accurate_put_a_job_in_doubt(country):
    publish(country, job(country, "one", JOB))
    country.load("control", "benchmark,height_m,sd_m\nO,10,0.03", network="nat")
    publish(country, adjust(country, "nat"))
    assert in_doubt(country) == {"N1", "N2"}
    recompute(country)
    assert row(country, "N1")["height_sd_m"] == pytest.approx(np.hypot(0.03, FAR_SD_M), rel=0.01)


def test_old_levelling_does_not_bring_back_the_height_of_a_mark_that_has_sunk(country):
    publish(country, job(country, "one", "A,C,1.97,0.001\nB,C,0.97,0.001", "--unheld", "C"))
    assert "later jobs have levelled them again: C" in said(publish(country, adjust(country, "nat")))
    assert heights(country)["C"] == 21.97
    country("record", "C", "moved", "--date", "2020-01-01", "--reason", "Sunk")
    assert "C" not in heights(country)


def test_recompute_does_not_hold_a_mark_that_rests_on_the_job_itself(country):
    publish(country, job(country, "one", "A,N1,0.5,0.002\nN1,N2,1,0.001\nN2,C,0.5,0.002"))
    publish(country, job(country, "two", "N1,N2,1,0.001\nN2,N3,3.5,0.001\nN3,B,-4,0.002", "--unheld", "N2"))
    raise_the_loop(country, 0.004)
    publish(country, adjust(country, "nat"))
    recompute(country)
    assert in_doubt(country) == set()
    assert [heights(country)[name] for name in ("N1", "N2", "N3")] == [20.504, 21.504, 25.004]


@pytest.mark.parametrize("copy", ["N,A,-1.5,0.002,2026.34", "A,N,1.5,0.003,2026"])
def test_an_observation_in_two_networks_does_not_check_itself(country, copy):
    level(country, "nat", copy, ",year")
    level(country, "one", "A,N,1.5,0.002,2026-05-04", ",date")
    publish(country, adjust(country, "nat", "--network", "one"))
    assert row(country, "N")["is_checked"] is False


@pytest.mark.parametrize(("held", "new"), [("c", "C"), ("D", None), ("3", None), ("A", "A")])
def test_a_class_that_cannot_be_ranked_gives_none(registry, held, new):
    move_in(registry, f"benchmark,height_m,height_sd_m,quality_class\nA,20,0.002,{held}\nB,21,0.002,{held}")
    publish(registry, job(registry, "one", "A,N,0.5,0.001\nN,B,0.5,0.001"))
    assert row(registry, "N")["quality_class"] == new


def test_helmert_heights_stay_whole_when_gravity_comes(registry):
    """On a plateau at 1,000 m, where gravity is 50 mGal over normal. That share of the height is 50 mm."""
    marks = {"A": 10, "N1": 10.01, "N2": 10.02, "B": 10.03, "N3": 10.04, "FAR": 10.7}
    registry.load(
        "benchmarks", "benchmark,latitude,longitude\n" + "\n".join(f"{k},60,{v}" for k, v in marks.items())
    )
    known = "benchmark,height_m,height_sd_m\nA,1000,0.012\nB,1001,0.012"
    publish(registry, registry.load("heights", known, "--height-type", "helmert", "--tide-system", "mean"))
    publish(registry, job(registry, "one", "A,N1,0.2,0.001\nN1,N2,0.3,0.001\nN2,B,0.5,0.001"))
    registry.load(
        "gravity", "benchmark,gravity_mgal\n" + "\n".join(f"{k},981659" for k in marks if k != "FAR")
    )
    publish(registry, job(registry, "two", "N1,N3,0.5,0.001\nN3,N2,-0.2,0.001"))
    assert heights(registry)["N3"] == pytest.approx(1000.7, abs=2e-4)
    publish(registry, job(registry, "far", "A,FAR,0.5,0.005\nFAR,B,0.5,0.005"))
    assert abs(heights(registry)["FAR"] - 1000.5) < 1.96 * row(registry, "FAR")["height_sd_m"]


@pytest.fixture
def rising(registry):
    """Marks 10 km apart, where the land rises 3 ± 0.5 mm a year. The datum is of 2000."""
    import_rates(registry, "lift", lambda latitude, _: 3 + 0 * latitude, "--sd-mm-per-year", 0.5)
    registry.load(
        "benchmarks",
        "benchmark,latitude,longitude\n" + "\n".join(f"P{k},{60 + 0.09 * k},10" for k in range(6)),
    )
    level(registry, "nat", "P0,P1,1,0.001,2026", ",year")
    registry.load("control", "benchmark,height_m,epoch\nP0,10,2000", network="nat")
    return registry


def test_generations_of_jobs_share_the_errors_of_the_uplift_grid(rising):
    to_2000 = ("--uplift", "lift", "--epoch", 2000)
    publish(rising, adjust(rising, "nat", *to_2000))
    for k in range(1, 5):
        publish(rising, job(rising, f"job{k}", f"P{k},P{k + 1},1,0.001,2026", columns=",year"))
    # The second-order Markov function, which is ½ at 150 km, for the 50 km from P0 to P5.
    x = 1.678 * 50 / 150
    of_the_grid_m = 26 * 0.0005 * np.sqrt(2 - 2 * (1 + x) * np.exp(-x))
    assert 1 <= row(rising, "P5")["height_sd_m"] / np.hypot(of_the_grid_m, 0.001 * 5**0.5) < 1.2


def test_a_copy_keeps_the_error_that_an_epoch_gave_it(rising):
    publish(rising, adjust(rising, "nat", "--uplift", "lift", "--epoch", 2020))
    level(rising, "one", "P0,P2,1,0.001,2020", ",year")
    rising.load("control", "benchmark,height_m,epoch\nP0,10.06,2020", network="one")
    publish(rising, adjust(rising, "one", "--uplift", "lift", "--epoch", 2020))
    assert [row(rising, name)["height_sd_m"] for name in ("P0", "P2")] == pytest.approx(
        [0.01, 0.01005], abs=1e-5
    )

    # Moved on to 2040, it has 40 years of the grid's error.
    publish(rising, adjust(rising, "one", "--uplift", "lift", "--epoch", 2040), system="LATER")
    assert row(rising, "P0", "LATER")["height_sd_m"] == pytest.approx(0.02, abs=1e-5)
