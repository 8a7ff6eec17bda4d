"""Level books, REC 500, Translev and STAR*NET, and intermediate sights. All files are synthetic."""

from datetime import date

import pytest

from registry.errors import RegistryError
from registry.formats.levels.dini import parse_dini
from registry.formats.levels.gsi import parse_gsi
from registry.formats.levels.level_book import read_level_book
from registry.formats.levels.sections import to_runs
from registry.formats.levels.starnet import parse_starnet
from registry.formats.levels.translev import parse_translev
from registry.formats.levels.turning_points import Choice, Registered
from registry.formats.tables.columns import ReadOptions
from support.level_files import Dini, Gsi, level, rec500, set_up, translev

BOOK = "Station,BS,IS,FS,RL\nA,1.5,,,10\nW,,1.0,,10.5\nCP1,1.6,,1.2,10.3\nB,,,1.1,10.8\n"


def runs(book):
    found = to_runs([book], Registered(), Choice(), intermediate_sights=True).runs
    return [(*run.ends, pytest.approx(run.dh_m, abs=1e-9), pytest.approx(run.distance_m)) for run in found]


@pytest.fixture
def book(tmp_path):
    def book(text, unit="m"):
        (tmp_path / "b").write_text(text)
        return read_level_book(tmp_path / "b", "b", ReadOptions(), unit)

    return book


@pytest.mark.parametrize(
    ("text", "length_m"),
    [
        ("Station,BS,FS\nA,1.5,\nTP1,,1.2\nTP1,1.6,\nB,,1.1\n", 0),
        ("Station,BS,FS\nA,1.5,\n,1.6,1.2\nB,,1.1\n,3.1,2.3\n", 0),
        ("Station,BS,FS\nA,1.5,\n1,,1.2\n,1.6,\nB,,1.1\nSum,3.1,2.3\n", 0),
        ("Sta,BS (mm),FS (mm),Dist (m)\nA,1500,,\n1,1600,1200,40\nB,,1100,60\n", 100),
        ("Sta,BS,FS,Dist\nA,1.5,,20\n1,,1.2,20\n1,1.6,,30\nB,,1.1,30\n", 100),
        ("Sta,BS,FS,BS dist,FS dist\nA,1.5,,20,\n1,1.6,1.2,30,20\nB,,1.1,,30\n", 100),
        ("Sta,BS,FS,Chainage\nA,1.5,,0\n1,1.6,1.2,40\nB,,1.1,100\n", 100),
        ("From,To,BS,FS,Dist\nA,1,1.5,1.2,40\n1,B,1.6,1.1,60\n", 100),
        ("Sta,BS,HI,FS,Elev\nA,1.5,11.5,,10\nTP 1,1.6,11.9,1.2,10.3\nB,,,1.1,10.8\n", 0),
        (
            "Sta,BS,FS,Rise,Fall\nA,1.5,,,\nCP,1.6,1.7,,0.2\nB,,0.6,1.0,\nTotals,3.1,2.3,1.0,0.2\nCheck,0.8,,0.8,\n",
            0,
        ),
    ],
)
def test_the_ways_to_keep_a_level_book(book, text, length_m):
    assert runs(book(text)) == [("A", "B", 0.8, length_m)]


def test_a_level_book_in_feet_with_a_last_set_up_of_intermediate_sights(book):
    text = "Station,BS,IS,FS\nA,7,,\nB,6,,2\nW1,,1,\nW2,,-4,\n"
    assert runs(book(text, "ft")) == [("A", "B", 1.524, 0), ("B", "W1", 1.524, 0), ("B", "W2", 3.048, 0)]
    with pytest.raises(RegistryError, match=r"row 2: .* hardly in metres"):
        book(text, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            BOOK.replace("1.2,10.3", "1.3,10.3"),
            "row 4: the height is given as 10.3, and the readings give 10.2",
        ),
        (BOOK + ",3.1,,2.4,\n", "row 6: the sum of foresight_m is given as 2.4, and the readings give 2.3"),
        (BOOK + "Sum,3.1,,2.4,\n", "row 6: the sum of foresight_m"),
        (
            "Sta,BS,HI,FS,Elev\nA,1.5,11.6,,10\nB,,,1.1,10.5\n",
            "row 2: the height of collimation is given as 11.6",
        ),
        ("Station,BS,FS\nA,1.5,1.2\nB,1.6,1.1\n", "row 2: no back sight comes before"),
        ("Station,BS,FS\nA,1.5,\n1,1.6,\nB,,1.1\n", "row 2: this back sight has no fore sight"),
        ("Sta,BS,FS,Dist\nA,1.5,,0\n1,1.6,1.2,40\nB,,1.1,100\n", "as a chainage does"),
    ],
)
def test_a_level_book_that_does_not_add_up(book, text, cause):
    with pytest.raises(RegistryError, match=cause):
        book(text)


@pytest.mark.parametrize("make", [Gsi, Dini])
def test_intermediate_sights_hang_on_the_last_benchmark(make):
    def sight(point, staff_m, height_m):
        if make is Gsi:
            file.block(point, w32=9, w333=staff_m, w83=height_m)
        else:
            file.point(point, ("Rz", staff_m), ("HD", 9.0), ("Z", height_m))

    file = make()
    file.start("A")
    set_up(file, "A", "1", 100, 0.5)
    sight("W1", 1.0, 100.75)
    set_up(file, "1", "B", 100.5, 0.2)
    file.sight("B", 1, "B", 1.3, 20)
    sight("W2", 1.1, 100.9)
    parse = parse_gsi if make is Gsi else parse_dini
    assert runs(parse(file.text(), "f")) == [("A", "B", 0.7, 80), ("A", "W1", 0.75, 29), ("B", "W2", 0.2, 29)]
    sight("W3", 1.1, 101.9)
    assert len(to_runs([parse(file.text(), "f")], Registered(), Choice()).runs) == 1
    with pytest.raises(RegistryError, match=r"the stored height of 'W3' is 1000\.00 mm off"):
        runs(parse(file.text(), "f"))


@pytest.mark.parametrize("method", ["BF", "BFFB", "aBF", "aBFFB"])
def test_points_with_no_names_and_no_stored_heights(method):
    file = level(Dini(), "A ? ? ? B", [0.1, 0.2, 0.4, 0.8], method)
    kept = [row.replace("?", " ") for row in file.rows if "|Z " not in row]
    text = "\n".join(f"For M5|Adr {number:5}{row[16:]}" for number, row in enumerate(kept, 1))
    assert runs(parse_dini(text, "f")) == [("A", "B", 1.5, 160)]


def test_rec_500_and_its_unit():
    text = rec500(level(Dini(german=True), "A 1 B", [0.5, 0.25], "BFFB"))
    assert runs(parse_dini(text, "f", "m")) == [("A", "B", 0.75, 80)]
    in_feet = "      0 Measurement units ft\n" + text
    assert runs(parse_dini(in_feet, "f")) == [("A", "B", 0.2286, 24.384)]
    with pytest.raises(RegistryError, match="states the unit ft"):
        parse_dini(in_feet, "f", "m")
    with pytest.raises(RegistryError, match=r"line 3: .* cut or edited"):
        parse_dini(text.replace("1.74990", "1.7x990"), "f")


def test_translev_runs_have_their_dates_and_their_sums_are_checked():
    text = translev(((1, "Y 21 RESET"), (2, "7"), 170529, [0.5, -0.2, 0.1])).replace("\r", "")
    assert runs(found := parse_translev(text, "f")) == [("Y 21 RESET", "7", 0.4, 240)]
    assert found.lines[0].date == date(2017, 5, 29)
    for old, new, cause in [
        ("1.75000", "1.76000", "10.00 mm off its readings"),
        ("S  2", "X  2", "should have 3 set-ups"),
    ]:
        with pytest.raises(RegistryError, match=f"line 7: .*{cause}"):
            parse_translev(text.replace(old, new), "f")


def test_starnet_records_and_options():
    text = "E A 100 !\nE B 50\n.SEP /\nL A/B-1 3.937 3937 # road\n.DATA OFF\nL A/C 9 9\n.DATA ON\n"
    text += "L A/D 1 9 *\nD A/B 5\n"
    found = parse_starnet(text, "f", "us-ft", None)
    assert runs(found) == [("A", "B-1", 1.2, 1200)]
    assert [(held.point, held.height_m, held.sd_m) for held in found.held] == [
        ("A", pytest.approx(30.480061), None)
    ]
    assert [warning.rpartition(" ")[2] for warning in found.warnings] == ["2.", "6.", "8.", "9."]


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("L A-B 1.5 310", None, "states no unit"),
        ("L A-B 1.5 3", "m", "may count turns"),
        ("L A-B-1 1.5 310", "m", "line 1: write a level record as"),
        ("L A-B 1.5 310 !", "m", "cannot be fixed"),
        (".UNITS Feet\nL A-B 1.5 310", "m", "line 1: the unit 'Feet' is not one of"),
        (".INCLUDE other.dat\nL A-B 1.5 310", "m", "line 1: the option .INCLUDE is not read"),
    ],
)
def test_starnet_that_leaves_something_open(text, unit, cause):
    with pytest.raises(RegistryError, match=cause):
        parse_starnet(text, "f", unit, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Dist\nA,1.5,,0\n1,1.6,1.2,60\nB,,1.1,120\nC,1.1,,0\n1,1.2,1.3,45\nD,,1.3,90", "as a chainage"),
        ("Dist\nA,1.5,,0\n1,1.6,1.2,60\nB,1.1,1.1,120\n2,1.2,1.3,60\nA,,1.3,0", "as a chainage"),
        ("Dist\nA,1.5,,\n1,1,1,60\n2,1,1,120\nB,1,1,180\n3,1,1,50\n4,1,1,110\nC,,1,170", "as a chainage"),
        ("Note\nA,1.5,,\nB,0.000,1.1,\nC,1.1,0.000,\nD,,1.3,", "row 3: a reading is exactly 0"),
        ("IS,Note\nA,1.5,,,\nRoof,,,2.1,inverted staff\nB,,1.2,,", "row 3: .* inverted staff"),
    ],
)
def test_a_book_that_may_mean_something_else_is_refused(book, text, cause):
    with pytest.raises(RegistryError, match=cause):
        book(f"Sta,BS,FS,{text}")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Dist\nA,1.5,,\n1,1.6,1.2,60\nB,1,1.1,120\n2,1.2,1.3,45\nC,,1.3,90", "as a chainage"),
        (
            "Chainage\nA,1.5,,0\nB,1.6,1.2,180\nTP1,1,1.1,60\nC,,1.3,120",
            "row 4: the chainage was read as turning",
        ),
        ("Dist\nA,1.5,,\nB,,0,60", "row 3: a reading is exactly 0"),
        ("Dist\nA,1.5,,0\n1,1.6,1.2,50\n2,1,1.1,60\nB,,1.3,40", ""),
        ("IS\nA,1.5,,\nRoof (inverted),,,-2.1\nB,,1.2,", ""),
    ],
)
def test_what_a_book_is_warned_of(book, text, warning):
    warnings = book(f"Sta,BS,FS,{text}").warnings
    assert warning in warnings[0] if warning else not warnings


@pytest.mark.parametrize("name", ["T.P. #1", "C.P.(2)", "TP-A", "TP 2a", "Peg", "Turn 1"])
def test_the_free_names_of_turning_points(book, name):
    read = book(f"Sta,BS,FS\nA,1.5,\n{name},1.6,1.2\nB,,1.1")
    assert runs(read) == [("A", "B", 0.8, 0)]
    assert len(to_runs([read], Registered({name}), Choice()).runs) == 2
    assert runs(book(f"Sta,BS,FS\nA,1.5,\n{name},,1.2")) == [("A", name, 0.3, 0)]


@pytest.mark.parametrize(
    "text",
    [
        "BS dist,FS dist\nA,1.5,,30,\nTP1,1.6,1.2,,30\nTP2,1,1,,\nB,,1.1,,",
        "Dist\nA,1.5,,\nTP1,1.6,1.2,60\nTP2,1,1,\nB,,1.1,60",
        "Dist\nA,1.5,,\nTP1,1.6,1.2,\nTP2,1,1,\nB,,1.1,180",
    ],
)
def test_missing_lengths_do_not_shorten_a_run(book, text):
    assert runs(book(f"Sta,BS,FS,{text}")) == [("A", "B", 0.8, 180)]
