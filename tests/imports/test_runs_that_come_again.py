"""A stored run stays one run, and what is said of it later holds for it alone. All files are synthetic."""

from datetime import date

import pytest

from support.level_files import Gsi, level, translev

HEAD = "from,to,dh_m,distance_km\n"
OUT = HEAD + "A,B,1.2031,0.9\nB,C,-0.4418,1.1\nC,D,0.5,1\n"
BACK = HEAD + "D,C,-0.5007,1.01\nC,B,0.4425,1.12\nB,A,-1.2039,0.91\n"


class Network:
    """A network of its own, in a database that the module shares."""

    def __init__(self, registry, name):
        self.registry, self.name = registry, name

    def load(self, kind, text, *options, refused=False):
        (path := self.registry.folder / "file").write_text(text)
        run = self.registry.refuses if refused else self.registry
        return run("import", kind, path, "--network", self.name, "--create-benchmarks", *options)

    def warnings(self, *arguments):
        return "\n".join(self.load(*arguments)["warnings"])

    def stored(self, columns):
        query = f"SELECT {columns} FROM analysis.observation WHERE network = %s ORDER BY id"
        return [tuple(row.values()) for row in self.registry.rows(query, self.name)]


@pytest.fixture
def net(module_registry, request):
    return Network(module_registry, request.node.name)


def test_a_paired_run_is_known_without_the_option_and_its_edit_is_refused(net):
    net.load("observations", OUT, "--single-runs")
    assert "returns of the single runs" in net.warnings("observations", BACK, "--dry-run")
    net.load("observations", BACK, "--single-runs")
    assert net.load("observations", BACK)["revision"] is None
    dated = BACK.replace("\n", ",2024-06-03\n").replace("2024-06-03", "date", 1)
    assert "a date more or less" in net.warnings("observations", dated, "--dry-run")
    edited = BACK.replace("1.2039", "1.2035")
    assert "Amend its back_m" in net.load("observations", edited, "--single-runs", refused=True)
    assert "The others were taken for whole" in net.warnings("observations", BACK + "E,D,0.3,1")
    assert net.stored("back_m") == [(-1.2039,), (0.4425,), (-0.5007,), (None,)]


def test_two_tables_that_are_each_others_returns_get_a_hint_that_works(net):
    net.load("observations", OUT)
    assert "import both with --single-runs" in net.warnings("observations", BACK)
    for text in (OUT, BACK):
        net.load("observations", text, "--single-runs")
    assert net.stored("forward_m, back_m") == [(1.2031, -1.2039), (-0.4418, 0.4425), (0.5, -0.5007)]


def test_a_later_date_or_staff_parts_and_pairs_the_runs(net):
    out = level(Gsi(), "F 1 G", [0.5, 0.5]).text()
    back = level(Gsi(), "G 1 2 F", [-0.5, -0.3, -0.2003]).text()
    columns = "coalesce(forward_m, dh_m), back_m, date, staff, set_ups"
    first, second = date(2024, 6, 3), date(2024, 6, 4)
    for text in (out, back):
        net.load("gsi", text)
    length = net.stored("distance_m")
    assert "stored apart" in net.warnings("gsi", out, "--date", first, "--staff", "S1")
    net.load("gsi", back, "--date", second, "--staff", "S2")
    assert net.stored(columns) == [(1.0, None, first, "S1", 2), (-1.0003, None, second, "S2", 3)]
    net.load("gsi", back, "--staff", "S1")
    assert net.stored(columns) == [(1.0, -1.0003, first, "S1", 2.5)]
    assert net.stored("distance_m") == length
    assert net.load("gsi", back, "--date", second)["revision"] is None
    net.load("gsi", back, "--date", "2025-06-04")
    assert net.stored("dh_m, date") == [(1.0, first), (-1.0003, date(2025, 6, 4))]


def test_a_later_column_of_staffs_holds_for_each_run(net):
    net.load("observations", HEAD + "H,I,1.0,1\nI,H,-1.001,1.2", "--single-runs")
    text = "from,to,dh_m,distance_km,staff\nH,I,1.0,1,S1\nI,H,-1.001,1.2,S2"
    net.load("observations", text, "--single-runs", "--column", "staff=staff")
    assert net.stored("dh_m, distance_m, staff") == [(1.0, 1000, "S1"), (-1.001, 1200, "S2")]


def test_a_later_error_for_each_set_up_is_taken(net):
    books = ["Sta,BS,FS\nJ,1.5,\nTP1,1.6,1.2\nK,,1.1", "Sta,BS,FS\nK,1.1,\nJ,,1.9"]
    for options in ((), ("--set-up-sd-mm", 0.8)):
        for text in books:
            net.load("level-book", text, "--unit", "m", *options)
    assert net.stored("back_m, sd_m") == [(-0.8, pytest.approx(0.0008 * 3**0.5 / 2))]


def test_runs_with_very_unequal_errors_keep_their_weights(net):
    text = "from,to,dh_m,distance_km,sd_mm\nL,M,1.000,4,1\nM,L,-1.003,4,3"
    assert "differ in sd_m" in net.warnings("observations", text, "--single-runs")
    assert net.stored("dh_m, sd_m") == [(1.0, 0.001), (-1.003, 0.003)]


def test_one_designation_with_another_serial_number_is_another_mark(net):
    net.load("lvl", translev(((1, "N 1"), (9001, "TBM"), 170529, [0.4])))
    other = translev(((3, "O 1"), (9002, "TBM"), 170530, [0.5]))
    assert "9002, and in file the one numbered" in net.load("lvl", other, refused=True)
    assert "one mark" not in net.warnings("lvl", translev(((9001, "TBM"), (4, "P 1"), 170530, [0.5])))


def test_a_turning_point_of_an_earlier_table_does_not_join_lines_in_silence(net):
    assert not net.warnings("observations", HEAD + "Q,TP1,0.312,0.06\nTP1,R,0.501,0.05")
    assert "TP1 is named like" in net.warnings("observations", HEAD + "S,TP1,0.2,0.06\nTP1,T,0.1,0.05")


def test_runs_in_records_get_a_later_date_without_the_option(net):
    text = "L U-V 1.2 900\nL V-U -1.2002 900"
    net.load("starnet", text, "--unit", "m", "--single-runs")
    net.load("starnet", text, "--unit", "m", "--date", "2024-06-03")
    assert net.stored("back_m, date") == [(-1.2002, date(2024, 6, 3))]
