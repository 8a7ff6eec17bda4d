"""Each file in tests/cases, with its right result."""

import re
from datetime import date
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "cases"
SECTIONS = """
SELECT from_benchmark, to_benchmark, round(dh_m::numeric, 7)::float, distance_m
FROM analysis.observation WHERE network = %s ORDER BY observation_id
"""
K1_A, A_B = ("K1", "A", 1.2038, 900), ("A", "B", -0.4421, 1100)


def arguments(kind, name, *options):
    [path] = CASES.glob(f"*/{name}")
    target = () if kind == "benchmarks" else ("--network", name, "--create-benchmarks")
    return "import", kind, path, *target, *options


def values(registry, query, *parameters):
    return [tuple(row.values()) for row in registry.rows(query, *parameters)]


def adjusted(registry, name, point, *options):
    registry.load("control", f"benchmark,height_m\n{point},50", network=name)
    run = registry("adjust", "--network", name, *options)
    return dict(values(registry, "SELECT benchmark, height_m FROM analysis.run_height")), run


@pytest.mark.parametrize(
    ("call", "sections", "warning"),
    [
        (
            "observations subtotals.csv",
            [K1_A, A_B, ("B", "C", 2.0041, 900), ("C", "K1", -2.763, 700)],
            r"totals or means: row 4 .*, 7 ",
        ),
        ("observations commented_row.csv", [("JA", "JB", 1, 500), ("JB", "JC", 2, 500)], "comments: row 3"),
        ("observations cmt_hash.csv", [K1_A, A_B], None),
        ("observations hidden.xlsx", [K1_A, A_B], "hidden: row 4"),
        (
            "observations thousands_point.csv --decimal comma",
            [("K1", "A", 1.204, 1250), ("A", "B", -0.442, 900), ("B", "C", -0.042, 700)],
            "1.250 was read as 1250",
        ),
        ("observations units_brackets.csv", [("K1", "A", 0.1208, 900), ("A", "B", -0.0441, 1100)], None),
        ("observations units_blank.xlsx", [("K1", "A", 0.1208, 900)], None),
        ("observations twolevel.xlsx", [("K1", "A", 1.20395, 900), ("A", "B", -0.44195, 1100)], None),
        (
            "observations sigma_per_km.csv --ignore σ",
            [("PA", "PB", 1, 400), ("PB", "PA", -1.0003, 410)],
            "--single-runs",
        ),
        ("observations gbk.csv --encoding gbk", [("WA", "WB", 1, 500)], None),
        (
            "observations far.xlsx",
            [
                ("K1", "101", 1.2038, 900),
                ("101", "102", -0.4421, 1100),
                ("102", "007", 2.0041, 1950),
                ("007", "K1", -2.7662, 1400),
            ],
            None,
        ),
        ("dini reused_turning_point.dat", [("KA", "KB", 0.9, 150), ("KC", "KD", 1.3, 150)], "one way"),
        ("dini same_sign.dat", [("LA", "LB", 1.6, 200)], r"'Z1' 0.600 m off 'Z1' at same_sign.dat, line \d+"),
        ("dini lettered_line_continued.dat", [("DA", "DB", 1.6, 200), ("DC", "DD", 0.3, 50)], "one way"),
        ("dini blank_points_no_heights.dat", [("BA", "BB", 1.6, 200)], "one way"),
        ("dini intermediate.dat", [("IA", "IB", 0.8, 100)], "IC .*--intermediate-sights"),
        (
            "dini intermediate.dat --intermediate-sights",
            [("IA", "IB", 0.8, 100), ("IA", "IC", 0.9, 84)],
            "one way",
        ),
        ("gsi gsi16_no_star.gsi", [("GA", "GB", 0.8, 100)], "one way"),
        ("dini rec500.txt", [("TA", "TB", 0.8, 100)], "states no unit and was read in metres"),
        (
            "level-book level_book.csv",
            [("UA", "UC", 0.5, None), ("UA", "UB", 0.8, None)],
            "weighted by their set-ups",
        ),
    ],
)
def test_what_is_read(registry, call, sections, warning):
    warnings = "\n".join(registry(*arguments(*call.split()))["warnings"])
    assert sorted(values(registry, SECTIONS, call.split()[1])) == sorted(sections)
    assert re.search(warning, warnings) if warning else not warnings
    assert {name for (name,) in values(registry, "SELECT benchmark FROM analysis.benchmark")} == {
        name for section in sections for name in section[:2]
    }


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            "observations thousands_point.csv",
            "row 2: distance_m is '1.250', which could be 1.25 or 1250.*--decimal",
        ),
        ("observations dist_one_m.csv", "row 3: distance_km is far larger.*in metres"),
        ("observations date_year_as_date.xlsx", "row 2: .*makes of the year 1985"),
        ("observations date_half.xlsx", "row 2: .*date cell beside the text '13/05/2025'"),
        ("observations date_yy.csv", "row 2: .*--century"),
        (
            "observations id_date.csv",
            "(?s)row 2: from is '12-Mar'.*row 3: to is '01.feb'.*row 4: to is '2025-03-12'",
        ),
        (
            "observations ditto.csv",
            "(?s)row 3: from is '〃', which is a ditto mark.*row 3: line .* ditto mark",
        ),
        ("observations sigma_per_km.csv", '--ignore "σ".*--column "s0_mm=σ"'),
        ("observations gbk.csv", "line 2: .*--encoding gbk reads '水准"),
        ("dini letter_case.dat", "line 3: 'rp7' differs from 'RP7' only in case"),
        ("dini error_flag.dat", "line 3: .*error flag 'E'"),
    ],
)
def test_what_is_refused(module_registry, call, cause):
    assert re.search(cause, module_registry.refuses(*arguments(*call.split())))
    assert not module_registry.rows("SELECT FROM analysis.revision")


@pytest.mark.parametrize(
    ("call", "query", "rows"),
    [
        ("control sum_then_sign.csv", "benchmark FROM analysis.control", [("K1",), ("K2",)]),
        ("control id_dec.xlsx", "benchmark FROM analysis.control", [("12.10",), ("12.11",), ("12.20",)]),
        ("control id_fmt.xlsx", "benchmark FROM analysis.control", [("0301-012",), ("BM007",)]),
        ("benchmarks section_rows.xlsx", "benchmark FROM analysis.benchmark", [("K1",), ("K2",)]),
        (
            "benchmarks dms_merged.xlsx",
            "latitude, longitude FROM analysis.benchmark",
            [pytest.approx((59 + 54 / 60 + 36 / 3600, 10 + 45 / 60 + 12.5 / 3600), abs=1e-12)],
        ),
        (
            # Oslo, which those coordinates are of.
            "benchmarks xy_ne.csv --crs EPSG:25832",
            "latitude, longitude FROM analysis.benchmark",
            [pytest.approx((59.91, 10.74), abs=0.01)],
        ),
        ("observations date_year.csv", "year, date FROM analysis.observation", [(1985, None), (1986, None)]),
        (
            "observations date_yy.csv --century 2000",
            "date FROM analysis.observation",
            [(date(2025, 6, 5),), (date(2025, 6, 13),)],
        ),
        (
            "observations sigma_per_km.csv --column s0_mm=σ",
            "sd_m FROM analysis.observation",
            [pytest.approx((0.0006 * km**0.5,)) for km in (0.4, 0.41)],
        ),
    ],
)
def test_what_is_stored(registry, call, query, rows):
    registry(*arguments(*call.split()))
    assert sorted(values(registry, f"SELECT {query}")) == rows


def test_a_recipe_in_another_encoding_gets_advice_that_works(module_registry):
    message = module_registry.refuses(
        "adjust", "--network", "n", "--recipe", CASES / "sheets" / "recipe_cp1251.toml"
    )
    assert "Save the file as UTF-8" in message and "--encoding" not in message


def test_a_return_by_another_route_makes_a_loop(registry):
    name = "unequal_routes.dat"
    registry(*arguments("dini", name))
    assert values(registry, SECTIONS, name) == [("RA", "RB", 0.5, 40), ("RB", "RA", -0.4988, 800)]
    assert adjusted(registry, name, "RA")[0]["RB"] == pytest.approx(50.5 - 0.0012 * 40 / 840, abs=1e-9)


@pytest.mark.parametrize("call", ["runs_as_rows.csv --single-runs", "runs_paired.csv"])
def test_runs_as_rows_are_checked_and_weigh_as_one_section(registry, call):
    name = call.split()[0]
    registry(*arguments("observations", *call.split()))
    assert adjusted(registry, name, "SA")[0]["SB"] == pytest.approx(50.9985, abs=1e-9)
    registry("loops", "--network", name)
    query = "SELECT from_benchmark, to_benchmark, discrepancy_m, tolerance_m FROM analysis.run_discrepancy"
    assert values(registry, query) == [("SA", "SB", pytest.approx(0.006), pytest.approx(0.002))]


def test_loose_parts_are_left_out_on_request(registry):
    registry(*arguments("observations", "fragments.csv"))
    heights_m, _ = adjusted(registry, "fragments.csv", "FA", "--drop-loose-parts")
    assert heights_m == pytest.approx({"FA": 50, "FB": 51.0005})
    assert sorted(values(registry, "SELECT benchmark FROM analysis.run_loose_part")) == [("FC",), ("FD",)]
    assert "No control value reaches" in registry.refuses("adjust", "--network", "fragments.csv")
