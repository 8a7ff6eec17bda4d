import csv
import hashlib
import io
import zipfile
from datetime import date, datetime
from importlib.resources import files

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.tables.columns import Column, ReadOptions
from registry.formats.tables.reader import read_table
from support.table_forms import FORMS, TEXT_COLUMNS, save_as

DATA = files("registry.demo") / "data"
COLUMNS = [
    Column("benchmark", "text", required=True),
    Column("name", "text"),
    Column("latitude", "latitude"),
    Column("longitude", "longitude"),
    Column("height_m", limits=(-500, 9000), hint="Is it in millimetres?"),
    Column("distance_m", positive=True),
    Column("distance_km", positive=True),
    Column("gravity_mgal"),
    Column("value", whole_thousands=True),
    Column("date", "date"),
    Column("order", "text", choices={"first": "first", "1": "first", "second order": "second"}),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, COLUMNS, ReadOptions(**options))
        table.problems.raise_if_any()
        return table

    return read


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def column_of(read, name, cells, separator=";", **options):
    text = f"benchmark{separator}{name}\n" + "".join(f"A{separator}{cell}\n" for cell in cells)
    return read(text, **options).frame[name].tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["benchmarks", "control", "observations"])
def test_each_form_of_the_norwegian_files_gives_the_same_doubles(name, form, tmp_path):
    source = DATA / "nn2000" / f"{name}.csv"
    header, *rows = csv.reader(source.read_text("utf-8").splitlines())
    kinds = dict.fromkeys(TEXT_COLUMNS, "text") | {"latitude": "latitude", "longitude": "longitude"}
    columns = [
        Column(
            h, kinds.get(h, "number"), required=h == "benchmark", limits=(-9000, 9000) if "gpu" in h else None
        )
        for h in header
    ]
    table = read_table(save_as(form, source, tmp_path), columns)
    table.problems.raise_if_any()
    for heading, cells in zip(header, zip(*rows, strict=True), strict=True):
        expected = [cell if heading in TEXT_COLUMNS else float(cell or "nan") for cell in cells]
        np.testing.assert_array_equal(table.frame[heading].tolist(), expected)
    assert all("Windows-1252" in warning for warning in table.warnings)


def test_printed_degrees_minutes_and_seconds_match_the_decimal_table():
    printed = read_table(DATA / "euvn" / "stations_dms.csv", COLUMNS).frame.set_index("benchmark")
    decimal = pd.read_csv(DATA / "euvn" / "stations.csv").set_index("benchmark")
    for name in ("latitude", "longitude"):
        np.testing.assert_allclose(printed[name], decimal[name][printed.index], rtol=0, atol=1e-9)


def test_a_table_has_every_column_and_the_rows_that_the_user_sees(read):
    text = "Title\n\nbenchmark,remark,\n007,x,\n\nNA,y,z\n1e5,,\n"
    table = read(text)
    assert table.frame["benchmark"].to_dict() == {4: "007", 6: "NA", 7: "1e5"}
    assert list(table.frame) == [column.name for column in COLUMNS]
    assert table.frame["name"].tolist() == [None] * 3
    assert table.frame[["date", "value"]].isna().all(axis=None)
    assert table.present == {"benchmark"}
    assert table.sha256 == hashlib.sha256(text.encode()).hexdigest()
    assert table.warnings == [
        "t.csv: the column 'remark' is unknown and was not read.",
        "t.csv: column 3 has no heading and was not read.",
    ]


def test_all_bad_rows_are_listed_at_once(read):
    with pytest.raises(RegistryError) as error:
        read("benchmark,height_m,distance_m,latitude\nA,x,1,\n,1,0,\nB,12345,1.5,91\nC,1,5,1,60\nD,1,1,1\n")
    assert str(error.value).splitlines() == [
        "t.csv has 6 problems:",
        "t.csv, row 2: height_m is 'x', which is not a number",
        "t.csv, row 3: benchmark is empty",
        "t.csv, row 3: distance_m is '0', which must be greater than zero",
        "t.csv, row 4: height_m is '12345', which is outside -500 to 9000. Is it in millimetres?",
        "t.csv, row 4: latitude is '91', which is outside -90 to 90",
        "t.csv, row 5: has 5 cells, but the header has 4. "
        "Does a decimal comma or a comma in a text need quotation marks around its cell?",
    ]


@pytest.mark.parametrize(
    "cell",
    [
        "nan",
        "NaN",
        "-inf",
        "Infinity",
        "1e999",
        "True",
        "n/a",
        "1_000",
        "0x10",
        "(1.5)",
        "1.5-",
        "1.2.3",
        "12²",
        "1 2",
    ],
)
def test_what_is_not_a_number_is_a_bad_cell(read, cell):
    with pytest.raises(RegistryError, match="row 2: value is"):
        column_of(read, "value", [cell])


@pytest.mark.parametrize(
    ("cells", "separator", "options", "expected"),
    [
        (["1,234", "5,678"], ";", {}, [1.234, 5.678]),
        (["1,234", "0,5"], "\t", {}, [1.234, 0.5]),
        (["1.234", "5.678"], ";", {}, [1.234, 5.678]),
        (["1,234", "1,234.5"], ";", {}, [1234, 1234.5]),
        (["1.234", "1.234,5"], ";", {}, [1234, 1234.5]),
        (["1\u00a0234,5", "1 234", "1'234'567"], ";", {}, [1234.5, 1234, 1234567]),
        (["1,234"], "\t", {"decimal": "comma"}, [1.234]),
        (["1,234"], ";", {"decimal": "point"}, [1234]),
        (["1.234", "17.710"], ";", {"decimal": "comma"}, [1234, 17710]),
        (["−1.5", "–2", "１２", "+.5"], ";", {}, [-1.5, -2, 12, 0.5]),
    ],
)
def test_decimal_marks(read, cells, separator, options, expected):
    assert column_of(read, "value", cells, separator, **options) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("benchmark\tvalue\nA\t1,234\n", "could be 1.234 or 1234.*--decimal"),
        ("benchmark;value;distance_m\nA;0,5;17.710\n", "could be 17.71 or 17710"),
        ('benchmark,value,distance_m\nA,0.5,"17,710"\n', "could be 17.71 or 17710"),
        ("benchmark;value\nA;1.5\nB;2.5\nC;3,5\n", "row 4.*has a decimal comma"),
        ("benchmark,height_m\nA,12 mm\n", "not in the column's unit"),
        ("benchmark,distance\nA,1\n", "could mean distance_m or distance_km"),
        ("benchmark,height (ft)\nA,1000\n", "does not say which"),
        ("benchmark,value,Value\nA,1,2\n", "has value twice"),
        ("name,value\nA,1\n", "no column benchmark.*'name', 'value'"),
        ("A,1\nB,2\n", "no header"),
        ("benchmark,value\n", "no rows"),
        ("", "is empty"),
        (" \n\n", "is empty"),
        ('benchmark,name\nA,"open\nB,x\n', "row 2: a quotation mark is never closed"),
        ('benchmark,name\nA,"two\nlines"\n', "row 2.*line break"),
        ("benchmark,value\n#N/A,1\n", "spreadsheet error"),
        ("benchmark value height_m\nA 1\n", "row 2: has 2 cells.*write - for an empty cell"),
        ("benchmark,height_m\nA,1.5\nB,2\nTotal,3.8\n", "row 4: .*total"),
        ("benchmark,order\nA,third\n", "not one of first, second"),
        ("benchmark\nÆ1\n".encode() + "Ø2\n".encode("cp1252"), "mixes encodings: line 2 .* line 3"),
        ("benchmark\nРепер\n".encode("cp1251"), "line 2.*--encoding"),
        (b"\xd0\xcf\x11\xe0 and so on", "old xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(RegistryError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("cells", "options"),
    [(["0.5", "1,234"], {}), (["0.5", "1,234"], {"decimal": "point"}), (["1,234.5", "1,234"], {})],
)
def test_a_stray_decimal_comma_never_makes_a_height_a_thousand_times_larger(read, cells, options):
    with pytest.raises(RegistryError, match=r"row 3: height_m is '1,234', which could be 1\.234 or 1234"):
        column_of(read, "height_m", cells, **options)


def test_a_thousands_mark_that_could_be_a_decimal_mark_is_reported(read):
    table = read("benchmark;value;height (mm)\nA;17,710;1,234\n", decimal="point")
    assert table.frame.loc[2, ["value", "height_m"]].tolist() == [17710, 1.234]
    assert table.warnings[0] == "t.csv: value has a thousands mark in row 2: 17,710 was read as 17710."


def test_a_decimal_comma_cannot_push_cells_into_an_empty_last_column(read):
    with pytest.raises(RegistryError, match="row 3: has 5 cells, but the header has 4"):
        read("benchmark,height_m,distance_m,value\nA,1.5,900,\nB,1,234,900,\n")


def test_a_stated_unit_is_converted_exactly(read):
    frame = read("benchmark,Height [mm],gravity (m/s²),distance in km\nA,1234.7,9.8191234,0.1\n").frame
    assert frame.loc[2, ["height_m", "gravity_mgal", "distance_km"]].tolist() == [1.2347, 981912.34, 0.1]
    assert read("benchmark,height,distance\n-,mm,m\nA,1500,3\n").frame["height_m"].tolist() == [1.5]
    assert column_of(read, "height_m", ["1.5 m", "2m"]) == [1.5, 2]


def test_a_heading_with_no_unit_is_reported(read):
    assert read("benchmark,height\nA,1\n").warnings == [
        "t.csv: the column 'height' states no unit and was read as height_m."
    ]


def test_column_option_maps_any_heading(read):
    table = read("Nr,h,H,height_m\nA,1,2,3\n", columns={"benchmark": "nr", "height_m": "H", "value": "h"})
    assert table.frame.loc[2, ["benchmark", "value", "height_m"]].tolist() == ["A", 1, 2]
    assert "'height_m' is unknown" in table.warnings[0]
    with pytest.raises(RegistryError, match="no such heading"):
        read("benchmark\nA\n", columns={"value": "v"})
    with pytest.raises(RegistryError, match="no column 'hight'"):
        read("benchmark\nA\n", columns={"hight": "v"})


@pytest.mark.parametrize("heading", ["H (0.1 mm)", "H 1/10 mm", "H_10mm", "Hmm", "H(mm) corr", "H_mm/km"])
def test_a_mapped_heading_with_an_unclear_unit_is_refused(read, heading):
    with pytest.raises(RegistryError, match="states a unit that cannot be read as height_m"):
        read(f"benchmark,{heading}\nA,120\n", columns={"height_m": heading})


@pytest.mark.parametrize(("heading", "metres"), [("H_dm", 12), ("H 2010 mm", 0.12), ("H (m) corr", 120)])
def test_a_mapped_heading_with_a_clear_unit_is_converted(read, heading, metres):
    table = read(f"benchmark,{heading}\nA,120\n", columns={"height_m": heading})
    assert table.frame["height_m"].tolist() == [metres]


def test_a_column_of_the_right_name_goes_before_a_synonym(read):
    table = read("id,benchmark\n1,A\n")
    assert table.frame["benchmark"].tolist() == ["A"]
    assert "'id'" in table.warnings[0]


def test_text_that_looks_the_same_is_the_same(read):
    cells = ["Å 1", "A\u030a 1", " Å\u00a01\u200b", '"=""007"""', "'=A1", "#12"]
    assert column_of(read, "name", cells) == ["Å 1", "Å 1", "Å 1", "007", "=A1", "#12"]
    assert column_of(read, "name", ["Ø 1", "Æ "]) == ["Ø 1", "Æ"]
    assert column_of(read, "order", ["FIRST", "1.", "1.0", "Second-order"]) == ["first"] * 3 + ["second"]
    assert read("benchmark\nРепер\n".encode("cp1251"), encoding="cp1251").frame["benchmark"][2] == "Репер"


def test_rows_that_are_passed_over_are_reported(read):
    table = read("B,2\nbenchmark,value\n# a remark\nD,1\nbenchmark,value\nC\n")
    assert table.frame["benchmark"].to_dict() == {4: "D", 6: "C"}
    assert [warning.split(": ", 1)[1][:25] for warning in table.warnings] == [
        "row 1 is above the header",
        "skipped as comments: row ",
        "fewer cells than the head",
    ]


def test_cells_between_spaces(read):
    frame = read('# benchmark name lat lon height (m)\n"A 1" - 59 54 36 -0 30 0 1.5\nB x 60 10 -\n').frame
    assert frame[["benchmark", "name", "latitude", "longitude"]].to_numpy().tolist() == [
        ["A 1", None, 59.91, -0.5],
        ["B", "x", 60, 10],
    ]
    frame = read("Point id  Name       Value  Height m\n--------\nA         Old mill          1.5\n").frame
    assert frame.loc[3, ["name", "height_m"]].tolist() == ["Old mill", 1.5]


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("-0 33 42.64376", -(33 / 60 + 42.64376 / 3600)),
        ("13 41 .37626", 13 + 41 / 60 + 0.37626 / 3600),
        ("10°45′00,0″ E", 10.75),
        ("W 10:45", -10.75),
        ("10º 45.6' V", -10.76),
        ("−10,75°", -10.75),
    ],
)
def test_angles(read, cell, degrees):
    assert column_of(read, "longitude", [cell]) == [pytest.approx(degrees, abs=1e-13)]


@pytest.mark.parametrize("cell", ["10 60 0", "10.5 30", "-10 30 W", "59 54 N", "10 -30 0", "east", "104500"])
def test_bad_angles(read, cell):
    with pytest.raises(RegistryError, match="row 2: longitude"):
        column_of(read, "longitude", [cell])


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "2024/1/31", "20240131", "31.01.2024", "31/01/2024", "1/31/2024", "31-Jan-2024"),
        *("31. januar 2024", "January 31st, 2024", "2024-01-31 00:00:00", "2024-01-31T05:30+05:30"),
        "1/31/2024 12:00 AM",
    ],
)
def test_date_spellings(read, cell):
    assert column_of(read, "date", [cell]) == [pd.Timestamp(2024, 1, 31)]


def test_the_order_of_day_and_month_is_never_guessed(read):
    assert column_of(read, "date", ["01/02/2024", "13/02/2024"])[0] == pd.Timestamp(2024, 2, 1)
    assert column_of(read, "date", ["01/02/2024", "02/13/2024"])[0] == pd.Timestamp(2024, 1, 2)
    assert column_of(read, "date", ["01/02/2024"], date_order="mdy") == [pd.Timestamp(2024, 1, 2)]
    for cells, cause in [
        (["01/02/2024"], "--date-order"),
        (["13/02/2024", "02/13/2024"], "some dates start with the day"),
        (["31.01.24"], "four-digit year"),
        (["2023-02-29"], "not in the calendar"),
        (["45322"], "day number"),
    ]:
        with pytest.raises(RegistryError, match=cause):
            column_of(read, "date", cells)


def test_workbook_cells(read):
    book = workbook(
        [["benchmark", "value", "date"], [7, 1.234, date(2024, 1, 31)], [], [61237, "0,5", "1.2.2024"]]
    )
    book.worksheets[0]["A2"].number_format = "000"
    assert read(saved(book)).frame[["benchmark", "value", "date"]].T.to_dict("list") == {
        2: ["007", 1.234, pd.Timestamp(2024, 1, 31)],
        4: ["61237", 0.5, pd.Timestamp(2024, 2, 1)],
    }


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([datetime(1927, 1, 1), 1], "turned into a date"),
        (["A", "=1+1"], "formula with no stored result"),
        (["A", True], "not a number"),
        (["A", datetime(2024, 5, 1)], "not a number"),
    ],
)
def test_what_a_spreadsheet_has_spoilt(read, row, cause):
    with pytest.raises(RegistryError, match=f"row 2: .*{cause}"):
        read(saved(workbook([["benchmark", "value"], row])))


def test_a_merged_cell_counts_for_all_its_rows(read):
    book = workbook([["benchmark", "value"], ["A", 1.5], ["B", None], ["C", None]])
    book.worksheets[0].merge_cells("B2:B3")
    np.testing.assert_array_equal(read(saved(book)).frame["value"], [1.5, 1.5, np.nan])


def test_two_sheets_with_the_table_need_a_choice(read):
    data = saved(workbook([["benchmark"], ["A"]], [["benchmark"], ["B"]]))
    with pytest.raises(RegistryError, match=r"several sheets.*--sheet"):
        read(data)
    assert read(data, sheet="sheet1").frame["benchmark"].tolist() == ["B"]


def test_a_workbook_with_entities_is_refused(read):
    source, changed = zipfile.ZipFile(io.BytesIO(saved(workbook([["benchmark"], ["Zed"]])))), io.BytesIO()
    with zipfile.ZipFile(changed, "w") as archive:
        for member in source.namelist():
            part = source.read(member)
            if b"Zed" in part:
                part = b'<!DOCTYPE x [<!ENTITY e "expanded">]>' + part.replace(b"Zed", b"&e;")
            archive.writestr(member, part)
    with pytest.raises(RegistryError, match="not a readable xlsx"):
        read(changed.getvalue())


def test_limits(read, monkeypatch):
    with pytest.raises(RegistryError, match="limit of 1000 columns"):
        read("benchmark" + ",x" * 1000 + "\nA\n")
    data = saved(workbook([["benchmark"], *[["A"]] * 2000]))
    monkeypatch.setattr(limits, "TABLE_BYTES", len(data) + 1)
    with pytest.raises(RegistryError, match="unpacks to more than the limit"):
        read(data)
    with pytest.raises(RegistryError, match="larger than the limit"):
        read("benchmark\n" + "A\n" * len(data))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
@example([0.1 + 0.2, 5e-324, 1.7976931348623157e308, 9007199254740993.0])
def test_any_double_is_read_back_exactly_by_both_parsers(read, values):
    assert column_of(read, "value", map(repr, values), ",") == values
    assert column_of(read, "value", (repr(value).replace(".", ",") for value in values), ";") == values


@given(
    st.integers(-179, 179),
    st.integers(0, 59),
    st.integers(0, 59_999),
    st.sampled_from(["{} {} {}", "{}°{}'{}\""]),
)
def test_any_angle(read, degrees, minutes, milliseconds, pattern):
    expected = np.copysign(abs(degrees) + minutes / 60 + milliseconds / 3.6e6, degrees)
    cell = pattern.format(degrees, minutes, milliseconds / 1000)
    assert column_of(read, "longitude", [cell]) == [pytest.approx(expected, abs=1e-12)]


@given(
    st.dates(date(1800, 1, 1), date(2100, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]),
)
def test_any_date(read, day, pattern):
    assert column_of(read, "date", [day.strftime(pattern)]) == [pd.Timestamp(day)]


@settings(max_examples=150)
@given(
    st.sampled_from([",", ";", "\t", " ", "  "]),
    st.lists(
        st.sampled_from([*"\n\n\"#-.,;\t 0179eA°'/:\0\rØ", "SEP", "SEP", "nan", "1,234", "2024-01-31"]),
        max_size=30,
    ),
)
def test_any_text_is_read_or_refused_with_a_message(read, separator, pieces):
    text = "benchmarkSEPvalueSEPlatSEPdate\n" + "".join(pieces)
    try:
        frame = read(text.replace("SEP", separator)).frame
    except RegistryError as error:
        assert "t.csv" in str(error)
    else:
        assert frame["benchmark"].notna().all()
        assert not np.isinf(frame["value"]).any()


@settings(max_examples=25)
@given(
    st.lists(
        # A name that ends in = is the label of a total.
        st.tuples(
            st.text("0189AØ.=e-", max_size=5).map(lambda end: "Ø" + end.rstrip("=")),
            st.floats(-1e9, 1e9, width=32),
        ),
        min_size=1,
        max_size=5,
    )
)
def test_any_workbook_keeps_its_text_and_its_numbers(read, rows):
    book = workbook([["benchmark", "value"], *rows])
    for cell in book.worksheets[0]["A"]:
        cell.data_type = "s"
    frame = read(saved(book)).frame
    assert frame["benchmark"].tolist() == [name for name, _ in rows]
    assert frame["value"].tolist() == pytest.approx([value for _, value in rows], rel=1e-14)


@settings(max_examples=60)
@given(
    st.sampled_from(["sheet1", "workbook.xml", "styles"]),
    st.integers(0, 10_000),
    st.text('<>/"9A-', max_size=2),
)
def test_any_damage_to_a_workbook_is_read_or_refused_with_a_message(read, part, position, inserted):
    source = zipfile.ZipFile(io.BytesIO(saved(workbook([["benchmark", "value"], ["A", 1.5], ["B", 2]]))))
    with zipfile.ZipFile(changed := io.BytesIO(), "w") as archive:
        for member in source.namelist():
            text = source.read(member).decode()
            at = position % len(text)
            archive.writestr(member, text[:at] + inserted + text[at + 1 :] if part in member else text)
    try:
        frame = read(changed.getvalue()).frame
    except RegistryError as error:
        assert "t.csv" in str(error)
    else:
        assert frame["benchmark"].notna().all()
