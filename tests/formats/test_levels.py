import contextlib
import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import RegistryError
from registry.formats.files import decode
from registry.formats.levels.dini import parse_dini
from registry.formats.levels.gsi import parse_gsi
from registry.formats.levels.pairing import SingleRun, pair_runs
from registry.formats.levels.sections import to_runs
from registry.formats.levels.turning_points import Choice, Registered
from support.level_files import Dini, Gsi, level, set_up

both = pytest.mark.parametrize("make", [Gsi, Dini])


def parse(file, text=None):
    parser = parse_gsi if isinstance(file, Gsi) else parse_dini
    return parser(decode((text or file.text()).encode(), "f")[0], "f")


def runs_of(book, known=(), turning_points=None):
    return to_runs([book], Registered(known), Choice(turning_points))


def reduce(file, **options):
    """The sections as (from, to, forward, back), and all warnings as one text."""
    found = runs_of(parse(file), **options)
    pairs = pair_runs([SingleRun(*run.ends, run.distance_m) for run in found.runs])
    sections = [
        (*run.ends, run.dh_m, found.runs[pairs[k]].dh_m if k in pairs else None)
        for k, run in enumerate(found.runs)
        if k not in pairs.values()
    ]
    return sections, "\n".join(found.warnings)


@pytest.mark.parametrize("method", ["BF", "BFFB", "aBF", "aBFFB"])
@pytest.mark.parametrize("make", [Gsi, lambda: Gsi(8), lambda: Gsi(8, "6", 1e-4), Dini, lambda: Dini(True)])
def test_set_ups_become_paired_sections(make, method):
    file = level(make(), "A 1 2 B 3 C", [0.5, 0.25, -0.1, 1.0, 0.2], method)
    level(file, "C 4 B 5 A", [-0.6, -0.6002, -0.3, -0.35], method)
    assert reduce(file) == ([("A", "B", 0.65, -0.65), ("B", "C", 1.2, -1.2002)], "")
    assert [run.distance_m for run in runs_of(parse(file)).runs] == [120, 80, 80, 80]


def test_a_transfer_from_a_dini_ends_with_a_word_of_its_own():
    file = level(Dini(), "A B", [0.5])
    file.rows.append("END".ljust(119))
    assert reduce(file) == ([("A", "B", 0.5, None)], "")


def test_feet():
    [(_, _, dh_m, _)], _ = reduce(level(Gsi(8, "7", 0.00003048), "A B", [0.6096]))
    assert dh_m == pytest.approx(0.6096, abs=1e-9)
    file = level(Dini(), "A B", [2.0])
    assert parse(file, file.text().replace(" m   ", " ft  ")).lines[0].set_ups[0].dh_m == pytest.approx(
        0.6096
    )


@pytest.mark.parametrize("method", ["BF", "aBF", "aBFFB"])
def test_a_file_with_no_stored_heights(method):
    file = level(Gsi(), "A 1 2 B", [0.5, 0.2, 0.1], method)
    file.rows = [row for row in file.rows if " 83." not in row]
    assert reduce(file) == ([("A", "B", 0.8, None)], "")


@both
def test_an_inverted_staff_reads_negative(make):
    file = make()
    file.start("A")
    file.sight("B", 1, "A", 1.2, 20)
    file.sight("F", 1, "ROOF", -1.8, 20)
    file.result("ROOF", 103.0, 40)
    assert reduce(file) == ([("A", "ROOF", 3.0, None)], "")


@pytest.mark.parametrize("reading_m", [1.8, -1.8])
def test_dini_marks_an_inverted_staff_in_words(reading_m):
    file = Dini()
    file.start("A")
    file.sight("B", 1, "A", 1.2, 20)
    file.say("Inverted rod")
    file.sight("F", 1, "ROOF", reading_m, 20)
    file.result("ROOF", 103.0, 40)
    file.sight("B", 1, "ROOF", reading_m, 20)
    file.say("Normal rod")
    file.sight("F", 1, "B", 1.0, 20)
    file.result("B", 100.2, 40)
    assert reduce(file) == ([("A", "ROOF", 3.0, None), ("ROOF", "B", -2.8, None)], "")


@both
def test_the_last_of_repeated_readings_counts(make):
    file = make()
    file.start("A")
    for side, point, staff_m in [("B", "A", 1.7), ("B", "A", 1.5), ("F", "B", 1.1), ("F", "B", 1.0)]:
        file.sight(side, 1, point, staff_m, 20)
    file.result("B", 100.5, 40)
    assert reduce(file) == (
        [("A", "B", 0.5, None)],
        "f: readings that were repeated were left out: line 3, line 5.",
    )


@both
@pytest.mark.parametrize("second_name", ["1", "2"])
def test_a_repeated_set_up_replaces_the_first(make, second_name):
    file = make()
    file.start("A")
    set_up(file, "A", "1", 100, 0.7)
    file.length_m = 0
    set_up(file, second_name, "B", set_up(file, "A", second_name, 100, 0.5), 0.25)
    assert reduce(file) == ([("A", "B", 0.75, None)], "f: set-ups that were repeated were left out: line 3.")


def test_dini_rejected_records_intermediate_sights_and_a_continued_line():
    file = Dini()
    file.start("A")
    file.sight("B", 1, "A", 1.9, 20, code="#####")
    file.sight("F", 1, "1", 1.0, 20, code="#####")
    file.result("1", 100.9, 40)
    file.say("Station repeated")
    set_up(file, "A", "1", 100, 0.5)
    file.say("Intermediate sight.")
    file.point("WALL", ("Rz", 1.0), ("HD", 9.0), ("Z", 100.75))
    file.end("1")
    level(file, "X Y", [0.1])
    file.number = 1
    file.say("Cont-Line")
    set_up(file, "1", "B", 100.5, 0.25)
    sections, warnings = reduce(file)
    assert sections == [("A", "B", 0.75, None), ("X", "Y", 0.1, None)]
    assert "rejected were left out: line 3, line 4" in warnings
    assert "intermediate sights were left out: WALL (line 11)" in warnings


def test_gsi_collimation_checks_and_side_shots_are_left_out():
    file = Gsi()
    file.method(10)
    for side, turn, point in [("B", 1, "A1"), ("F", 1, "B1"), ("F", 2, "B2"), ("B", 2, "A2")]:
        file.sight(side, turn, point, 1.4, 15)
    file.start("A")
    set_up(file, "A", "1", 100, 0.5)
    file.block("WALL", w32=9, w333=1.0)
    file.block("WALL", w83=100.75)
    set_up(file, "1", "B", 100.5, 0.25)
    sections, warnings = reduce(file)
    assert sections == [("A", "B", 0.75, None)]
    assert "collimation checks were left out: line 1" in warnings
    assert "intermediate sights were left out: WALL" in warnings


@both
def test_an_abandoned_line_keeps_its_finished_sections(make):
    file = level(make(), "A 1 B 2 3", [0.1, 0.2, 0.3, 0.4])
    file.start("C")
    file.sight("B", 1, "C", 1.5, 20)
    sections, warnings = reduce(file)
    assert sections == [("A", "B", 0.3, None)]
    assert "abandoned at the turning point '3'. Left out: 2 set-ups after B" in warnings
    assert "a set-up was not finished" in warnings


@both
def test_a_new_line_from_the_last_turning_point_carries_on(make):
    file = level(level(make(), "A 1 2", [0.1, 0.2]), "2 3 B", [0.3, 0.4])
    assert reduce(file) == ([("A", "B", 1.0, None)], "")


@both
def test_a_loop_on_its_only_benchmark_gives_a_misclosure_and_no_section(make):
    sections, warnings = reduce(level(make(), "A 1 2 A", [0.5, -0.2, -0.2996]))
    assert sections == []
    assert "a loop of 120 m closes on A by +0.40 mm, within the limit of 1.04 mm" in warnings


@pytest.mark.parametrize(
    ("points", "options", "benchmarks"),
    [
        ("61237 1 2 2241402", {}, "61237 2241402"),
        ("A 1 61237 2 B", {}, "A 61237 B"),
        ("100 1 2 200", {}, "100 200"),
        ("A TP1 tp2 B", {}, "A B"),
        ("A 5001 5002 B", {}, "A B"),
        ("A 5001 5002 B", {"known": {"5002"}}, "A 5002 B"),
        ("A 0 0 B", {}, "A B"),
        ("A 1 2 B", {"known": {"1"}}, "A B"),
        ("A 1 2 3", {"turning_points": "none"}, "A 1 2 3"),
        ("7 S1 10 20", {"turning_points": "10-19, S*"}, "7 20"),
    ],
)
def test_which_points_are_benchmarks(points, options, benchmarks):
    sections, warnings = reduce(level(Gsi(), points, [0.1] * points.count(" ")), **options)
    assert [sections[0][0], *(section[1] for section in sections)] == benchmarks.split()
    assert ("registry has benchmarks of those names: 1" in warnings) == (options == {"known": {"1"}})


@both
def test_sight_length_and_balance_are_checked(make):
    file = level(level(make(), "A 1 B", [0.1, 0.2], back_m=51, fore_m=48), "B 2 A", [-0.1, -0.202])
    _, warnings = reduce(file)
    assert "line 3: A to B has a sight of 51.0 m; the limit is 50 m" in warnings
    assert "back and fore sights of A to B differ by 6.0 m" in warnings


@both
@pytest.mark.parametrize("lost", [slice(5, 8), slice(5, 7), slice(6, 7), slice(2, 5)])
def test_missing_readings_are_bridged_by_the_stored_heights(make, lost):
    file = level(make(), "A 1 2 B", [0.1, 0.2, 0.4])
    del file.rows[lost]
    sections, warnings = reduce(file)
    assert sections == [("A", "B", 0.7, None)]
    assert "the readings of a set-up are missing after this line" in warnings


@both
def test_a_stored_height_that_is_off_is_reported_and_one_far_off_is_refused(make):
    def file_with(stored_m):
        file = make()
        file.start("A")
        file.sight("B", 1, "A", 1.5, 20)
        file.sight("F", 1, "B", 1.0, 20)
        file.result("B", stored_m, 40)
        return file

    sections, warnings = reduce(file_with(100.5007))
    assert sections == [("A", "B", 0.5, None)]
    assert "line 5: the stored height of 'B' is 0.70 mm off" in warnings
    with pytest.raises(RegistryError, match=r"line 5: the stored height of 'B' is 100\.00 mm off"):
        reduce(file_with(100.6))


@both
def test_damaged_lines_are_all_listed(make):
    file = level(make(), "A 1 B", [0.1, 0.2])
    file.rows[2] = file.rows[2].replace("55000", "5x000")
    file.rows[6] = file.rows[6][:60]
    with pytest.raises(RegistryError, match=r"(?s)2 problems.*line 3: .*5x000.*line 7: .*cut or edited"):
        parse(file)


def test_the_wrong_kind_of_file():
    with pytest.raises(RegistryError, match="not a GSI file"):
        parse_gsi(level(Dini(), "A B", [0.1]).text(), "f")
    with pytest.raises(RegistryError, match="not a DiNi M5 file"):
        parse_dini(level(Gsi(), "A B", [0.1]).text(), "f")
    with pytest.raises(RegistryError, match="no levelling line"):
        parse_gsi("110001+00000001 21.102+19723700 22.102+10000000 31..00+00045179 ", "f")


@given(
    st.sampled_from([Gsi, Dini]),
    st.sampled_from(["BF", "BFFB", "aBF", "aBFFB"]),
    st.lists(st.tuples(st.integers(-100_000, 100_000), st.booleans()), min_size=1, max_size=12),
)
def test_any_line_gives_the_true_differences(make, method, steps):
    points, heights = ["Ø 0"], {"Ø 0": 0}
    for index, (step, is_benchmark) in enumerate(steps, 1):
        points.append(f"B{index}" if is_benchmark or index == len(steps) else str(index))
        heights[points[-1]] = heights[points[-2]] + 2 * step
    file = level(make(), " ".join(["Ø_0", *points[1:]]), [step * 2e-5 for step, _ in steps], method)
    file.rows = [row.replace("Ø_0", "Ø 0") for row in file.rows]
    sections, warnings = reduce(file)
    assert [section[1] for section in sections] == [point for point in points if point.startswith("B")]
    for start, end, dh_m, _ in sections:
        assert dh_m == pytest.approx((heights[end] - heights[start]) * 1e-5, abs=1e-9)
    assert not warnings


@both
@pytest.mark.parametrize("method", ["BF", "aBFFB"])
def test_lost_or_doubled_records_never_give_a_wrong_difference(make, method):
    heights = {"A": 0, "B": 0.3, "C": 1.5, "D": 1.0}
    file = level(level(make(), "A 1 B 2 C", [0.1, 0.2, 0.4, 0.8], method), "D 1 A", [-0.3, -0.7], method)
    rows, sections = file.rows, []
    for start, count, times in itertools.product(range(len(rows)), range(1, 9), (0, 2)):
        file.rows = rows[:start] + rows[start : start + count] * times + rows[start + count :]
        with contextlib.suppress(RegistryError):
            sections += [section for section in reduce(file)[0] if set(section[:2]) <= heights.keys()]
    assert len(sections) > 20 * len(rows)
    assert [s for s in sections if abs(s[2] - heights[s[1]] + heights[s[0]]) > 1e-9] == []


@given(
    st.sampled_from([Gsi, Dini]),
    st.integers(0, 10_000),
    st.text("0189 +-.|?*#\nØ²", max_size=3),
    st.integers(0, 3),
)
def test_any_damage_is_read_or_refused_with_a_message(make, position, inserted, removed):
    file = level(make(), "A 1 B", [0.1, 0.2], "BFFB")
    text = file.text()
    position %= len(text)
    try:
        book = parse(file, text[:position] + inserted + text[position + removed :])
    except RegistryError as error:
        assert str(error).startswith("f")
    else:
        assert all(run.distance_m > 0 for run in runs_of(book, turning_points="1-9").runs)


@pytest.mark.outside
def test_the_real_dna03_file_agrees_with_the_instrument(outside):
    text = (outside / "levels" / "leica_dna03_gsi16_bffb.gsi").read_text("latin-1")
    book = parse_gsi(text, "f")
    set_ups = [s for line in book.lines for s in line.set_ups if s.unread_m is None]
    assert (len(book.lines), len(set_ups)) == (32, 336)
    assert sum(abs(s.dh_m - s.stored_dh_m) > 0.0301e-3 for s in set_ups) == 1
    # Read apart from the parser: the first and last stored height of each line.
    stored = [re.findall(r" 83\.\.\d8([+-]\d{16})", part) for part in text.split("*41")[1:]]
    errors_mm = [
        abs(sum(s.dh_m for s in line.set_ups) * 1000 - (int(heights[-1]) - int(heights[0])) / 100)
        for line, heights in zip(book.lines, stored, strict=True)
    ]
    assert sorted(errors_mm)[-2] < 0.06
    assert max(errors_mm) == pytest.approx(0.65, abs=0.06)
    first, second = book.warnings
    assert first.startswith("f, line 256: the stored height of '27' is 0.65 mm off")
    assert second.startswith("f, line 529: the readings of a set-up are missing")


@pytest.mark.outside
def test_the_real_gsi8_file(outside):
    [line] = parse_gsi((outside / "levels" / "leica_dna_gsi8_bffb.gsi").read_text(), "f").lines
    assert line.set_ups[0].dh_m == pytest.approx(0.10905, abs=1e-5)
    assert line.set_ups[0].distance_m == pytest.approx(46.06469, abs=2e-5)
