"""A value that is far out of size with its column, and would fit in if it were in another unit."""

import numpy as np

from registry.arrays import Floats, Integers
from registry.formats.tables.columns import Column

_SLIP = 1000.0
"""Millimetres for metres, or metres for kilometres."""
_MARGIN = 10.0
_SMALLEST_SLIP = 10.0
"""A signed value passes through zero, so a small one beside smaller ones shows nothing."""


def too_large(values: Floats, column: Column) -> Integers:
    sizes = np.abs(values)
    found = _beyond_a_gap(sizes, column.largest_gap)
    return found if column.positive else found[sizes[found] >= _SMALLEST_SLIP]


def too_small(values: Floats, column: Column) -> Integers:
    if not column.positive:
        return np.arange(0)
    # Short ties beside long sections are common, so this takes a wider gap.
    return _beyond_a_gap(1 / np.where(values > 0, values, np.nan), 3 * column.largest_gap)


def _beyond_a_gap(sizes: Floats, gap: float) -> Integers:
    """The values, half at most, that are ``gap`` times all the rest, and lie among them once divided by 1000."""
    given = sizes[sizes > 0]
    if len(given) < 2 or given.max() < gap * given.min():
        return np.arange(0)
    middle = (len(given) - 1) // 2
    upper = np.partition(given, middle)[middle:]
    if upper.max() < gap * upper[0]:
        return np.arange(0)
    upper.sort()
    steps = np.flatnonzero(upper[1:] >= gap * upper[:-1])
    if not len(steps):
        return np.arange(0)
    largest = upper[steps[0]]
    return np.flatnonzero((sizes > largest) & (sizes / _SLIP >= given.min() / _MARGIN))
