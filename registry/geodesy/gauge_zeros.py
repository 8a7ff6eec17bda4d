"""The zeros that a tide gauge has had, from its ties in the order of their dates.

A tie puts the zero z below a benchmark of height H. Two zeros are joined where the later tie says that the zero is the
same, where both are tied to one setting of a benchmark, or where both benchmarks have a height. Between the others lies
a step that nothing has measured.
"""

from dataclasses import dataclass

import numpy as np

from registry.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Zeros:
    terms: Floats
    """Each zero's height is its row times the vector of every tie's z, followed by every tie's H."""
    root: Integers
    """The tie whose benchmark each zero is reckoned from: the latest that reaches it, and with a height if any has."""
    group: Integers
    """The same number for zeros that are joined."""


def joined_zeros(setting: Integers, is_same_zero: Booleans, has_height: Booleans) -> Zeros:
    """``setting`` has one number for the ties to one setting of one benchmark."""
    count = len(setting)
    chain, rise, unit = np.arange(count), np.zeros((count, 2 * count)), np.eye(2 * count)
    for tie in range(1, count):
        if is_same_zero[tie]:
            chain[tie], rise[tie] = chain[tie - 1], rise[tie - 1]
        elif len(earlier := np.flatnonzero(setting[:tie] == setting[tie])):
            chain[tie], rise[tie] = chain[earlier[-1]], rise[earlier[-1]] + unit[earlier[-1]] - unit[tie]
    rank = np.arange(count) + count * has_height
    root = np.array([np.where(chain == own, rank, -1).argmax() for own in chain])
    terms = unit[count + root] - unit[root] + rise - rise[root]
    return Zeros(terms, root, np.where(has_height[root], -1, chain))


def shares_in_force(tied_from: Floats, start: Floats, end: Floats) -> Floats:
    """For each span of time, the share of it under each tie. The first tie also holds before its date."""
    edges = np.concatenate([[-np.inf], tied_from[1:], [np.inf]])
    return np.asarray(np.diff(edges.clip(start[:, None], end[:, None])) / (end - start)[:, None])
