"""Which single runs are the forward and the back run of one section."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

LONGEST_WAIT_DAYS = 30.0
"""After this, a run in the other direction is a new levelling, of ground that may have moved."""
_LONGER_ROUTE = 1.5
_ONE_SET_UP_M = 20.0


@dataclass(frozen=True)
class SingleRun:
    start: Hashable
    end: Hashable
    distance_m: float = math.nan
    day: float = math.nan
    """Counted from any day."""
    kind: Hashable = None
    """All else that two runs must share to be one section."""


def is_same_route(first_m: float, second_m: float) -> bool:
    """A return that is half as long again went another way, and makes a loop."""
    if math.isnan(first_m) or math.isnan(second_m):
        return math.isnan(first_m) == math.isnan(second_m)
    return max(first_m, second_m) <= _LONGER_ROUTE * min(first_m, second_m) + _ONE_SET_UP_M


def days_between(first: float, second: float) -> float:
    """Zero if neither has a date, and endless if only one has."""
    if math.isnan(first) or math.isnan(second):
        return 0.0 if math.isnan(first) == math.isnan(second) else math.inf
    return abs(first - second)


def pair_runs(runs: Sequence[SingleRun], waiting: int = 0) -> dict[int, int]:
    """The back run of each forward run, by their places. Each takes the nearest in time, and the latest of equals.

    The first ``waiting`` runs are stored ones, which are not paired with each other.
    """
    pairs: dict[int, int] = {}
    unpaired: dict[tuple[Hashable, Hashable, Hashable], list[int]] = {}
    by_day = sorted(range(waiting, len(runs)), key=lambda k: 0 if math.isnan(runs[k].day) else runs[k].day)
    for k in [*range(waiting), *by_day]:
        run = runs[k]
        opposite = unpaired.get((run.end, run.start, run.kind), []) if k >= waiting else []
        waits = {
            other: days_between(run.day, runs[other].day)
            for other in reversed(opposite)
            if is_same_route(run.distance_m, runs[other].distance_m)
        }
        forward = min(waits, key=waits.__getitem__, default=None)
        if forward is not None and waits[forward] <= LONGEST_WAIT_DAYS:
            opposite.remove(forward)
            pairs[forward] = k
        else:
            unpaired.setdefault((run.start, run.end, run.kind), []).append(k)
    return pairs
