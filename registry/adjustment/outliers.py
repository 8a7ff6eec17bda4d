"""Rejecting outliers one stretch at a time, by the t-test and by the F-test on whole lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

import numpy as np

from registry.adjustment.statistics import Tests
from registry.arrays import Booleans, Integers


class Tested(Protocol):
    @property
    def tests(self) -> Tests: ...


S = TypeVar("S", bound=Tested)


@dataclass(frozen=True)
class Rejection:
    members: Integers
    """The observations that the test cannot tell apart."""
    test: Literal["t", "F"]
    value: float
    tests: Tests
    """The members' values in the last adjustment that they took part in."""


@dataclass(frozen=True)
class Screening(Generic[S]):
    solution: S
    """The last adjustment. Members of a rejected stretch may remain in it, uncontrolled, where they are
    all that connects some unknowns: those unknowns are not determined."""
    active: Booleans
    rejections: list[Rejection]

    @property
    def rejected(self) -> Integers:
        """For each observation, 0 if it was kept, else the number of its rejection, from 1."""
        return rejection_numbers(self.rejections, len(self.active))

    @property
    def tests(self) -> Tests:
        """The final values of kept observations, and for rejected ones those that condemned them."""
        tests = self.solution.tests.take(np.arange(len(self.active)))
        for rejection in self.rejections:
            tests.put(rejection.members, rejection.tests)
        return tests


def rejection_numbers(rejections: list[Rejection], count: int) -> Integers:
    number = np.zeros(count, dtype=np.int64)
    for k, rejection in enumerate(rejections, start=1):
        number[rejection.members] = k
    return number


def screen(
    adjust: Callable[[Booleans], S],
    count: int,
    limit: float | None,
    worst_line: Callable[[S], tuple[Integers, float] | None] | None = None,
    *,
    confirmed: bool = False,
) -> Screening[S]:
    """Adjust, reject the worst observation with |t| over the limit, and repeat. No limit rejects nothing.

    ``adjust`` solves with the given observations active. Those in series with a rejected one lose their
    redundancy with it, and are rejected with it. When no t is over the limit, ``worst_line`` may name
    observations that fail together, with their F.
    """
    active = np.ones(count, dtype=bool)
    solution = adjust(active)
    rejections: list[Rejection] = []
    while limit is not None and count:
        before = solution.tests
        size = np.nan_to_num(np.abs(before.t)) * before.exceeds(limit, confirmed)
        test: Literal["t", "F"] = "t"
        if size.max() > limit:
            # Rounding must not choose among equals, or another machine would choose otherwise.
            suspects: Integers = np.flatnonzero(size >= size.max() * (1 - 1e-6))[:1]
            value = float(before.t[suspects[0]])
        elif worst_line and (line := worst_line(solution)):
            test, (suspects, value) = "F", line
        else:
            break
        for suspect in suspects:
            if not np.isnan(solution.tests.w[suspect]):
                active = active.copy()
                active[suspect] = False
                solution = adjust(active)
        members = np.flatnonzero(~np.isnan(before.w) & np.isnan(solution.tests.w))
        rejections.append(Rejection(members, test, value, before.take(members)))
    return Screening(solution, active, rejections)
