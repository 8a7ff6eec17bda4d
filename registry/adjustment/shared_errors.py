"""Errors that many observations share, such as those of an uplift grid, and what they do to the heights.

A field of errors is written as a sum of a few patterns, each times an independent number of variance 1. The adjustment
is linear, so each pattern moves the heights by a pattern of its own, and the squares of those add to the variances.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from registry.adjustment.network import Network, adjust_network
from registry.arrays import Booleans, Floats

_UNEXPLAINED = 1e-4
# A rejected observation still carries the points that nothing else reaches.
_REJECTED_SD = 300.0


def leading_patterns(variance: Floats, covariance_with: Callable[[int], Floats], most: int) -> Floats:
    """Columns M with M Mᵀ near a covariance matrix, the weightiest first: Cholesky's factor with pivoting.

    ``variance`` is its diagonal, with 0 for the rows that do not matter.
    """
    patterns = np.zeros((most, len(variance)))
    left, count, largest = variance.copy(), 0, variance.max(initial=0)
    while count < most and left.max(initial=0) > _UNEXPLAINED * largest:
        # Rounding must not choose among equals, or another machine would choose otherwise.
        pivot = int(np.argmax(left >= left.max() * (1 - 1e-6)))
        column = covariance_with(pivot) - patterns[:count, pivot] @ patterns[:count]
        patterns[count] = column / np.sqrt(column[pivot])
        left -= patterns[count] ** 2
        count += 1
    return patterns[:count].T


def responses(network: Network, rejected: Booleans, in_rows: Floats, in_control: Floats) -> Floats:
    """What errors in the observations and in the fixed or earlier values do to each point. A column is one case."""
    sd = network.sd * np.where(rejected, _REJECTED_SD, 1)
    solution = adjust_network(replace(network, sd=sd))
    shift = np.where(np.isnan(network.fixed)[:, None], 0.0, in_control)
    misfit = in_rows - network.incidence() @ shift
    shift[solution.unknown >= 0] = solution.factor.solve(solution.design.T @ (solution.weight @ misfit))
    if len(solution.covariance.defining):
        for own, earlier in zip(shift.T, in_control.T, strict=True):
            own -= solution.covariance.datum_mean(own - earlier)
    return shift
