"""Heights that nothing checks, and what ``--reject`` may take out. All data is synthetic."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from support.honesty.levelling import load, sections
from support.register import assert_all_verify, publish, said

RING = "A,B,1,,,1000\nB,C,2,,,1000\nC,A,-3.001,,,1000"
COLUMNS = "from,to,dh_m,forward_m,back_m,distance_m"


def published(registry):
    rows = registry.rows("SELECT benchmark, is_checked, quality_class FROM api.height")
    return {row["benchmark"]: (row["is_checked"], row["quality_class"]) for row in rows}


def codes(registry, run):
    rows = registry.rows("SELECT code FROM analysis.run_finding WHERE run_id = %s", run["run_id"])
    return {row["code"] for row in rows}


@pytest.mark.parametrize("options", [(), ("--three-step",)])
def test_a_height_that_nothing_checks_is_never_in_class_a_or_b(registry, options):
    spurs = [
        "C,SINGLE,2.5,,,500",
        "SINGLE,X,1,,,100\nX,Y,1,,,100\nY,SINGLE,-2,,,100",
        "C,TWICE,,1.5,-1.5004,500",
        "C,AT-ODDS,,1.5,-2.5,500",
    ]
    registry.load("observations", "\n".join([COLUMNS, RING, *spurs]))
    registry.load("control", "benchmark,height_m\nA,100")
    run = registry("adjust", "--network", "net", *options)
    publish(registry, run)
    unchecked = dict.fromkeys(["SINGLE", "X", "Y", "AT-ODDS"], (False, "C"))
    assert published(registry) == dict.fromkeys(["A", "B", "C", "TWICE"], (True, "A")) | unchecked
    assert run["unchecked"] == 4
    assert "Nothing checks the height in S" in " ".join(registry("show", "X")["notes"])

    # A closed job does not mend what it hangs on, but one between two checked marks is checked.
    registry.load("observations", f"{COLUMNS}\nX,N,1,,,100\nN,X,-1.0002,,,100", network="hung")
    registry.load("observations", f"{COLUMNS}\nA,M,0.5,,,100\nM,B,0.5,,,100", network="between")
    for job in ("hung", "between"):
        publish(registry, registry("adjust", "--network", job, "--system", "S"))
    assert (published(registry)["N"], published(registry)["M"]) == ((False, "C"), (True, "A"))


def test_a_sigma0_from_few_degrees_of_freedom_does_not_shrink_standard_errors(registry):
    """The loop misses by a tenth of its standard error. Each new point has the cofactor 2/3 mm²."""
    registry.load(
        "observations", f"from,to,dh_m,sd_m\nA,B,1,0.001\nB,C,2,0.001\nA,C,{3 + 3**0.5 / 10000},0.001"
    )
    registry.load("control", "benchmark,height_m\nA,100")
    for options, sigma0 in (((), 1), (("--standard-errors", "aposteriori"), 0.1)):
        run = registry("adjust", "--network", "net", *options)
        assert run["max_height_sd_m"] == pytest.approx(sigma0 * 0.001 * (2 / 3) ** 0.5)


def test_a_residual_of_a_tenth_of_a_millimetre_is_not_rejected(registry):
    registry.load("observations", "from,to,dh_m,sd_m\nA,B,1,0.001\nB,A,-1,0.001\nA,B,1.0001,0.001")
    registry.load("control", "benchmark,height_m\nA,100")
    run = registry("adjust", "--network", "net", "--reject", "--test-lines")
    assert (run["rejected"], run["flagged"]) == (0, 0)
    assert run["max_height_sd_m"] == pytest.approx(0.001 / 3**0.5)


def test_a_height_on_a_rejected_line_has_the_error_of_its_blunder(registry):
    """A blunder b anywhere along a line leaves the variance b² p (1 - p) at the share p of its length."""
    mesh = [f"{a},{b},0,0.001" for a, b in combinations("ABCDE", 2)]
    line = ["A,P,0.04,0.001", "P,Q,0,0.001", "Q,R,0,0.001", "R,B,0,0.001"]
    registry.load("observations", "\n".join(["from,to,dh_m,sd_m", *mesh, *line]))
    registry.load("control", "benchmark,height_m\nA,100")
    registry("adjust", "--network", "net", "--three-step", "--reject")
    rows = registry.rows("SELECT * FROM analysis.run_height WHERE quality_class = 'F' ORDER BY benchmark")
    expected = [0.04 * np.sqrt(p * (1 - p)) for p in (0.25, 0.5, 0.75)]
    assert [row["height_sd_m"] for row in rows] == pytest.approx(expected, rel=0.01)
    assert not any(row["is_checked"] for row in rows)


def test_the_later_steps_reject_when_asked(registry):
    first = [f"{a},{b},0,0.001,first" for a, b in combinations("ABCD", 2)]
    second = [f"{a},N,{dh},0.001,second" for a, dh in zip("ABCD", (1, 1, 1, 1.04), strict=True)]
    registry.load("observations", "\n".join(["from,to,dh_m,sd_m,order", *first, *second]))
    registry.load("control", "benchmark,height_m\nA,100")
    query = "SELECT height_m FROM analysis.run_height WHERE benchmark = 'N' AND run_id = %s"
    for flag, rejected, height_m in (("--reject", 0, 101.01), ("--reject-later-steps", 1, 101)):
        run = registry("adjust", "--network", "net", "--three-step", flag)
        assert run["rejected"] == rejected
        assert registry.value(query, run["run_id"]) == pytest.approx(height_m)
        assert ("unless you pass --reject-later-steps" in said(run)) == (not rejected)
    assert "needs --three-step" in registry.refuses("adjust", "--network", "net", "--reject-later-steps")
    assert_all_verify(registry)


@pytest.mark.parametrize("sinking", [(), (1, 6, 8, 13)])
def test_rejecting_far_more_than_chance_explains_fails_the_run(registry, sinking):
    """A town of 16 marks is levelled five times. Some marks sink 4 mm a year, which no smooth field can follow."""
    rng, (row, column) = np.random.default_rng(1), np.divmod(np.arange(16), 4)
    names = [f"P{k}" for k in range(16)]
    marks = pd.DataFrame({"benchmark": names, "latitude": 60 + row / 200, "longitude": 10 + column / 100})
    registry.load("benchmarks", marks.to_csv(index=False))
    pairs = [(names[k], names[k + 1]) for k in np.flatnonzero(column < 3)]
    pairs += [(names[k], names[k + 4]) for k in np.flatnonzero(row < 3)]
    height, rate = pd.Series(rng.uniform(10, 20, 16), names), -0.004 * np.isin(np.arange(16), sinking)
    observed = [
        sections(rng, pairs, height + rate * (year - 2000), 0.55).assign(year=year)
        for year in range(1990, 2011, 5)
    ]
    load(
        registry,
        "net",
        pd.concat(observed),
        pd.DataFrame({"benchmark": ["P0"], "height_m": 10, "epoch": 2000}),
    )
    columns = "station,latitude,longitude,rate_mm_per_year,sd_mm_per_year,rate_type"
    registry.load("uplift-rates", f"{columns}\nP0,60,10,0,0.1,levelled", "--network", "net")
    for job in (("adjust-kinematic", "--epoch", 2000, "--name", "town"), ("adjust",)):
        run = registry(*job, "--network", "net", "--reject")
        failed = codes(registry, run) & {"many-rejected", "sigma0-high"}
        assert bool(failed) == bool(sinking)
        assert ("many-rejected" in failed) == (run["rejected"] > 6)
