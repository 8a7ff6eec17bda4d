"""What a fit's own standard errors leave out: errors that its points share, the geoid far from them, and the grid."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from registry.arrays import Floats
from registry.surfaces.detrended import WeightedMean
from registry.surfaces.grid import Grid
from registry.surfaces.samples import Samples, on_sphere
from registry.surfaces.trends import Trend

REACH_KM = 25.0
"""A geoid's errors are taken as unrelated at this distance. It states no correlation, so this is a cautious one."""
_FEWEST_TESTS = 10
_PROBES, _MOST_PROBES_IN_A_CELL = 20_000, 16
_PLASTIC_NUMBER = 1.324717957244746
"""The multiples of 1/p and 1/p², less their whole parts, fill a square evenly however many are taken."""


def shared_sd_m(sds: Samples, latitude: Floats, longitude: Floats) -> Floats:
    """What a surface takes over from errors at its points that are fully correlated: their mean, by 1/d²."""
    sds = Samples(sds.latitude, sds.longitude, sds.value_m)  # Without the offsets of their datums.
    return WeightedMean(sds, Trend.over("none", sds), by_quadrant=False).predict(latitude, longitude)


def untested_factor(samples: Samples, latitude: Floats, longitude: Floats) -> Floats:
    """How many times the geoid's own standard error a surface has at the least, for being far from its points.

    Leaving a point out tests the fit at the distance to its nearest neighbour. Up to the distance at which a tenth of
    the points, and at least ten, have done so, the factor is 0. Over the next ``REACH_KM`` it grows to √(1 + 1/n):
    the geoid's error at the place, and the mean of those at the n separate places that gave the surface its level.
    """
    tree, tests = KDTree(samples.xyz), max(_FEWEST_TESTS, len(samples) // 10)
    tested_km = np.sort(tree.query(samples.xyz, [2])[0][:, 0])[-tests] if len(samples) >= tests else 0.0
    beyond_km = tree.query(on_sphere(latitude, longitude))[0] - tested_km
    places = np.sum(1 / tree.query_ball_point(samples.xyz, REACH_KM, return_length=True))
    return np.asarray(np.clip(beyond_km / REACH_KM, 0, 1) * np.sqrt(1 + 1 / places))


def gridding_sd_m(grid: Grid, exact: Callable[[Floats, Floats], Floats]) -> Floats:
    """For each node, the rms of the bilinear look-up less the exact value, over the cells that meet there.

    The probes are spread over each cell, since its centre alone misses a saddle and any detail finer than the cell.
    """
    is_whole = sliding_window_view(np.isfinite(grid.values[0]), (2, 2)).all(axis=(2, 3))
    row, column = np.nonzero(is_whole)
    if not len(row):
        return np.zeros((grid.rows, grid.columns))
    each = min(max(_PROBES // len(row), 1), _MOST_PROBES_IN_A_CELL)
    number = np.arange(1, each * len(row) + 1).reshape(-1, each)
    latitude = grid.south + grid.dlat * (row[:, np.newaxis] + number / _PLASTIC_NUMBER % 1).ravel()
    longitude = grid.west + grid.dlon * (column[:, np.newaxis] + number / _PLASTIC_NUMBER**2 % 1).ravel()
    latitude, longitude = grid.from_lattice(latitude, longitude)
    lost_m = (grid.sample(latitude, longitude) - exact(latitude, longitude)).reshape(-1, each)
    sums = np.zeros((2, grid.rows + 1, grid.columns + 1))
    sums[:, row + 1, column + 1] = np.nansum(lost_m**2, axis=1), np.isfinite(lost_m).sum(axis=1)
    squares, count = sliding_window_view(sums, (2, 2), axis=(1, 2)).sum(axis=(3, 4))
    return np.asarray(np.sqrt(squares / np.maximum(count, 1)))
