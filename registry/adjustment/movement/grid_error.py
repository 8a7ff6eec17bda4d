"""What is wrong with a grid of uplift, as far as the levelling shows it and the grid's standard errors allow it.

Left in, it would tilt the network, and the far ends would count as moving. Taken out by collocation, it leaves
the rates with no more error than the levelling alone gives them.
"""

import numpy as np

from registry.adjustment.movement.selection import Selection
from registry.arrays import Floats

_ROUNDS = 8
# Cauchy's weight is halved at this many standard errors. So a section to a mark that moves has little say.
_HALF_WEIGHT_AT = 1.5


def grid_error(first: Selection, patterns: Floats) -> Floats:
    """The rate at each mark that the grid lacks. ``patterns`` has a column for each of its independent errors."""
    free = first.series.free
    start, end = free.fit.terms.visits.sections
    change, weight = free.strain()
    root = np.sqrt(weight) / first.accuracy.scale
    design, observed = root[:, None] * (patterns[end] - patterns[start]), root * change
    misfit = observed / np.sqrt(1 + (design**2).sum(axis=1))
    for _ in range(_ROUNDS):
        weighted = design.T / (1 + (misfit / _HALF_WEIGHT_AT) ** 2)
        amounts = np.linalg.solve(weighted @ design + np.eye(design.shape[1]), weighted @ observed)
        misfit = observed - design @ amounts
    return np.asarray(patterns @ amounts)
