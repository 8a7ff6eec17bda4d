"""Standard errors from a series whose noise persists, as that of the sea does.

The noise is white plus a first-order autoregression: values k steps apart have the correlation f ρᵏ. A series seldom
fixes f and ρ well, so all pairs count, each by its restricted likelihood. A standard error is then the one for which
1.96 times it holds 95 % of that mixture. So a short series gets a wider one than its best-fitting pair would give.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.optimize import brentq
from scipy.special import stdtr

from registry.arrays import Floats, Integers

_SHARES = np.array([0.05, 0.1, 0.17, 0.27, 0.4, 0.55, 0.7, 0.85, 1.0])
_MEMORIES = 14
_SHORTEST_MEMORY_STEPS, _LONGEST_MEMORY_YEARS = 0.36, 3.0
"""The times in which the correlation falls by e. What is shorter is white, and what lasts longer cannot be told from
a mean or a trend."""
_NORMAL_95 = 1.959964


def _precision(gaps: Floats, memory: float) -> tuple[Floats, Floats, float]:
    """The inverse of the autoregression's correlation matrix, which is tridiagonal, and its log determinant."""
    rho = np.exp(-gaps / memory)
    gain = 1 / (1 - rho**2)
    return np.append(1, gain) + np.append(gain - 1, 0), -rho * gain, float(np.log(gain).sum())


@dataclass(frozen=True)
class PersistentNoise:
    gaps_years: Floats
    memories_years: Floats
    dof: int
    weight: Floats
    """How likely each memory and share is."""
    variance: Floats
    """That of one value, for each."""

    @classmethod
    def of(cls, step: Integers, step_years: float, basis: Floats, residual: Floats) -> "PersistentNoise":
        """``step`` numbers the values in time, and ``basis`` has independent columns that span the model."""
        gaps, dof = np.diff(step) * step_years, len(step) - basis.shape[1]
        columns = np.column_stack([basis, residual])
        memories = np.geomspace(_SHORTEST_MEMORY_STEPS * step_years, _LONGEST_MEMORY_YEARS, _MEMORIES)
        likelihood, squares = np.zeros((2, _MEMORIES, len(_SHARES)))
        for i, memory in enumerate(memories):
            middle, side, log_determinant = _precision(gaps, memory)
            # With Q that inverse, the covariance f Q⁻¹ + (1 - f) I has the inverse (f I + (1 - f) Q)⁻¹ Q.
            product = middle[:, None] * columns
            product[1:] += side[:, None] * columns[:-1]
            product[:-1] += side[:, None] * columns[1:]
            for j, share in enumerate(_SHARES):
                pivots, lower, _ = dpttrf(share + (1 - share) * middle, (1 - share) * side)
                root = np.linalg.cholesky(columns.T @ dpttrs(pivots, lower, product)[0]).diagonal()
                squares[i, j] = root[-1] ** 2
                likelihood[i, j] = (log_determinant - np.log(pivots).sum()) / 2 - np.log(root[:-1]).sum()
        likelihood -= dof / 2 * np.log(squares)
        weight = np.exp(likelihood - likelihood.max())
        return cls(gaps, memories, dof, weight / weight.sum(), squares / dof)

    def sd(self, coefficients: Floats) -> float:
        """Of the sum of the values, each times its coefficient."""
        persistent = np.array(
            [
                coefficients @ dpttrs(*dpttrf(*_precision(self.gaps_years, memory)[:2])[:2], coefficients)[0]
                for memory in self.memories_years
            ]
        )
        white = coefficients @ coefficients
        each = np.sqrt(self.variance * (np.outer(persistent, _SHARES) + (1 - _SHARES) * white))

        def excess(sd: float) -> float:
            return float((self.weight * stdtr(self.dof, _NORMAL_95 * sd / each)).sum() - 0.975)

        return float(brentq(excess, each.min() / 2, 10 * each.max(), xtol=1e-12))
