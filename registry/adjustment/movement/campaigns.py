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
    runs: set[int]
    """Each pair of marks as one number, which differs with the direction."""
    sections: set[int]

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
    count = np.int64(max(start.max(), end.max()) + 1)
    runs, sections = start * count + end, np.minimum(start, end) * count + np.maximum(start, end)
    work = [
        _Work(
            k, k, {*start[own].tolist(), *end[own].tolist()}, {*runs[own].tolist()}, {*sections[own].tolist()}
        )
        for k, own in enumerate(np.split(np.argsort(day), np.cumsum(np.bincount(day))[:-1]))
    ]
    pause_days = (np.diff(days) * _DAYS_PER_YEAR).round()
    is_break = np.ones(len(pause_days), dtype=bool)
    for k in np.argsort(pause_days, kind="stable"):
        if pause_days[k] <= _LONGEST_PAUSE_DAYS and not work[k].is_repeated_by(work[k + 1], pause_days[k]):
            both = work[k].joined(work[k + 1])
            work[both.first] = work[both.last] = both
            is_break[k] = False
    return np.asarray(np.r_[0, np.cumsum(is_break)][day])
