"""Runs are paired wherever they come from, and none counts twice. All files are synthetic."""

import pytest

from support.level_files import Dini, Gsi, level, translev, walk

HEAD = "from,to,dh_m,distance_km,date\n"
RUNS = "SELECT from_benchmark, to_benchmark, coalesce(forward_m, dh_m), back_m FROM analysis.observation ORDER BY id"


def stored(registry):
    return [tuple(row.values()) for row in registry.rows(RUNS)]


def save(registry, name, file):
    (path := registry.folder / name).parent.mkdir(exist_ok=True)
    path.write_text(file if isinstance(file, str) else file.text())
    return path


def load(registry, kind, *arguments, run=None):
    return (run or registry)("import", kind, *arguments, "--network", "net", "--create-benchmarks")


def test_the_return_in_another_days_file_completes_the_section(registry):
    out, back = level(Gsi(), "A 1 B", [0.1, 0.2]), level(Dini(), "B 1 A", [-0.2, -0.103], back_m=21)
    load(registry, "gsi", save(registry, "monday", out), "--date", "2024-06-03")
    report = load(registry, "dini", save(registry, "tuesday", back), "--date", "2024-06-04")
    assert (report["added"], report["changed"], report["unchanged"]) == (0, 1, 0)
    assert report["warnings"] == [
        "tuesday, line 3: B to A and its forward run (observation 1) differ by 3.00 mm; the limit is 0.57 mm."
    ]
    # Both files grow, and come again.
    load(registry, "gsi", save(registry, "monday", level(out, "B C", [0.5])), "--date", "2024-06-05")
    load(registry, "dini", save(registry, "tuesday", level(back, "C B", [-0.5])), "--date", "2025-06-05")
    assert stored(registry) == [("A", "B", 0.3, -0.303), ("B", "C", 0.5, None), ("C", "B", -0.5, None)]


def test_a_back_run_that_is_edited_or_cut_otherwise_does_not_count_twice(registry):
    def file(back_m):
        return save(registry, "day", level(level(Gsi(), "A 1 B", [0.1, 0.2]), "B 2 A", [-0.1, back_m]))

    load(registry, "gsi", file(-0.2))
    assert "other sections" in load(
        registry, "gsi", file(-0.2), "--turning-points", "1", run=registry.refuses
    )
    assert "an edit of observation 1" in load(registry, "gsi", file(-0.201), run=registry.refuses)


def test_a_folder_is_one_revision_and_its_files_are_known_afterwards(registry):
    for day in range(1, 7):
        ends = [(day // 2 + day % 2, f"M {day // 2 + day % 2}"), (9, "HUB")][:: 1 if day % 2 else -1]
        text = translev((*ends, 240600 + day, [0.5 if day % 2 else -0.5]))
        save(registry, f"season/{day}.LVL", text.replace("40.00", f"{50 + day}.00"))
    save(registry, "season/notes.txt", "synthetic")
    report = load(registry, "lvl", registry.folder / "season")
    assert (report["revision"], report["added"], report["files_kept"]) == (1, 3, 6)
    assert stored(registry) == [(f"M {n}", "HUB", 0.5, -0.5) for n in (1, 2, 3)]
    unread, sights = report["warnings"]
    assert unread.endswith("not read: notes.txt.")
    assert sights.startswith(
        "6 warnings of long sights. The worst 3:\n  6.LVL, line 3: HUB to M 3 has a sight of 56.0 m"
    )
    assert load(registry, "lvl", registry.folder / "season")["already_in_revision"] == 1
    assert load(registry, "lvl", registry.folder / "season" / "2.LVL")["revision"] is None


def test_one_bad_file_stops_them_all(registry):
    good, bad = (
        save(registry, "a", level(Gsi(), "A B", [0.1])),
        save(registry, "b", level(Gsi(), "B c", [0.1])),
    )
    other = save(registry, "c", level(Gsi(), "C D", [0.1]))
    assert "'C' differs from 'c'" in load(registry, "gsi", good, bad, other, run=registry.refuses)
    assert not registry.rows("SELECT FROM analysis.revision")


def test_yesterdays_turning_point_makes_no_false_loop(registry):
    heights_m = {"A": 10.0, "B": 11.0, "C": 12.5}
    load(registry, "dini", save(registry, "monday", walk(Dini(), "A 4711@10.4 B", heights_m)))
    report = load(registry, "dini", save(registry, "tuesday", walk(Dini(), "B 4711@11.9 C", heights_m)))
    assert report["files"] == [{"file": "tuesday", "runs": 1, "turning_points": "4711"}]
    assert "'4711' 1.500 m off the registry's heights" in report["warnings"][0]
    assert stored(registry)[2:] == [("B", "C", 1.5, None)]


def test_rows_are_paired_by_date_and_route(registry):
    rows = (
        "A,B,1.0,1,2020-05-01\nA,B,1.1,1,2024-05-01\nB,A,-1.1002,1,2024-05-02\nB,A,-1.0002,1.1,2020-05-03\n"
    )
    rows += "B,C,2.0,1,2024-05-01\nC,B,-2.0,3,2024-05-01\n"
    registry.load("observations", HEAD + rows, "--single-runs")
    expected = [
        ("A", "B", 1.0, -1.0002),
        ("A", "B", 1.1, -1.1002),
        ("B", "C", 2.0, None),
        ("C", "B", -2.0, None),
    ]
    assert stored(registry) == expected
    report = registry.load("observations", HEAD + rows + "A,B,1.1,1,2024-05-20\n", "--single-runs")
    assert (report["added"], stored(registry)) == (1, [*expected, ("A", "B", 1.1, None)])


def test_following_the_hint_corrects_what_was_stored(registry):
    text = HEAD + "A,B,1.0,1,\nB,A,-1.002,1,\n"
    assert "--single-runs" in registry.load("observations", text)["warnings"][0]
    registry.load("observations", text, "--single-runs")
    assert stored(registry) == [("A", "B", 1.0, -1.002)]
    again = registry.load("observations", text, "--single-runs", "--again")
    assert (again["revision"], again["warnings"]) == (None, [])


def test_a_column_says_which_rows_are_runs(registry):
    text = "from,to,dh_m,sd_m,runs\nA,B,1.0,0.003,1\nB,A,-1.002,0.004,1\nB,C,2.0,0.002,2\nC,B,-2.0,0.002,2\n"
    assert not registry.load("observations", text)["warnings"]
    assert stored(registry) == [("A", "B", 1.0, -1.002), ("B", "C", 2.0, None), ("C", "B", -2.0, None)]
    assert registry.value("SELECT sd_m FROM analysis.observation WHERE id = 1") == pytest.approx(0.0025)


def test_runs_of_the_same_sign_are_refused_with_both_rows(registry):
    path = registry.file("runs.csv", HEAD + "A,B,1.0,1,\nB,A,1.002,1,")
    message = load(registry, "observations", path, "--single-runs", run=registry.refuses)
    assert "row 3: B to A and its forward run (runs.csv, row 2) have the same sign" in message


def test_a_level_book_that_repeats_its_values_next_month_is_a_new_measurement(registry):
    for month in (5, 7):
        path = registry.file(
            "book.csv", f"Synthetic, month {month}\nStation,BS,FS\nA,1.5,\n1,1.6,1.2\nB,,1.1"
        )
        load(
            registry, "level-book", path, "--date", f"2024-0{month}-01", "--unit", "m", "--set-up-sd-mm", 0.5
        )
    assert (
        registry.rows("SELECT dh_m, sd_m FROM analysis.observation")
        == [{"dh_m": 0.8, "sd_m": pytest.approx(0.0005 * 2**0.5)}] * 2
    )


def test_starnet_goes_to_heights(registry):
    path = registry.file("net.dat", "E A 100 !\nL A-B 1.000 1\nL A-B 1.004 3")
    load(registry, "starnet", path, "--unit", "m", "--lengths", "set-ups", "--set-up-sd-mm", 1)
    registry("adjust", "--network", "net")
    assert registry.value("SELECT height_m FROM analysis.run_height WHERE benchmark = 'B'") == pytest.approx(
        101.001
    )


def test_a_dry_run_shows_how_a_table_was_read(registry):
    text = "Fra;Til;dh (mm);Lengde (km);Vær\nA;B;1203,8;0,9;sol\nB;C;-442,1;1,1;regn"
    report = registry.load("observations", text, "--dry-run")
    assert report["columns"][2:] == [
        {
            "heading": "dh (mm)",
            "read_as": "dh_m",
            "unit": "mm",
            "values": 2,
            "lowest": -0.4421,
            "highest": 1.2038,
        },
        {
            "heading": "Lengde (km)",
            "read_as": "distance_km",
            "unit": "km",
            "values": 2,
            "lowest": 0.9,
            "highest": 1.1,
        },
        {"heading": "Vær", "read_as": None, "unit": None, "values": None, "lowest": None, "highest": None},
    ]
    assert report["first_rows"][0] == {"row": 2, "from": "A", "to": "B", "dh_m": 1.2038, "distance_km": 0.9}
    revision = registry.load("observations", text)["revision"]
    assert registry.load("observations", text, "--dry-run")["already_in_revision"] == revision


def test_a_name_that_the_registry_has_in_another_case_is_not_created(registry):
    registry.load("benchmarks", "benchmark,aliases\nRP 7,Ø1\n007,")
    path = registry.file("lines.csv", HEAD + "rp7,ø1,1.0,1,")
    message = load(registry, "observations", path, run=registry.refuses)
    assert "'rp7' differs from 'RP 7'" in message and "'ø1' differs from 'Ø1'" in message
    assert "'7' beside '007'" in registry.load("observations", HEAD + "RP 7,7,1.0,1,")["warnings"][0]


def test_runs_on_either_side_of_a_move_are_not_one_section(registry):
    registry.load("observations", HEAD + "A,B,1.0,1,2024-05-01", "--single-runs")
    registry("record", "B", "moved", "--date", "2024-05-05", "--reason", "Hit by a plough")
    registry.load("observations", HEAD + "B,A,-0.98,1,2024-05-09", "--single-runs")
    assert stored(registry) == [("A", "B", 1.0, None), ("B", "A", -0.98, None)]


def test_a_column_of_ones_own_may_hold_anything(registry):
    text = "benchmark,station,height\nK1,12-Mar,1\nK2,〃,2"
    registry.load("benchmarks", text, "--keep", "station", "--ignore", "height")
    query = "SELECT attributes ->> 'station' AS own FROM analysis.benchmark ORDER BY id"
    assert [row["own"] for row in registry.rows(query)] == ["12-Mar", "〃"]
