"""Where the points of a network of GNSS vectors lie, which says what is up at each of them.

A position that is wrong by e turns the vertical by e / R, and so a height difference over the length s by e s / R:
16 mm for 10 m and 10 km. But the vectors give the shape of the network to centimetres. So the known positions only
have to place each connected part as a whole, and what is left of their errors tilts that part as one plane.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from registry.adjustment.graph import parts
from registry.arrays import Booleans, Floats, Integers
from registry.geodesy.geocentric import local_to_geocentric, to_geocentric, to_geodetic

GROSS_RESIDUAL_M = 0.25
_MOST_ROUNDS = 50
_PASSES = 4
"""Each gains the ratio of the network's size to the Earth's."""
_BEST_ACCURACY_M = 0.01
_STRAY_FACTOR, _STRAY_M = 5.0, 5.0


@dataclass(frozen=True)
class Shape:
    part: Integers
    """A number for each point, shared by those that vectors join."""
    relative_m: Floats
    """Each point's X, Y and Z from the first of its part."""
    is_gross: Booleans
    """The vectors that disagree with the others, and were not used."""


@dataclass(frozen=True)
class Placing:
    xyz_m: Floats
    """NaN in a part that has no known position."""
    accuracy_m: Floats
    """That of the point's part as a whole. NaN where it rests on one position that states none."""
    is_stray: Booleans
    """The known positions that disagree with the others, and were not used."""


def shape_of(points: int, start: Integers, end: Integers, vector_m: Floats) -> Shape:
    """By least squares with equal weights. A blunder must not misplace the points around it."""
    part = parts(points, start, end)
    free = np.setdiff1d(np.arange(points), np.unique(part, return_index=True)[1])
    rows = np.arange(len(start))
    signs = np.r_[-np.ones(len(rows)), np.ones(len(rows))]
    design = sparse.csr_array((signs, (np.r_[rows, rows], np.r_[start, end])), (len(rows), points))[:, free]
    relative_m, is_gross = np.zeros((points, 3)), np.zeros(len(rows), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        used = design[~is_gross]
        normal = splu((used.T @ used).tocsc(), permc_spec="MMD_AT_PLUS_A")
        relative_m[free] = normal.solve(used.T @ vector_m[~is_gross])
        miss_m = np.linalg.norm(relative_m[end] - relative_m[start] - vector_m, axis=1) * ~is_gross
        if not len(suspects := np.flatnonzero(miss_m > GROSS_RESIDUAL_M)):
            break
        is_gross[pd.Series(miss_m[suspects], suspects).groupby(part[start[suspects]]).idxmax()] = True
    return Shape(part, relative_m, is_gross)


def place(shape: Shape, latitude: Floats, longitude: Floats, accuracy_m: Floats, height_m: Floats) -> Placing:
    """Move each part onto its known positions and ellipsoidal heights. What is unknown is NaN."""

    def of_part(values: Floats, how: str) -> Floats:
        return np.asarray(
            pd.DataFrame(values).groupby(shape.part).transform(how).to_numpy().reshape(values.shape)
        )

    def misses_m(xyz_m: Floats) -> Floats:
        return to_geocentric(latitude, longitude, to_geodetic(xyz_m)[2]) - xyz_m

    def lifted(xyz_m: Floats) -> Floats:
        north, east, own_m = to_geodetic(xyz_m)
        up = local_to_geocentric(north, east, np.array([0.0, 0.0, 1.0]))
        return np.asarray(
            xyz_m + of_part(up, "mean") * np.nan_to_num(of_part(height_m - own_m, "median"))[:, None]
        )

    on_ellipsoid_m = to_geocentric(latitude, longitude, np.zeros(len(latitude)))
    on_ellipsoid_m[np.isnan(latitude)] = np.nan
    xyz_m = shape.relative_m + of_part(on_ellipsoid_m - shape.relative_m, "median")
    for _ in range(_PASSES):
        xyz_m = lifted(xyz_m + of_part(misses_m(xyz_m), "median"))

    miss_m = np.linalg.norm(misses_m(xyz_m), axis=1)
    is_stray = miss_m > _STRAY_FACTOR * np.fmax(of_part(miss_m, "median"), accuracy_m) + _STRAY_M
    miss_m[is_stray] = np.nan
    stated_m = np.where(np.isnan(miss_m), np.nan, accuracy_m)
    # A position that states no accuracy is as good as such positions prove to be.
    unstated_m = np.where(np.isnan(accuracy_m), miss_m, np.nan)
    is_told = of_part(unstated_m, "count") > 1
    guess_m = np.where(
        is_told, np.sqrt(of_part(unstated_m**2, "mean")), np.nan_to_num(of_part(stated_m, "max"))
    )
    sd_m = np.fmax(np.where(np.isnan(stated_m), guess_m, stated_m), _BEST_ACCURACY_M)
    weight = np.where(np.isnan(miss_m), np.nan, sd_m**-2.0)
    share = weight / of_part(weight, "sum")
    for _ in range(_PASSES):
        xyz_m = lifted(xyz_m + of_part(share[:, None] * misses_m(xyz_m), "sum"))

    count = of_part(miss_m, "count")
    scatter_m2 = of_part(share * (misses_m(xyz_m) ** 2).sum(axis=1), "sum") / np.where(
        count > 1, count - 1, np.nan
    )
    # Stated errors may be common to all, as those of one map are, so their mean is no better than the best.
    best_m = of_part(stated_m, "min")
    best_m = np.where(is_told & (guess_m < best_m), guess_m, best_m)
    return Placing(xyz_m, np.fmax(np.sqrt(scatter_m2), best_m), is_stray)


def height_differences_m(start_xyz_m: Floats, vector_m: Floats) -> Floats:
    """h(X + d) - h(X), which holds the curvature of the ellipsoid in full."""
    return to_geodetic(start_xyz_m + vector_m)[2] - to_geodetic(start_xyz_m)[2]
