"""Synthetic crews with many habits of numbering. The truth is which points they took for benchmarks."""

import random
import re
from itertools import count, pairwise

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
