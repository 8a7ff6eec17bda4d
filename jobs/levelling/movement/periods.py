"""Campaigns that the user names, as periods of time."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from registry.geodesy.uplift import decimal_year

_WHEN = r"\d{4}(?:-\d\d(?:-\d\d)?)?"
_PERIOD = re.compile(rf"(?:(?P<name>.*\S)\s*=)?\s*(?P<period>(?P<first>{_WHEN})(?:/(?P<last>{_WHEN}))?)\s*")
_HALF_A_DAY = 0.5 / 365


@dataclass(frozen=True)
class Period:
    name: str
    start: float
    """A decimal year."""
    end: float
    """The first moment after it."""


def _start_of(day: np.datetime64) -> float:
    middle = float(decimal_year(day))
    # So that a bare year falls in its own 1 January.
    return max(middle - _HALF_A_DAY, float(np.floor(middle)))


def periods_of(items: list[str]) -> list[Period]:
    """In order of time. Raises ``ValueError``, as the check of a parameter does."""
    periods = []
    for item in items:
        if not (found := _PERIOD.fullmatch(item)):
            raise ValueError(
                f"{item!r} is not a period such as 2015, 2015-05/2015-06 or spring=2015-05-04/2015-05-20."
            )
        first, last = np.datetime64(found["first"]), np.datetime64(found["last"] or found["first"])
        after = last + np.timedelta64(1, np.datetime_data(last.dtype)[0])  # type: ignore[call-overload]
        periods.append(Period((found["name"] or found["period"]).strip(), _start_of(first), _start_of(after)))
        if periods[-1].end <= periods[-1].start:
            raise ValueError(f"{item!r} ends before it starts.")
    periods.sort(key=lambda period: period.start)
    for earlier, later in pairwise(periods):
        if later.start < earlier.end:
            raise ValueError(f"the campaigns {earlier.name} and {later.name} overlap.")
    if len({period.name for period in periods}) < len(periods):
        raise ValueError("two campaigns have the same name.")
    if len(periods) == 1:
        raise ValueError("name two campaigns or more, or none to have them found.")
    return periods
