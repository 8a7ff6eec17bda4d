"""A whole network adjusted at once, with its outliers flagged or rejected."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from registry.adjustment.line_tests import LineTests, whole_line_tests
from registry.adjustment.network import Network, NetworkSolution, adjust_network, determined_points
from registry.adjustment.outliers import Screening, screen
from registry.adjustment.point_covariance import PointCovariance
from registry.adjustment.statistics import NONCENTRALITY, Tests
from registry.adjustment.weights import grouped
from registry.arrays import Booleans, Floats, Integers

DOF_TO_SHRINK = 30
"""The jobs' default for ``Testing.dof_to_shrink``. With fewer, σ₀ is uncertain by over 13 %."""


@dataclass(frozen=True)
class Testing:
    __test__ = False

    limit: float = 3.0
    reject: bool = False
    noncentrality: float = NONCENTRALITY
    apriori: bool = False
    """Whether standard errors are left unscaled by σ₀."""
    confirmed: bool = False
    """As for ``Tests.exceeds``."""
    dof_to_shrink: int = 0
    """With fewer degrees of freedom, a σ₀ under 1 is taken for luck, and does not shrink the standard errors."""
    widens_rejected: bool = False
    """Whether the misfit of a rejected line goes into the standard errors of the points along it."""

    def unit_variance(self, omega: float, dof: int) -> float:
        if self.apriori or not dof:
            return 1.0
        return omega / dof if dof >= self.dof_to_shrink else max(omega / dof, 1.0)


@dataclass(frozen=True)
class Stretch:
    """Observations that fail a test together. ``value`` and ``outlier`` are in the direction of the first."""

    members: Integers
    status: Literal["flagged", "rejected"]
    test: Literal["t", "w", "F"]
    value: float
    outlier: float


@dataclass(frozen=True)
class Adjustment:
    height: Floats
    """NaN at a point that only rejected observations reach."""
    variance: Floats
    covariance: Callable[[Integers, Integers], Floats]
    suspect: Booleans
    """The points whose heights rest on rejected observations, or are missing for that reason."""
    tests: Tests
    stretches: list[Stretch]
    """The rejected ones in order, then the flagged, worst first."""
    line_tests: LineTests | None
    solution: NetworkSolution
    """The adjustment that gives σ₀."""
    unit_variance: float
    """What its cofactors were multiplied by."""

    def covariance_terms(self) -> list[tuple[float, PointCovariance]]:
        """The covariance of the heights is the sum of these, each times its number."""
        return [(self.unit_variance, self.solution.covariance)]

    def stretch_numbers(self, status: str | None = None) -> Integers:
        """For each observation, the number of its stretch from 1, or 0 if it is in none of this status."""
        number = np.zeros(len(self.tests.w), dtype=np.int64)
        for k, stretch in enumerate(self.stretches, start=1):
            if status in (None, stretch.status):
                number[stretch.members] = k
        return number


def flagged_stretches(tests: Tests, over: Booleans, series: Integers) -> list[Stretch]:
    """The observations that are ``over`` the limit, gathered by their ``series`` label."""
    rows = np.flatnonzero(over)
    stretches = []
    for members in (rows[group] for group in grouped(series[rows])):
        w, t, outlier = (float(values[members[0]]) for values in (tests.w, tests.t, tests.outlier))
        stretches.append(
            Stretch(members, "flagged", "w" if np.isnan(t) else "t", w if np.isnan(t) else t, outlier)
        )
    return worst_first(stretches)


def worst_first(stretches: list[Stretch]) -> list[Stretch]:
    # Rounded, so that noise in the last digits does not choose among equals.
    return sorted(stretches, key=lambda stretch: (-float(f"{abs(stretch.value):.5g}"), stretch.members[0]))


def screen_network(network: Network, testing: Testing, line: Integers | None) -> Screening[NetworkSolution]:
    """``line`` numbers the whole lines to be tested by F, with -1 for an observation in none."""

    def worst_line(solution: NetworkSolution) -> tuple[Integers, float] | None:
        if line is None:
            return None
        found = whole_line_tests(solution, line, testing.limit, testing.confirmed)
        excess = np.nan_to_num(found.f / found.limit).round(6)
        if not (excess > 1).any():
            return None
        return np.flatnonzero(line == found.line[excess.argmax()]), float(found.f[excess.argmax()])

    return screen(
        lambda active: adjust_network(network, active, noncentrality=testing.noncentrality),
        len(network.sd),
        testing.limit if testing.reject else None,
        worst_line,
        confirmed=testing.confirmed,
    )


def rejected_stretches(screening: Screening[Any]) -> list[Stretch]:
    return [
        Stretch(r.members, "rejected", "t", float(r.tests.t[0]), float(r.tests.outlier[0]))
        if r.test == "t"
        else Stretch(r.members, "rejected", "F", r.value, np.nan)
        for r in screening.rejections
    ]


def adjust_in_one_step(network: Network, testing: Testing, line: Integers | None = None) -> Adjustment:
    """``line`` is as for ``screen_network``."""
    screening = screen_network(network, testing, line)
    solution, tests = screening.solution, screening.solution.tests
    kept, determined = screening.rejected == 0, np.ones(network.points, dtype=bool)
    if screening.rejections:
        tests, determined = screening.tests, determined_points(network, kept)
        if network.free_datum is not None and not determined.all():
            remaining = replace(network, free_datum=np.where(determined, network.free_datum, np.nan))
            solution = adjust_network(remaining, screening.active, noncentrality=testing.noncentrality)

    over = tests.exceeds(testing.limit, testing.confirmed) & kept
    stretches = rejected_stretches(screening) + flagged_stretches(tests, over, solution.signature)
    scale = testing.unit_variance(solution.omega, solution.dof)
    return Adjustment(
        height=np.where(determined, solution.estimate, np.nan),
        variance=np.where(determined, scale * solution.cofactor, np.nan),
        covariance=lambda first, second: scale * solution.covariance(first, second),
        suspect=~determined,
        tests=tests,
        stretches=stretches,
        line_tests=None
        if line is None
        else whole_line_tests(solution, line, testing.limit, testing.confirmed),
        solution=solution,
        unit_variance=scale,
    )
