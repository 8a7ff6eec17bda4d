"""Synthetic crews with many habits of numbering. The truth is which points they took for benchmarks."""

import random
import re
from itertools import count, pairwise

import pytest

from registry.errors import RegistryError
from registry.formats.levels.closures import Place
from registry.formats.levels.dini import parse_dini
from registry.formats.levels.sections import to_runs
from registry.formats.levels.turning_points import Choice, Registered
from support.level_files import Dini, walk

MARKS = {
    "small": [str(n) for n in range(1, 47)],
    "lettered": [f"K{n}" for n in range(1, 47)],
    "long": [str(61200 + 3 * n) for n in range(46)],
    "from 5001": [str(n) for n in range(5001, 5047)],
}
COUNTERS = {"from 1": (1, "{}"), "from 1000": (1000, "{}"), "from 101": (101, "{}"), "TP": (1, "TP{}")}


def season(seed, marks, counter):
    """Two days' files, the heights of the marks, and the runs that were levelled."""
    rng = random.Random(seed)
    heights_m = {name: round(20 + rng.uniform(0, 2), 4) for name in MARKS[marks]}
    books, runs, (first, pattern) = [], [], COUNTERS[counter]
    for day in ("monday", "tuesday"):
        file, numbers = Dini(), count(first)
        for _ in range(rng.randint(1, 3)):
            numbers = count(first) if seed % 2 else numbers
            start = rng.randrange(8)
            route = (
                MARKS[marks][start : start + rng.randint(2, 5)]
                if seed % 3
                else rng.sample(MARKS[marks][:12], 3)
            )
            route = route[:: rng.choice([1, -1])]
            points = [route[0]]
            for mark in route[1:]:
                pegs = range(rng.choice([0, 1, 2, 2, 3, 4]))
                points += [f"{pattern.format(next(numbers))}@{20 + rng.uniform(0, 2):.4f}" for _ in pegs] + [
                    mark
                ]
            walk(file, " ".join(points), heights_m, start_m=rng.choice([None, 0.0, 100.0]))
            runs += pairwise(route)
        books.append(parse_dini(file.text(), day))
    return books, heights_m, runs


def outcome(seed, marks, counter, knowledge):
    books, heights_m, runs = season(seed, marks, counter)
    places = {name: [Place("system", height_m)] for name, height_m in heights_m.items()}
    registered = Registered(
        heights_m if knowledge != "nothing" else (), (), places if knowledge == "heights" else {}
    )
    try:
        found = to_runs(books, registered, Choice())
    except RegistryError as error:
        assert re.search("--turning-points|--keep-misclosures", str(error))
        return "refused"
    for run in found.runs:
        start, end = (heights_m.get(name) for name in run.ends)
        if start is None or end is None or abs(run.dh_m - (end - start)) > 1e-4:
            return "wrong"
    return "right" if [run.ends for run in found.runs] == runs else "marks passed over"


@pytest.mark.parametrize("knowledge", ["nothing", "names", "heights"])
@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("marks", MARKS)
def test_no_habit_of_numbering_gives_a_wrong_difference(marks, counter, knowledge):
    outcomes = [outcome(seed, marks, counter, knowledge) for seed in range(12)]
    assert "wrong" not in outcomes
    # Where the counter runs through the marks' own numbers, little but a refusal is left.
    assert outcomes.count("right") >= 11 or (marks, counter) == ("small", "from 1")


def cut(*walks, heights_m=None, start_m=None, registered=None, **choice):
    file = Dini()
    for points in walks:
        walk(file, points, {"A": 10.0, "B": 11.0, "C": 12.0, "D": 12.5} | (heights_m or {}), start_m)
    found = to_runs([parse_dini(file.text(), "f")], registered or Registered(), Choice(**choice))
    return " ".join("-".join(run.ends) for run in found.runs), found


@pytest.mark.parametrize(
    ("walks", "runs", "turning"),
    [
        (["A 1@10.1 2@10.2 46@10.5 3@10.7 B"], "A-46 46-B", "1-3"),
        (["A 1000@10.1 1001@10.2 7@10.5 1002@10.7 B"], "A-7 7-B", "1000-1002"),
        (["A 1000@10.4 B 1001@11.5 C"], "A-B B-C", "1000-1001"),
        (["A 1@10.4 2@10.6 B", "B 2@10.6 1@10.4 A"], "A-B B-A", "1-2"),
        (["A 4711@10.4 B", "B 4711@10.4 A"], "A-4711 4711-B B-4711 4711-A", "none"),
        (["A 4711@10.4 B", "B 4711@10.9 A"], "A-B B-A", "4711"),
        (["A 4711@10.4 B", "C 4711@12.2 D"], "A-B C-D", "4711"),
        (["A X1@10.4 X2@10.5 B X1@11.3 C"], "A-B B-C", "X1,X2"),
    ],
)
def test_names_suggest_and_heights_decide(walks, runs, turning):
    ends, found = cut(*walks, heights_m={"A": 10.01})
    assert (ends, found.turning_points) == (runs, {"f": turning})


@pytest.mark.parametrize(
    ("walks", "known", "runs_if_turning", "runs_if_marks"),
    [
        (["A 7@10.4 8@10.5 B"], {"7", "8"}, "A-B", "A-7 7-8 8-B"),
        (["A 4711@10.4 B", "C 4711@12.2 D"], (), "A-B C-D", "A-4711 4711-B C-4711 4711-D"),
        (["12@10 1@10.4 2@10.5 14@11", "2@9 15@9.5"], {"1", "2", "12", "14", "15"}, "12-14 2-15", None),
    ],
)
def test_a_refusal_gives_the_lists_that_settle_it(walks, known, runs_if_turning, runs_if_marks):
    with pytest.raises(RegistryError) as error:
        cut(*walks, start_m=100.0, registered=Registered(known))
    lists = re.findall(r'--turning-points "(.*?)"', str(error.value))
    for listed, runs in zip(lists, (runs_if_turning, runs_if_marks), strict=True):
        assert runs in (
            None,
            cut(*walks, start_m=100.0, registered=Registered(known), turning_points=listed)[0],
        )


@pytest.mark.parametrize(("height_m", "runs"), [(10.4, "A-7 7-B"), (14.0, "A-B")])
def test_the_registrys_heights_tell_a_mark_from_a_peg_of_its_number(height_m, runs):
    places = {"A": [Place("system", 10.0)], "7": [Place("system", height_m)]}
    assert cut("A 7@10.4 B 1@11.2 2@11.5 C", registered=Registered(places, (), places))[0] == f"{runs} B-C"


@pytest.mark.parametrize("turning_points", [None, "none"])
def test_a_benchmark_with_two_heights_is_refused_unless_the_user_insists(turning_points):
    walks = ("A B C", "C B@11.5 D")
    with pytest.raises(RegistryError, match=r"line 15: the readings put 'B' 0.500 m off 'B' at f, line 4"):
        cut(*walks, registered=Registered({"B"}), turning_points=turning_points)
    ends, found = cut(
        *walks, registered=Registered({"B"}), turning_points=turning_points, keep_misclosures=True
    )
    assert ends == "A-B B-C C-B B-D" and "0.500 m off" in found.warnings[0]


def test_a_mark_that_has_sunk_is_left_for_the_adjustment():
    places = {"A": [Place("system", 10.0)], "61237": [Place("system", 10.43)], "B": [Place("system", 11.4)]}
    ends, found = cut("A 1@10.2 61237@10.4 2@10.7 B", registered=Registered(places, (), places))
    assert ends == "A-61237 61237-B"
    assert found.warnings == ["f, line 13: the readings put 'B' 0.400 m off the registry's heights."]
