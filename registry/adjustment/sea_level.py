"""Mean sea level and its trend, from monthly or annual means.

level = mean + trend × (t - the middle of the period) + season + noise, by least squares. The season sums to zero over
a year. So with no gaps the mean is the plain one, and a gap counts as what the model expects of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry.adjustment.persistent_noise import PersistentNoise
from registry.arrays import Booleans, Floats, Integers

_HARMONICS = ((12, 6), (8, 2), (6, 1))
"""How many calendar months must be seen, for so many harmonics of the year. Six give each month its own mean."""
_YEARS_FOR_A_TREND = 3
_LEAST_COVERAGE_WITH_NO_TREND = 0.5
_LEAST_DOF = 6
_NOISELESS_M = 1e-9
_OUTLIER_SIGMAS = 6.0
_LEAST_FAULT_M = 0.01
_STEP_SIGMAS = (5.0, 6.0)
_YEARS_BESIDE_A_STEP = 2


@dataclass(frozen=True)
class Estimate:
    """NaN where the series does not determine it."""

    value: float
    sd: float
    coefficients: Floats
    """The value is the sum of the levels, each times its coefficient."""


@dataclass(frozen=True)
class Series:
    step: Integers
    """The months or the years since the start of the year 0, rising."""
    per_year: int
    level_m: Floats

    @property
    def year(self) -> Floats:
        """The middle of each value's time."""
        return (self.step + 0.5) / self.per_year


class SeaLevelFit:
    """Of a series within the years. Each column of ``unknown_zeros`` marks values with a zero of their own."""

    def __init__(
        self, series: Series, first_year: int, last_year: int, unknown_zeros: Floats | None = None
    ) -> None:
        self.series, year = series, series.year
        self.middle = (first_year + last_year + 1) / 2
        self.coverage = len(year) / (series.per_year * (last_year - first_year + 1))
        self.months_seen = 12 if series.per_year == 1 else len(np.unique(series.step % 12))
        zeros = np.zeros((len(year), 0)) if unknown_zeros is None else unknown_zeros
        design = np.column_stack([np.ones(len(year)), year - self.middle, self._season_columns(), zeros])
        # A trend whose error cannot be found must not carry the mean across the gaps.
        self._has_trend = bool(
            np.ptp(series.step) + 1 >= _YEARS_FOR_A_TREND * series.per_year
            and len(year) - np.linalg.matrix_rank(design) >= _LEAST_DOF
        )
        design[:, 1] *= self._has_trend
        left, sizes, right = np.linalg.svd(design, full_matrices=False)
        kept = sizes > 1e-9 * sizes[0]
        self._basis, self._determined = left[:, kept], right[kept]
        self._solver = (self._determined.T / sizes[kept]) @ self._basis.T
        self.residual_m: Floats = series.level_m - self._basis @ (self._basis.T @ series.level_m)

    def _season_columns(self) -> Floats:
        if self.series.per_year == 1:
            return np.zeros((len(self.series.step), 0))
        harmonics = next((count for months, count in _HARMONICS if self.months_seen >= months), 6)
        angle = np.outer(self.series.step % 12, np.arange(1, harmonics + 1)) * np.pi / 6
        return np.column_stack([np.cos(angle), np.sin(angle[:, :5])])

    def _noise(self, basis: Floats, residual_m: Floats) -> PersistentNoise | None:
        if np.abs(residual_m).max() < _NOISELESS_M:
            return None
        return PersistentNoise.of(self.series.step, 1 / self.series.per_year, basis, residual_m)

    @cached_property
    def noise(self) -> PersistentNoise | None:
        """None where the series is too short to show it."""
        return self._noise(self._basis, self.residual_m) if self._has_trend else None

    def _estimate(self, unknown: int, is_known: bool = True) -> Estimate:
        coefficients = self._solver[unknown]
        if not is_known or (self._determined[:, unknown] ** 2).sum() < 1 - 1e-9:
            return Estimate(np.nan, np.nan, np.full(len(coefficients), np.nan))
        sd = self.noise.sd(coefficients) if self.noise else np.nan
        return Estimate(float(coefficients @ self.series.level_m), sd, coefficients)

    @cached_property
    def mean_m(self) -> Estimate:
        return self._estimate(0, self._has_trend or self.coverage >= _LEAST_COVERAGE_WITH_NO_TREND)

    @cached_property
    def trend_m_per_year(self) -> Estimate:
        return self._estimate(1)

    def outliers(self) -> Booleans:
        """Winter is stormier than summer, so the limit is wide."""
        spread_m = 1.4826 * np.median(np.abs(self.residual_m))
        is_far = np.abs(self.residual_m) > max(_OUTLIER_SIGMAS * spread_m, _LEAST_FAULT_M)
        return np.asarray(is_far & (self.noise is not None))

    def step(self) -> tuple[float, Estimate] | None:
        """The time and size of a step that the noise does not explain.

        One step can hide another, as when a zero is wrong for some years. So the best are taken in, one by one.
        """
        basis, residual_m = self._basis, self.residual_m
        for sigmas in _STEP_SIGMAS if self.noise else ():
            if (start := _best_step(basis, residual_m, _YEARS_BESIDE_A_STEP * self.series.per_year)) is None:
                break
            shape = (np.arange(len(residual_m)) >= start).astype(float)
            shape -= basis @ (basis.T @ shape)
            coefficients = shape / (shape @ shape)
            size_m = float(coefficients @ residual_m)
            basis = np.column_stack([basis, shape / np.linalg.norm(shape)])
            residual_m = residual_m - size_m * shape
            if len(basis) - basis.shape[1] < _LEAST_DOF:
                break
            sd_m = noise.sd(coefficients) if (noise := self._noise(basis, residual_m)) else 0.0
            if abs(size_m) > max(sigmas * sd_m, _LEAST_FAULT_M):
                return self.series.step[start] / self.series.per_year, Estimate(size_m, sd_m, coefficients)
        return None


def _best_step(basis: Floats, residual_m: Floats, beside: int) -> int | None:
    """The first value after the step that lowers the squared residuals most. ``basis`` is orthonormal."""
    starts = np.arange(beside, len(residual_m) - beside + 1)
    tails = np.cumsum(np.column_stack([residual_m, basis])[::-1], axis=0)[::-1][starts]
    # What the model leaves of each step's own squared length.
    left = len(residual_m) - starts - (tails[:, 1:] ** 2).sum(axis=1)
    gain = np.where(left > 1e-6, tails[:, 0] ** 2 / np.maximum(left, 1e-6), 0)
    return int(starts[gain.argmax()]) if gain.any() else None
