"""Totals, means, zeros and signs that pass for measurements, and the clean tables that resemble them. All synthetic."""

import re

import pytest

from registry.errors import RegistryError
from registry.formats.tables.columns import ReadOptions
from registry.formats.tables.reader import read_table
from registry.imports import control, observations
from registry.imports.chain_sums import check_chain_sums
from registry.imports.repeats import check_repeats, check_signs_of_runs
from registry.imports.stand_ins import check_zero_differences, doubt_zero_heights

HEAD = "from,to,dh_m,distance_m\n"
RUNS = "from,to,forward_m,back_m,distance_m\n"
LINE = "A,B,1.2034,920\nB,C,-0.4421,1140\nC,D,0.8713,730\n"
HEIGHTS = "Point,Height (m)\n"


@pytest.fixture
def verdict(tmp_path):
    """What is refused and what is warned of, by the checks that need no database."""

    def verdict(text, **columns):
        (path := tmp_path / "t").write_text(text)
        is_control = "Point" in text
        table = read_table(path, (control if is_control else observations).COLUMNS, ReadOptions(columns))
        if is_control:
            doubt_zero_heights(table, table.frame["height_m"])
        else:
            ids = {f"{end}_id": table.frame[end].map(ord) for end in ("from", "to")}
            for check in (check_chain_sums, check_repeats, check_signs_of_runs, check_zero_differences):
                check(table, table.frame.assign(**ids))
        try:
            table.problems.raise_if_any()
        except RegistryError as error:
            return f"refused {error}"
        return "\n".join(
            f"warned {text}" for text in table.warnings if not re.search("unknown|every cell", text)
        )

    return verdict


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEAD + "A,D,1.6326,2790\n" + LINE, "refused.*row 2: .*sum of the rows from 3 to 5"),
        (HEAD + LINE + "A,D,1.6326,2800", "warned.*row 5: .*their total"),
        (HEAD + LINE + "A,D,1.633,2800", "warned.*row 5: .*their total"),
        (HEAD + "A,C,0.761,2100\n" + LINE, "warned.*row 2: .*their total"),
        (
            HEAD
            + "A,B,1.2031,900\nB,A,-1.2039,900\nA,B,1.2035,900\nB,C,-0.4418,800\nC,B,0.4422,800\nB,C,-0.442,800",
            "refused.*row 4: this is the mean.*row 7",
        ),
        (HEAD + "A,B,1.2031,900\nA,B,1.2039,900\nA,B,1.2035,900", "warned.*row 4: this is the mean"),
        (RUNS + "A,B,0.0021,0.0023,50\nB,C,-0.0014,-0.0013,40\nC,D,0.0008,0.0009,50", "refused.*cancel"),
        (RUNS + "A,B,0.0121,0.0123,50\nB,C,1.2,-1.2,400", "warned.*row 2: .*cancel"),
        (RUNS + "A,B,1.2031,-1.2039,900\nB,C,0.0418,0,1100", "refused.*row 3: one run is exactly 0"),
        (RUNS + "A,B,0,0.0118,900", "warned.*row 2: one run is exactly 0"),
        (
            RUNS + "A,B,11.2031,-11.2039,900\nB,C,-7.4418,7.4422,800\nC,D,0,0,700",
            "warned.*row 4: .*exactly 0",
        ),
        (HEAD + LINE + "D,E,0,500", "warned.*row 5: .*exactly 0"),
        (HEIGHTS + "A,412.331\nB,413.534\nC,0.000", "warned.*row 4: .*exactly 0"),
        ("Point,Ellipsoidal\n,h (m)\nA,140.1", "refused.*row 1: 'Ellipsoidal' stands over"),
        (",Ellipsoidal\nPoint,h (m)\nA,140.1", "refused.*row 1: 'Ellipsoidal' stands over"),
        ("Ellipsoidal heights\n" + HEIGHTS + "A,140.1", "warned.*row 1: .*not a height above sea level"),
        ("Point,h (m),H ortho (m)\nA,140.1,100.0", "refused.*may be the ellipsoidal height"),
        ("Point,Height (m),95 % confidence\n,,sd (mm)\nA,100,9.8", "refused.*one sigma"),
        ("Point,Height,2σ\n,,sd\n,m,mm\nA,100,9.8", "refused.*one sigma"),
        ("From,To,dh (m),Forward + back\n,,,Length (m)\nA,B,1.2,1800", "refused.*one way"),
        ("dh = H(from) - H(to)\n" + HEAD + LINE, "refused.*row 1: .*to minus from"),
        (HEAD + "# Differences are from minus to\n" + LINE, "refused.*row 2: .*to minus from"),
        ("from,to,dh_m,R/F,distance_m\nA,B,1.2,R,900\nB,C,0.4,F,800", "refused.*row 3: .*is a fall"),
    ],
)
def test_what_is_named(verdict, text, expected):
    assert re.match(expected, verdict(text), re.DOTALL)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "A,C,0.7613,2000\nA,B,1.2034,1000\nB,C,-0.4421,1000",
        HEAD + "A,C,0.7613,1513\nA,B,1.2034,920\nB,C,-0.4421,1140",
        HEAD + "A,D,3,3000\nA,B,1,1000\nB,C,1,1000\nC,D,1,1000",
        HEAD + LINE + "A,D,1.6331,2790",
        HEAD + "A,B,1.2031,900\nB,A,-1.2031,900\nA,B,1.2031,900",
        HEAD + "A,B,1.000,900\nA,B,1.010,900\nA,B,1.005,900",
        HEAD + "A,B,1,900\nB,C,0,900\nC,A,-1,900",
        HEAD + LINE + "D,E,0,500\nE,F,0.0031,500",
        RUNS + "A,B,0.0002,0.0002,500\nB,C,0,0.0004,400\nC,D,0.0008,-0.0009,500",
        HEIGHTS + "A,0\nB,12.345\nC,13.101",
        HEIGHTS + "A,0\nB,100\nC,101",
        "dh = H(to) - H(from), levelled both ways, from Oslo to Moss\n" + HEAD + LINE,
        "Point,Orthometric,Standard\n,H (m),sd (mm)\nA,100,2",
        "from,to,dh_m,F/R,distance_m\nA,B,1.2,F,900\nB,A,-1.2,R,900",
    ],
)
def test_what_only_resembles_it_passes(verdict, text):
    assert not verdict(text)


def test_naming_the_columns_settles_a_caption(verdict):
    assert not verdict("Point,Ellipsoidal\n,h (m)\nA,140.1", height_m="h (m)")
    assert not verdict("dh = H(from) - H(to)\n" + HEAD + LINE, **{"from": "to", "to": "from"})


def test_short_ties_and_a_title_that_speaks_of_single_runs(module_registry):
    ties = HEAD + "A,B,0.002,8\nB,C,-0.001,9\nC,D,0.003,8\nD,E,0.954,120\nE,A,-0.957,130"
    assert not module_registry.load("observations", ties, "--dry-run")["warnings"]
    [hint] = module_registry.load("observations", "One-way levelling\n" + HEAD + LINE, "--dry-run")[
        "warnings"
    ]
    assert "--single-runs" in hint
