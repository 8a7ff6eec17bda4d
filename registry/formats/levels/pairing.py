"""Which single runs are the forward and the back run of one section."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

LONGEST_WAIT_DAYS = 30.0
"""After this, a run in the other direction is a new levelling, of ground that may have moved."""
_LONGER_ROUTE = 1.5
_ONE_SET_UP_M = 20.0
_UNEQUAL_SD = 1.5


@dataclass(frozen=True)
class SingleRun:
    start: Hashable
    end: Hashable
    distance_m: float = math.nan
    day: float = math.nan
    """Counted from any day."""
    kind: Hashable = None
    """All else that two runs must share to be one section."""
    sd_m: float = math.nan
    set_ups: float = math.nan


def is_same_route(first_m: float, second_m: float) -> bool:
    """A return that is half as long again went another way, and makes a loop."""
    if math.isnan(first_m) or math.isnan(second_m):
        return math.isnan(first_m) == math.isnan(second_m)
    return max(first_m, second_m) <= _LONGER_ROUTE * min(first_m, second_m) + _ONE_SET_UP_M


def weigh_alike(first: SingleRun, second: SingleRun) -> bool:
    """A section is the plain mean of its runs, which would waste the better of two very unequal ones."""
    ratio = first.sd_m / second.sd_m
    is_by_set_ups = math.isclose(ratio**2, first.set_ups / second.set_ups, rel_tol=1e-6)
    return is_by_set_ups or not max(ratio, 1 / ratio) > _UNEQUAL_SD + 1e-9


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
            if is_same_route(run.distance_m, runs[other].distance_m) and weigh_alike(run, runs[other])
        }
        forward = min(waits, key=waits.__getitem__, default=None)
        if forward is not None and waits[forward] <= LONGEST_WAIT_DAYS:
            opposite.remove(forward)
            pairs[forward] = k
        else:
            unpaired.setdefault((run.start, run.end, run.kind), []).append(k)
    return pairs
