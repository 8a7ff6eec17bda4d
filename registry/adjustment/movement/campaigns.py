"""Telling campaigns apart by their dates, and by what they repeat."""

from dataclasses import dataclass

import numpy as np

from registry.arrays import Floats, Integers

_DAYS_PER_YEAR = 365.25
_LONGEST_PAUSE_DAYS = 120
_LONG_PAUSE_DAYS = 21
_WEEKEND_DAYS = 3.5


@dataclass
class _Work:
    """What was levelled from one day to another."""

    first: int
    last: int
    marks: set[int]
    runs: set[tuple[int, int]]
    sections: set[tuple[int, int]]

    def is_repeated_by(self, other: "_Work", pause_days: float) -> bool:
        if pause_days > _LONG_PAUSE_DAYS:
            return 2 * len(self.marks & other.marks) > min(len(self.marks), len(other.marks))
        # A crew that levels back the next working day is still in the same campaign.
        ours, theirs = (w.runs if pause_days < _WEEKEND_DAYS else w.sections for w in (self, other))
        return 2 * len(ours & theirs) > max(len(ours), len(theirs))

    def joined(self, later: "_Work") -> "_Work":
        large, small = (self, later) if len(self.runs) > len(later.runs) else (later, self)
        large.marks |= small.marks
        large.runs |= small.runs
        large.sections |= small.sections
        large.first, large.last = self.first, later.last
        return large


def find_campaigns(year: Floats, start: Integers, end: Integers) -> Integers:
    """Each observation's campaign, numbered from 0 in order of time.

    Days are joined across the shortest pauses first, unless the work on one side repeats that on the other.
    """
    days, day = np.unique(year, return_inverse=True)
    work = [_Work(k, k, set(), set(), set()) for k in range(len(days))]
    for k, a, b in zip(day.tolist(), start.tolist(), end.tolist(), strict=True):
        work[k].marks.update((a, b))
        work[k].runs.add((a, b))
        work[k].sections.add((a, b) if a < b else (b, a))
    pause_days = (np.diff(days) * _DAYS_PER_YEAR).round()
    is_break = np.ones(len(pause_days), dtype=bool)
    for k in np.argsort(pause_days, kind="stable"):
        if pause_days[k] <= _LONGEST_PAUSE_DAYS and not work[k].is_repeated_by(work[k + 1], pause_days[k]):
            both = work[k].joined(work[k + 1])
            work[both.first] = work[both.last] = both
            is_break[k] = False
    return np.asarray(np.r_[0, np.cumsum(is_break)][day])
