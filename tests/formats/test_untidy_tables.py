"""Rows that are not data, damaged cells, and headers of several rows. All tables are synthetic."""

from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from registry.errors import RegistryError
from registry.formats.tables.columns import ReadOptions
from registry.formats.tables.reader import read_table
from registry.imports import benchmarks, control, observations
from support.workbooks import KINDS, Cell, struck, workbook

LINES = "from,to,dh_m,distance_km\nA,B,1.2,0.9\n"
HEIGHTS = "benchmark,height_m\nK1,42.3\nK2,47.9\n"
PLACES = "benchmark,name,latitude,longitude\nK1,Church,59.9,10.7\n"


@pytest.fixture
def read(tmp_path):
    def read(content, kind=None, **options):
        if kind is None:
            head = content.lower()
            kind = observations if "from" in head else control if "height" in head else benchmarks
        (path := tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, kind.COLUMNS, ReadOptions(**options))
        table.problems.raise_if_any()
        return table

    return read


def filled(table):
    return [[cell for cell in row if not pd.isna(cell)] for row in table.frame.astype(object).to_numpy()]


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (LINES + "A,B,1.4,0.9\nMean,,1.3,0.9\nB,C,0.5,1\n", [4]),
        (LINES + "B,C,0.5,1\nLine 1,total,1.7,1.9\n", [4]),
        (LINES + "B,A,-1.198,1\nLoop,closure,0.002,1.9\n", [4]),
        (LINES + "Line 2,,,\nB,C,0.5,1\nEnd of data, with thanks, to all, of you, there\n", [3, 5]),
        (LINES + "*B,C,5,1\n%B,C,5,1\n;B,C,1,1\n", [3, 4, 5]),
        (HEIGHTS + "Number of points,2\n", [4]),
        (HEIGHTS + "Σ,90.2\nChecked by:,\n", [4, 5]),
        (PLACES + "North area,,,\nK2,,,\nChecked by,crew 2,,\n", [3, 5]),
        ("benchmark,name\nK1,Church\nLine 2 south,\nK2,Quarry\nTotal: 2 points,\n", [3, 5]),
    ],
)
def test_rows_that_are_not_data_are_left_out_and_named(read, text, left_out):
    table = read(text)
    assert sorted([*table.frame.index, *left_out]) == list(range(2, text.count("\n") + 1))
    named = [word.strip(",.") for warning in table.warnings for word in warning.split()]
    assert all(str(row) in named for row in left_out)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,dh_m,distance_km\n#1,#2,1.2,0.9\n#2,3,1.2,0.9\n3,#1,-2.4,0.9\n",
        "from,to,dh_m,distance_km\nS,E,1,1\nE,W,1,1\nN,S,1,1\nW,ROOF,3,3\n",
        "line,from,to,dh_m,distance_km\nL1,A,B,1.5,1\nL1,B,C,1.5,1\nMean Street,C,D,2.5,1\nL2,D,E,1.5,1\n",
        "from,to,dh_m,distance_m,sd_m\nA,B,1.000,500,0.002\nB,C,1.234,700,\n",
        "from,to,dh_m,distance_km\nA,B,0.002,0.003\nB,C,1.234,1.2\nC,D,-4.2,2.2\n",
        HEIGHTS + 'SUMMIT,47.9\nMAX,12.1\nSUM3,90.2\n"=""Total""",8.8\nMAR-12,3\n12E3,4\n',
        "benchmark,height_m\n1-3-2001,1\n14-40-7,2\n",
        PLACES + 'K2,Total,59.9,10.7\nK3,"Sum: 12-Mar # in mm",119.8e-1,21.4\nOLD CHURCH,〃,,\nK4,,,\n',
        "name,benchmark\n#5 bolt,K1\n12-Mar,K2\n",
    ],
)
def test_data_that_resembles_them_is_read_with_no_warning(read, text):
    table = read(text)
    assert (len(table.frame), table.warnings) == (text.count("\n") - 1, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINES + "from here in mm,,,\nB,C,5,1\n", "row 3: speaks of mm"),
        (LINES + "Rejected:,,,\nB,C,5,1\n", "row 3: says 'Rejected'"),
        (LINES + ",,mm,m\nB,C,5,100\n", "row 3: is another header"),
        (HEIGHTS + "Razem,90.2\n", "row 4: .* has the sum of the rows beside it"),
        (HEIGHTS + "Difference,5.6\n", "row 4: is labelled 'difference'"),
        (HEIGHTS + "1.23E+11,5.6\n", "row 4: .* a spreadsheet's number"),
        (HEIGHTS + "Mar-12,5.6\n", "row 4: .* a spreadsheet's date"),
        (HEIGHTS + "3/12/2025,5.6\n", "row 4: .* a spreadsheet's date"),
        (HEIGHTS + "do.,5.6\n", "row 4: .* ditto"),
        ("benchmark,height_m,sd_m\nK1,42,318\nK2,47,905\n", "row 2: height_m and the next cell are 42,318"),
        ("Levelling (all in mm)\nfrom,to,dh,distance_km\nA,B,12,0.9\n", "'dh' states no unit.* speaks of mm"),
        (",,Rise (0.1 mm),,\nfrom,to,forward,back,distance_m\nA,B,12,-12,900\n", "speaks of mm"),
        (",,Rise (ft),,\nfrom,to,forward,back,distance_m\nA,B,200,-200,900\n", "does not say which"),
        ("from,to,date\nA,B,07.06.1905\nB,C,01.02.2020\n", "row 2: .* the year 1985"),
        ("from,to,date\nA,B,1899-12-30\n", "row 2: .* an empty cell"),
        ("from,to,year,date\nA,B,1984,1985\n", "row 2: year and date disagree"),
        ("benchmark,lat,min,sec,lon\nK1,59,,36,10.5\n", "row 2: .* is not an angle"),
    ],
)
def test_what_has_two_meanings_is_refused(read, text, cause):
    with pytest.raises(RegistryError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "row"),
    [
        (",,mm,km\nfrom,to,dh,distance\nA,B,12,0.9\n", {}, ["A", "B", 0.012, 0.9]),
        (
            ",,Rise (mm),,,\nfrom,to,forward,back,distance_m,year\nA,B,12,-11,900,2020\n",
            {},
            ["A", "B", 0.012, -0.011, 900, 2020],
        ),
        (
            "from,to,Date (mm/dd/yyyy),σ (mm/√km)\nA,B,01/02/2024,0.6\n",
            {},
            ["A", "B", 0.6, datetime(2024, 1, 2)],
        ),
        ("from,to,date\nA,B,12-Mar-85\n", {"century": 1900}, ["A", "B", datetime(1985, 3, 12)]),
        ("A;B;1,2;0,9\n", {"header": ("from", "to", "dh_m", "distance_km")}, ["A", "B", 1.2, 0.9]),
        ("1,A,B,12\n", {"header": ("-", "from", "to", "dh_mm")}, ["A", "B", 0.012]),
        ("from,to,dh_m,Order\nA,B,1.5,third\n", {"ignore": ("order",)}, ["A", "B", 1.5]),
        ("from to dh_m\nA B 1.5 # wind, rain\n", {}, ["A", "B", 1.5]),
    ],
)
def test_headers_and_options(read, text, options, row):
    table = read(text, observations, **options)
    assert (filled(table), table.warnings) == ([row], [])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("A,B,1.2\n", {"header": ("from", "to")}, "no row of t has so many cells"),
        (LINES, {"ignore": ("remark",)}, "--ignore remark: t has no such heading"),
        ("from,to,date\nA,B,05.06.85\n", {"century": 2000}, "would be in 2085"),
        ("from,to,date\nA,B,25-06-05\n", {"century": 2000}, "the day, the month or the year"),
    ],
)
def test_options_that_do_not_fit_the_file(read, text, options, cause):
    with pytest.raises(RegistryError, match=cause):
        read(text, observations, **options)


@pytest.mark.parametrize(
    "text",
    [
        "benchmark,lat,,lon,\nK1,59,54.6,-0,45\n",
        "benchmark,lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\nK1,59,54,36,-0,45,0\n",
        "benchmark,Latitude,,,Longitude,,\n,deg,min,sec,deg,min,sec\nK1,59,54,36,-0,45,0\n",
        "benchmark,lat,NS,lon,EW\nK1,59.91,N,0.75,W\n",
    ],
)
def test_an_angle_in_several_columns(read, text):
    table = read(text)
    assert (filled(table), table.warnings) == ([["K1", pytest.approx(59.91), -0.75]], [])


def test_a_value_out_of_size_is_named_unless_it_states_its_unit(read):
    assert "row 4: height_m is far larger" in read("benchmark,height_m\nA,2.3\nB,4.1\nC,3210\n").warnings[0]
    assert not read("benchmark,height_m\nA,2.3\nB,4.1\nC,3210 m\n").warnings


@pytest.mark.parametrize("kind", KINDS)
def test_a_workbook_is_read_as_it_shows(read, kind):
    rows = [
        ["from", "to", "dh_m", "date", "instrument"],
        [
            Cell(12.1, "0.00", "12.10"),
            Cell(7, '"BM"000', "BM007"),
            Cell(1.2345, "0.00", "1.23"),
            date(2024, 1, 31),
        ],
        ["A", "hidden", 9.0],
        struck("A", "struck", 9.0),
        [Cell(61237, "#,##0", "61,237"), Cell(5, "000", "005"), 0.5, None, *struck("old level")],
    ]
    table = read(workbook(kind, rows, hidden=[2], merged=[(1, 4, 3, 3)]), observations)
    day = datetime(2024, 1, 31)
    assert filled(table) == [["12.10", "BM007", 1.2345, day], ["61237", "005", 0.5, day, "old level"]]
    assert table.warnings == ["t: skipped as hidden: row 3.", "t: skipped as struck out: row 4."]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (12.1, "may have lost a zero"),
        (Cell(12.26, "0.0", "12.3"), "is stored as 12.26"),
        (date(2025, 3, 12), "a date"),
    ],
)
def test_a_name_that_a_workbook_has_damaged(read, kind, name, cause):
    with pytest.raises(RegistryError, match=f"row 3: .*{cause}"):
        read(workbook(kind, [["benchmark", "height_m"], [12.11, 1.5], [name, 2.5]]), control)


def test_an_angle_that_a_workbook_took_for_hours(read):
    cells = [
        Cell(timedelta(hours=h, minutes=m, seconds=s), "[h]:mm:ss") for h, m, s in ((59, 54, 36), (10, 45, 0))
    ]
    data = workbook("xlsx", [["benchmark", "lat", "lon"], ["A", *cells]])
    assert filled(read(data, benchmarks)) == [["A", pytest.approx(59.91), 10.75]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_workbook_that_is_cut_short_is_refused(read, kind):
    data = workbook(kind, [["benchmark"], *[[f"K{n}"] for n in range(300)]])
    with pytest.raises(RegistryError, match="not a readable"):
        read(data[: len(data) // 2], benchmarks)
