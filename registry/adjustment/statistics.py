"""Tests of residuals, one by one and all together."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from registry.arrays import Booleans, Floats, Integers

NONCENTRALITY = 4.13
"""Baarda's δ₀ for a significance of 0.1 % and a power of 80 %."""
# Observations that agree to a thousandth of their standard errors differ by rounding alone.
_SMALLEST_SIGMA0 = 1e-3


@dataclass(frozen=True)
class Tests:
    """Arrays with one value for each observation. An uncontrolled one has redundancy 0, and NaN after it."""

    __test__ = False

    residual: Floats
    """Adjusted minus observed."""
    redundancy: Floats
    w: Floats
    """Baarda's test value: the residual over its a priori standard error."""
    t: Floats
    """w over the unit-weight error that the other observations give."""
    mdb: Floats
    """The minimal detectable bias."""
    outlier: Floats
    """The estimated error of the observation, -v / r."""

    @classmethod
    def empty(cls, count: int) -> "Tests":
        return cls(*(np.full(count, np.nan) for _ in fields(cls)))

    def take(self, rows: Integers | Booleans) -> "Tests":
        return Tests(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Integers | Booleans, other: "Tests") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def exceeds(self, limit: float, confirmed: bool = False) -> Booleans:
        """Where |t| is over the limit. With one degree of freedom there is no t, and w stands in.

        With few degrees of freedom, t is often large because the other residuals happen to be small. So if it is to
        be ``confirmed``, |w| must be over the limit too.
        """
        over = np.abs(np.where(np.isnan(self.t), self.w, self.t)) > limit
        return np.asarray(over & (np.abs(self.w) > limit) if confirmed else over)


def sigma0_without(omega: float, dof: int, w: ArrayLike, from_held: Floats | float = 0.0) -> Floats:
    """√((Ω - w²) / (f - 1)): the unit-weight error with one observation left out. NaN for f < 2.

    ``from_held`` is what the errors of held points are expected to add to Ω - w², and so to its divisor.
    """
    rest = np.maximum(omega - np.square(w), 0.0)
    return np.maximum(np.sqrt(rest / (dof - 1 + from_held if dof > 1 else np.nan)), _SMALLEST_SIGMA0)


def f_value(omega: Floats | float, dof: int, reduction: Floats, rank: Integers) -> Floats:
    """F = ((Ω - Ω′) / q) / (Ω′ / (f - q)), for groups that take ``reduction`` from Ω and ``rank`` from f."""
    testable = (rank > 0) & (rank < dof)
    rest = np.maximum(omega - reduction, 0.0) / np.where(testable, dof - rank, np.nan)
    return np.asarray(reduction / np.maximum(rank, 1) / np.maximum(rest, _SMALLEST_SIGMA0**2))


def f_limit(t_limit: float, dof: int, rank: Integers) -> Floats:
    """The F that is as unlikely as |t| at its limit."""
    significance = 2 * special.stdtr(dof - 1, -t_limit)
    return np.asarray(special.fdtri(rank, dof - rank, 1 - significance))


def global_test(
    omega: float, dof: int, significance: float = 0.05
) -> Literal["passed", "too high", "too low"] | None:
    """The two-sided χ² test of σ₀ = 1. None without redundancy."""
    if dof == 0:
        return None
    above = special.chdtrc(dof, omega)
    if above < significance / 2:
        return "too high"
    return "too low" if above > 1 - significance / 2 else "passed"


def sigma0_limits(dof: int, significance: float = 0.05) -> tuple[float, float]:
    """The range of σ₀ that passes the global test."""
    low, high = np.sqrt(special.chdtri(dof, [1 - significance / 2, significance / 2]) / dof)
    return float(low), float(high)
