"""Feet in tables and field files. 3937 US survey feet are 1200 m, and 1250 international feet are 381 m."""

from pathlib import Path

import pytest

from registry.errors import RegistryError
from registry.formats.tables.columns import Column, ReadOptions
from registry.formats.tables.reader import read_table
from registry.imports.level_sources import read_level_files
from support.level_files import Dini, Gsi, level

COLUMNS = (
    Column("benchmark", "text"),
    Column("height_m", synonyms=("elev", "h"), limits=(-5000, 9000)),
    *map(Column, ("dh_m", "sd_m", "north_m")),
    Column("distance_km", synonyms=("length",)),
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "f.csv").write_text(text)
        table = read_table(tmp_path / "f.csv", COLUMNS, ReadOptions(**options))
        table.problems.raise_if_any()
        return table.frame.drop(columns="benchmark").iloc[0].dropna().tolist()

    return read


@pytest.mark.parametrize("chosen", [False, True])
@pytest.mark.parametrize(
    ("feet", "metres", "spellings"),
    [
        (3937, 1200, "ftUS|US survey foot|U.S. Survey Feet|usft|sft|us-ft|Foot_US|survey ft|ft US"),
        (1250, 381, "ift|intl ft|int. ft|International Feet|FeetInt"),
    ],
)
def test_every_usual_spelling(read, feet, metres, spellings, chosen):
    for spelling in spellings.split("|"):
        for heading in (f"Elev ({spelling})", f"height_{spelling}", f"H in {spelling}"):
            columns = {"height_m": heading} if chosen else {}
            assert read(f"benchmark,{heading}\nA,{feet}\n", columns=columns) == [metres], heading


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("benchmark,Elev (ft)\nA,3937", "us-ft", [1200]),
        ("benchmark,Elev (ft)\nA,3937 ft", "us-ft", [1200]),
        ("benchmark,Elev,sd (mm)\nA,1250,3", "intl-ft", [381, 0.003]),
        ("benchmark,Elev (ftUS),sd\nA,3937,0.003", "m", [1200, 0.003]),
        ("benchmark,Elev,Unit\nA,3937,ftUS", "us-ft", [1200]),
        ("benchmark,Elev\n,(US ft)\nA,3937", None, [1200]),
        ("Heights in US survey feet\nbenchmark,Elev (ft)\nA,3937", None, [1200]),
        ('benchmark,Elev (ftUS)\nA,"19,685.000"', None, [6000]),
        ("benchmark,Elev (ft),sd (ft)\nA,100,0.01", None, [30.48, 0.003048]),
        ("benchmark,Length (ft)\nA,12500", None, [3.81]),
        ("benchmark,Length (mi)\nA,2.500", None, [4.02336]),
        ("benchmark,Elev (ft),north\nA,3937,4300000", "us-ft", [1200, 4_300_000]),
    ],
)
def test_what_is_read(read, text, unit, expected):
    assert read(text, unit=unit) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("benchmark,Elev (ft)\nA,6561.667", {}, "differ by up to 4.00 mm"),
        ("benchmark,Elev\nA,6561.667", {"unit": "ft"}, "does not say which"),
        ("benchmark,north (feet)\nA,1700000", {}, "does not say which"),
        ("benchmark,dh (ft)\nA,100\nB,90", {}, "does not say which"),
        ("benchmark,Elev (ft)\nA,1", {"unit": "m"}, "cannot overrule"),
        ("benchmark,Elev (m)\nA,1", {"unit": "us-ft"}, "cannot overrule"),
        ("benchmark,Elev (ftUS)\nA,1", {"unit": "intl-ft"}, "cannot overrule"),
        ("In US survey feet\nbenchmark,Elev (ft)\nA,1", {"unit": "intl-ft"}, "cannot overrule"),
        ("Heights in ftUS\nbenchmark,Elev\nA,1", {"unit": "m"}, "cannot overrule"),
        ("Heights in metres\nbenchmark,Elev\nA,1", {"unit": "us-ft"}, "cannot overrule"),
        ("Unit: US survey foot\nbenchmark,Elev\nA,1", {}, "states no unit"),
        ("benchmark,Elev (ftUS),sd\nA,1,0.01", {}, "'sd' states no unit"),
        ("benchmark,Elev (ftUS)\nA,1 ift", {}, "not in the column's unit"),
        ("benchmark,Elev (mi)\nA,1", {}, "cannot be read"),
        *[
            (f"benchmark,{heading}\nA,1", {"columns": {"height_m": heading}}, "cannot be read")
            for heading in ("OrthoFt", "Elev ftUS NAVD88", "H (Clarke's foot)", "H (0.01 ft)", "H (')")
        ],
    ],
)
def test_what_is_refused(read, text, options, cause):
    with pytest.raises(RegistryError, match=cause):
        read(text, **options)


def test_a_plural_does_not_make_a_survey_foot(read):
    assert read("benchmark,Heights (ft)\nA,3937") == []


BOOK = "Sta,BS (ft),FS (ft),Elev (ft),Dist (ft)\nA,23.00,,100.00,\n" + "".join(
    f"TP{k},23.00,3.00,{100 + 20 * k}.00,200\n" for k in range(1, 10)
)
FIELD_FILES = {
    "gsi": lambda: level(Gsi(16, "7", 0.0001), "A " + "1 2 3 4 5 6 7 8 9 B", [20] * 10).text(),
    "dini": lambda: level(Dini(), "A 1 2 3 4 5 6 7 8 9 B", [20] * 10).text().replace(" m   ", " ft  "),
    "level-book": lambda: BOOK + "B,,3.00,300.00,200\n",
    "starnet": lambda: "L A-B 200 2000.5",
}


@pytest.mark.parametrize("kind", FIELD_FILES)
def test_a_field_file_that_climbs_needs_to_say_which_foot(tmp_path, kind):
    (tmp_path / "f").write_text(FIELD_FILES[kind]())

    def climb_m(unit):
        [file], _ = read_level_files([tmp_path / "f"], kind, ReadOptions(), unit, None)
        return sum(set_up.dh_m for line in file.book.lines for set_up in line.set_ups)

    assert climb_m("us-ft") == pytest.approx(200 * 1200 / 3937, abs=1e-7)
    assert climb_m("intl-ft") == pytest.approx(60.96, abs=1e-7)
    with pytest.raises(RegistryError, match="does not say which"):
        climb_m("ft" if kind == "starnet" else None)
    if kind != "starnet":
        with pytest.raises(RegistryError, match="cannot overrule"):
            climb_m("m")


def test_the_option_in_a_command(registry, tmp_path):
    (tmp_path / "control.csv").write_text("benchmark,Elevation (ft)\nA,7874\n")
    options = ("--network", "n", "--create-benchmarks", "--unit", "US survey foot")
    registry("import", "control", tmp_path / "control.csv", *options)
    assert registry.value("SELECT height_m FROM analysis.control") == 2400


def test_the_case_of_a_point_in_us_feet(registry):
    cases = Path(__file__).parents[1] / "cases" / "grids"
    registry("import", "grid", cases / "hybrid_nad83.tif", "--name", "hybrid", "--kind", "height-reference")
    convert = ("convert", cases / "us_point_ftus.csv", "--grid", "hybrid")
    for options in ((), ("--column", "ellipsoidal_height_m=ellipsoidal height (ftUS)")):
        assert registry(*convert, *options)["points"][0]["height_m"] == pytest.approx(2015, abs=0.0002)
