import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support.registries import DATA

MARKS = "benchmark,latitude,longitude,aliases\nA,60,10,old-A|a1\nB,60.01,10,\nC,60.02,10,\n007,60.03,10,"
LINES = "from,to,dh_m,distance_m\nA,B,1.5,1100\nB,C,2.5,1100\nC,A,-4.001,2200"
HEADER = "from,to,dh_m,distance_m,sd_m\nA,B,1,1100,\n"


def stored(registry):
    tables = ("revision", "benchmark", "benchmark_version", "network", "observation", "control", "gravity")
    return [registry.value(f"SELECT count(*) FROM core.{table}") for table in tables]


@pytest.fixture(scope="module")
def marks(module_registry):
    module_registry.load("benchmarks", MARKS)
    return module_registry


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("observations", HEADER + "B,7,1,1000,", "'7' is unknown. Did you mean '007'?"),
        ("observations", HEADER + "B,B,1,1000,", "same benchmark"),
        ("observations", HEADER + "A,old-A,1,1000,", "same benchmark"),
        ("observations", HEADER + "B,C,1,1000,0", "sd_m is '0', which must be greater than zero"),
        ("observations", HEADER + "B,C,1,1000,-0.001", "greater than zero"),
        ("observations", HEADER + "B,C,1,0,", "distance_m is '0'"),
        ("observations", HEADER + "B,C,1,-5,", "distance_m is '-5'"),
        ("observations", HEADER + "B,C,NaN,1000,", "dh_m is 'NaN'"),
        ("observations", HEADER + "B,C,,1000,", "give one of"),
        ("observations", HEADER + "B,C,1,,", "a distance or a standard error"),
        (
            "observations",
            "from,to,forward_m,back_m,distance_m\nA,B,1,-1,1100\nB,C,1,1,1100",
            "opposite signs",
        ),
        (
            "benchmarks",
            "benchmark,latitude,longitude\nD,60,10\nD,61,10",
            "also in row 2, with different values",
        ),
        ("benchmarks", "benchmark,latitude,longitude\nD,60,10\nE,91,10", "latitude is '91'"),
        ("benchmarks", "benchmark,latitude,longitude\nD,60,10\nE,61,", "both latitude and longitude"),
        ("benchmarks", "benchmark,aliases\nD,d\nE,A", "already names another benchmark"),
        ("control", "benchmark,height_m\nA,1\nold-A,2", "also in row 2, with different values"),
        ("control", "benchmark,height_m,sd_gpu\nA,1,\nB,2,0.001", "unit of the value"),
        ("gravity", "benchmark,gravity_mgal\nA,981900\nB,9.819", "Gravity is in mGal"),
        ("gravity", "benchmark,gravity_mgal\nA,981900\n,981900", "give a benchmark, or latitude"),
    ],
)
def test_bad_input_names_file_row_and_cause_and_stores_nothing(marks, kind, text, cause):
    before = stored(marks)
    options = ("--network", "net") if kind in ("observations", "control") else ()
    message = marks.refuses("import", kind, marks.file("bad.csv", text), *options)
    assert "bad.csv, row 3: " in message
    assert cause in message
    assert stored(marks) == before


def test_all_bad_rows_are_listed_at_once(marks):
    path = marks.file("bad.csv", HEADER + "B,X,1,1000,\nB,B,1,1000,\nB,C,x,1000,")
    message = marks.refuses("import", "observations", path, "--network", "net")
    assert all(f"row {row}:" in message for row in (3, 4, 5))


def test_a_dry_run_counts_and_stores_nothing(registry):
    report = registry.load("observations", LINES, "--dry-run")
    assert (report["added"], report["benchmarks_created"], report["revision"]) == (3, 3, None)
    assert not any(stored(registry))


def test_a_file_that_comes_again_changes_nothing_even_after_amendments(registry):
    registry.load("observations", LINES)
    registry("amend", "observation", 1, "--set", "dh_m=1.501", "--reason", "misread")
    registry("retire", "observation", 2, "--reason", "unstable")
    before = stored(registry)
    assert registry.load("observations", LINES)["already_in_revision"] == 1
    assert registry.load("observations", LINES.replace(",", ";"))["unchanged"] == 3
    assert stored(registry) == before


def test_a_grown_file_adds_its_new_rows_and_an_edited_one_is_refused(registry):
    registry.load("observations", LINES)
    assert registry.load("observations", LINES + "\nA,B,1.5,1100\nA,B,1.502,1100")["added"] == 2
    edited = registry.file("edited.csv", LINES.replace("2.5", "2.6"))
    assert "row 3: this looks like an edit of observation 2" in registry.refuses(
        "import", "observations", edited, "--network", "net"
    )
    assert registry("import", "observations", edited, "--network", "net", "--again")["added"] == 1


def test_stored_readings_that_come_again_in_another_form_are_not_counted_twice(registry):
    def again(text, *options, run=registry.refuses):
        return run("import", "observations", registry.file("o.csv", text), "--network", "net", *options)

    table = "from,to,dh_m,distance_km,Aar\nA,B,1,1,1950\nB,C,2,1,1950"
    registry.load("observations", table)
    assert "row 3: this looks like an edit of observation 2" in again(table, "--column", "year=Aar")
    registry("retire", "observation", 1, 2, "--reason", "No year")
    assert again(table, "--column", "year=Aar", run=registry)["added"] == 2
    head = "from,to,dh_m,distance_km,year\nA,B,1,1,1950\n"
    assert "lacks observation 4" in again(head + "B,C,2.1,1,1951", run=registry)["warnings"][0]
    relevelled = again("from,to,dh_m,distance_km,year\nA,B,1,1,1990\nB,C,2,1,1990", run=registry)
    assert "measure the same as observation 3, 4" in relevelled["warnings"][0]
    assert registry.value("SELECT count(*) FROM analysis.observation") == 5


@pytest.mark.parametrize(
    ("table", "outcome"),
    [
        ("forward_m,back_m,year\nA,B,1,1.0002,-1,1950\nB,C,1,2,-2,1950\nA,C,1,3,-3,1950", "refused"),
        ("dh_m,line\nA,B,1,1.0001,7", "warned"),
        ("dh_m,line\nB,A,1,-1.00012,7", "warned"),
        ("dh_m,line\nB,A,1,-1.0008,7", "taken"),
    ],
)
def test_a_stored_section_is_recognised_however_it_is_written(registry, table, outcome):
    registry.load("benchmarks", "benchmark\nC")
    registry.load("observations", "from,to,distance_km,forward_m,back_m\nA,B,1,1.0002,-1")
    file = registry.file("o.csv", f"from,to,distance_km,{table}")
    result = registry.invoke("import", "observations", file, "--network", "net")
    assert (result.exit_code != 0, "observation 1" in result.stderr) == (
        outcome == "refused",
        outcome != "taken",
    )


def test_a_date_tells_a_relevelling_from_a_stored_year(registry):
    registry.load("observations", "from,to,dh_m,distance_km,year\nA,B,1,1,1990")
    assert registry.load("observations", "from,to,dh_m,distance_km,date\nA,B,1,1,2020-06-01")["added"] == 1


def test_a_retired_row_comes_back_only_on_purpose_and_never_unnoticed(registry):
    head, rows = "from,to,dh_m,distance_km,line\n", "A,B,1,1,\nB,C,2,1,"
    registry.load("observations", head + rows)
    registry("retire", "observation", 2, "--reason", "Blunder")
    kept_out = registry.load("observations", head + rows, "--again")
    assert kept_out["added"] == 0 and "are the retired observation 2" in kept_out["warnings"][0]
    assert [registry.load("observations", head + "B,C,2,1,", "--again")["added"] for _ in range(2)] == [1, 0]
    registry("retire", "observation", 3, "--reason", "Blunder after all")
    assert (
        "values of the retired observation 2"
        in registry.load("observations", head + rows + "7")["warnings"][0]
    )


def test_a_correlated_observation_is_not_turned_round(registry):
    gama = """<gama-local><network><points-observations><point id="A" z="100" fix="z"/><point id="B" adj="z"/>
        <height-differences><dh from="A" to="B" val="1.0"/><dh from="A" to="B" val="1.001"/>
        <cov-mat dim="2" band="1">1 0.5 2</cov-mat></height-differences></points-observations></network></gama-local>"""
    registry("import", "gama", registry.file("net.gkf", gama), "--network", "net", "--create-benchmarks")
    turn = ("--set", "from=B", "--set", "to=A", "--set", "dh_m=-1", "--reason", "Same")
    assert "cannot be turned round" in registry.refuses("amend", "observation", 1, *turn)


def test_new_values_supersede_and_absent_columns_are_kept(registry):
    registry.load("benchmarks", MARKS)
    report = registry.load("benchmarks", "benchmark,name\nold-A,Church\nD,Bridge")
    assert (report["added"], report["changed"]) == (1, 1)
    assert registry.rows("SELECT name, latitude, aliases FROM analysis.benchmark WHERE benchmark = 'A'") == [
        {"name": "Church", "latitude": 60, "aliases": "a1|old-A"}
    ]
    assert (
        registry.value("SELECT closed_as FROM analysis.benchmark_history WHERE closed_revision = 2")
        == "superseded"
    )


def test_map_coordinates_become_the_published_positions(registry):
    path = DATA / "nn2000" / "border_points_utm32.csv"
    assert "--crs" in registry.refuses("import", "benchmarks", path)
    swapped = ("--column", "north_m=east_m", "--column", "east_m=north_m")
    assert "swapped" in registry.refuses("import", "benchmarks", path, "--crs", "EPSG:25832", *swapped)
    registry("import", "benchmarks", path, "--crs", "EPSG:25832")
    ours = registry.frame("SELECT benchmark, latitude, longitude FROM analysis.benchmark").set_index(
        "benchmark"
    )
    given = pd.read_csv(DATA / "nn2000" / "benchmarks.csv", dtype={"benchmark": str}, index_col=0)
    assert_allclose(ours, given.loc[ours.index, ours.columns], atol=1e-7, rtol=0)


def test_amendments_are_checked_like_imports_and_keep_the_old_row(registry):
    registry.load("observations", LINES)
    amend = ("amend", "observation", 1, "--reason", "O'Brien; DROP TABLE x", "--set")
    assert "greater than zero" in registry.refuses(*amend, "distance_m=0")
    assert "same benchmark" in registry.refuses(*amend, "to=A")
    assert "cannot be set" in registry.refuses(*amend, "dh=1")
    assert "dh_m" in registry.refuses(*amend, "dh_m=1,234")
    assert registry(*amend, "dh_m=1.5")["revision"] is None
    assert registry(*amend, "dh_m=-1.234", "--set", "line==1+1")["revision"] == 2
    history = "SELECT dh_m, line, closed_as, source_row FROM analysis.observation_history"
    history += " WHERE observation_id = 1 ORDER BY id"
    assert [tuple(row.values()) for row in registry.rows(history)] == [
        (1.5, None, "corrected", 2),
        (-1.234, "=1+1", None, 2),
    ]
    assert (
        registry.value("SELECT reason FROM analysis.revision WHERE revision = 2") == "O'Brien; DROP TABLE x"
    )


def test_control_gravity_and_benchmarks_can_be_amended_and_retired(registry):
    registry.load("benchmarks", MARKS)
    registry.load("control", "benchmark,height_m\nA,10")
    registry.load("gravity", "benchmark,gravity_mgal\nA,981900")
    why = ("--reason", "test")
    registry("amend", "control", "a1", "--network", "net", "--set", "sd_m=0.002", *why)
    registry("amend", "gravity", 1, "--set", "gravity_mgal=981901.5", *why)
    registry("amend", "benchmark", "A", "--set", "moved_in=1987", *why)
    assert registry.rows(
        """SELECT role, measured.gravity_mgal, moved_in, mark.latitude, aliases FROM analysis.control
           JOIN analysis.gravity AS measured USING (benchmark) JOIN analysis.benchmark AS mark USING (benchmark)"""
    ) == [
        {
            "role": "weighted",
            "gravity_mgal": 981901.5,
            "moved_in": 1987,
            "latitude": 60,
            "aliases": "a1|old-A",
        }
    ]
    assert "still in use" in registry.refuses("retire", "benchmark", "A", *why)
    registry("retire", "control", "A", "--network", "net", *why)
    registry("retire", "gravity", 1, *why)
    registry("retire", "benchmark", "A", *why)
    assert registry.value("SELECT count(*) FROM analysis.benchmark") == 3
    assert "is retired" in registry.refuses(
        "import", "observations", registry.file("o.csv", LINES), "--network", "net"
    )


def test_control_in_two_units_is_refused(registry):
    registry.load("control", "benchmark,height_m\nA,10")
    path = registry.file("more.csv", "benchmark,geopotential_gpu\nB,10")
    assert "both metres and g.p.u." in registry.refuses(
        "import", "control", path, "--network", "net", "--create-benchmarks"
    )


def test_a_word_for_nothing_joins_no_lines_in_silence(registry):
    once = registry.load("observations", "from,to,dh_m,sd_m\nA,NULL,1,0.001\nNULL,B,2,0.001")
    assert "row 3: NULL is taken as a name" in once["warnings"][0]
    file = registry.file("lost.csv", "from,to,dh_m,sd_m\nC,None,1,0.001\nD,None,2,0.001")
    command = ("import", "observations", file, "--network", "net", "--create-benchmarks")
    assert 'write it as ="None"' in registry.refuses(*command)
    file.write_text(file.read_text().replace("None", '="None"'))
    registry(*command)
    assert registry.value("SELECT count(*) FROM analysis.observation WHERE to_benchmark = 'None'") == 2
