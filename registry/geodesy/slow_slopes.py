"""The error of the mean of a record that may be too short to show how slowly it varies.

The record is taken as a constant, a slow process and white noise. The slow process is first-order autoregressive, or
a sum of such with the same variance on every time scale (flicker noise). A short record fits many of these, and the
slower ones leave its mean far less certain. So the error is averaged over all of them, each with its restricted
likelihood as the weight.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtr

from registry.arrays import Floats

_BINS = 64
_CORRELATION_TIMES_S = 3600 * np.geomspace(0.25, 48, 14)
"""From a seiche to the passing of a weather system, all taken as equally likely beforehand."""
_FLICKER_TIMES_S = 3600 * np.geomspace(0.25, 512, 12)
"""Up to three weeks, as for a river's flood. A sum of these starts at any of the first few."""
_FLICKER_STARTS = 6
_SLOW_OVER_WHITE = np.geomspace(0.03, 30, 15) ** 2
"""The variance of the slow part, over that of the white noise in one reading."""
_COVERAGE = 0.95


def sd_of_mean(time_s: Floats, values: Floats) -> float:
    """The half-width about the plain mean that holds the constant with the probability 0.95, over 1.96."""
    if np.ptp(values) < 1e-12:
        return 0.0
    slot = np.minimum((time_s - time_s.min()) / np.ptp(time_s) * _BINS, _BINS - 1).astype(int)
    _, bins, counts = np.unique(slot, return_inverse=True, return_counts=True)
    middle_s, means = (np.bincount(bins, each) / counts for each in (time_s, values - values.mean()))
    # Scaled by the root of its count, each bin has the same white noise. One decomposition then serves all ratios.
    root = np.sqrt(counts)
    slow, axes = np.linalg.eigh(_correlations(middle_s) * np.outer(root, root))
    ones, record = root @ axes, (root * means) @ axes
    weight = 1 / (1 + _SLOW_OVER_WHITE[:, np.newaxis, np.newaxis] * slow)
    normal = (weight * ones**2).sum(axis=2)
    shift = (weight * ones * record).sum(axis=2) / normal
    squares = (weight * (record - shift[..., np.newaxis] * ones) ** 2).sum(axis=2)
    if squares.min() < 1e-24:
        return 0.0
    dof = len(counts) - 1
    log_likelihood = (np.log(weight).sum(axis=2) - np.log(normal) - dof * np.log(squares)) / 2
    likelihood = np.exp(log_likelihood - log_likelihood.max())
    scale = np.sqrt(squares / dof / normal)

    def shortfall(half_width: float) -> float:
        inside = stdtr(dof, (half_width - shift) / scale) - stdtr(dof, (-half_width - shift) / scale)
        return float(np.average(inside, weights=likelihood)) - _COVERAGE

    return float(brentq(shortfall, 0, np.max(np.abs(shift) + 20 * scale)) / ndtri((1 + _COVERAGE) / 2))


def _correlations(time_s: Floats) -> Floats:
    """A matrix for each slow process."""
    apart_s = np.abs(time_s[:, np.newaxis] - time_s)
    single, parts = (
        np.exp(-apart_s / times_s[:, np.newaxis, np.newaxis])
        for times_s in (_CORRELATION_TIMES_S, _FLICKER_TIMES_S)
    )
    return np.array([*single, *(parts[start:].mean(axis=0) for start in range(_FLICKER_STARTS))])
