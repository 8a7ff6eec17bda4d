"""GRAVSOFT's neighbourhood, the nearest points in each quadrant, and collocation within it."""

import math
from collections.abc import Iterator

import numpy as np

from registry.arrays import Floats, Integers
from registry.compiled import Kernel
from registry.surfaces.samples import Samples, on_sphere

PER_QUADRANT = 25
_WIDTH = 4 * PER_QUADRANT
_BATCH = 4000


def neighbours(
    samples: Samples, latitude: Floats, longitude: Floats, leave_out: bool
) -> Iterator[tuple[slice, Integers]]:
    """Batches of targets, each with a row of point numbers that -1 fills up.

    With ``leave_out`` the targets are the points themselves, and none is its own neighbour.
    """
    points = np.column_stack([samples.xyz, samples.latitude, samples.longitude % 360])
    for start in range(0, len(latitude), _BATCH):
        batch = slice(start, start + _BATCH)
        north, east = latitude[batch], longitude[batch]
        targets = np.column_stack([on_sphere(north, east), north, east % 360])
        skipped = start + np.arange(len(north)) if leave_out else np.full(len(north), -1)
        found, squared = np.full((len(north), _WIDTH), -1), np.full((len(north), _WIDTH), np.inf)
        _nearest(points, targets, skipped, found, squared, steps=10 * len(points) * len(targets))
        yield batch, found


@Kernel
def _nearest(points: Floats, targets: Floats, skipped: Integers, found: Integers, squared: Floats) -> None:
    for target in range(len(targets)):
        x, y, z = targets[target, 0], targets[target, 1], targets[target, 2]
        north, east = targets[target, 3], targets[target, 4]
        for point in range(len(points)):
            dx, dy, dz = points[point, 0] - x, points[point, 1] - y, points[point, 2] - z
            distance, eastward = dx * dx + dy * dy + dz * dz, points[point, 4] - east
            is_east = (eastward >= 0) != (abs(eastward) > 180)
            first = PER_QUADRANT * (2 * int(points[point, 3] >= north) + int(is_east))
            place = first + PER_QUADRANT - 1
            if distance < squared[target, place] and point != skipped[target]:
                while place > first and squared[target, place - 1] > distance:
                    squared[target, place] = squared[target, place - 1]
                    found[target, place] = found[target, place - 1]
                    place -= 1
                squared[target, place], found[target, place] = distance, point


def collocation_weights(
    xyz: Floats, noise_ratio: Floats, targets_xyz: Floats, nearest: Integers, markov: bool
) -> tuple[Floats, Floats]:
    """The weight of each neighbour, and the share of the signal's variance that they explain.

    Coordinates are in units of α. A singular neighbourhood gives NaN.
    """
    weights, explained = np.zeros(nearest.shape), np.zeros(len(nearest))
    scratch = (
        np.zeros((_WIDTH, _WIDTH)),
        np.zeros(_WIDTH + 1),
        np.zeros(_WIDTH + 1, int),
        np.full(len(xyz), -1),
    )
    steps = len(nearest) * min(len(xyz), _WIDTH) ** 3 / 6
    _solve(
        np.vstack([xyz, targets_xyz]), noise_ratio, nearest, markov, *scratch, weights, explained, steps=steps
    )
    return weights, explained


@Kernel
def _solve(
    xyz: Floats,
    noise_ratio: Floats,
    nearest: Integers,
    markov: bool,
    factor: Floats,
    column: Floats,
    members: Integers,
    place_of: Integers,
    weights: Floats,
    explained: Floats,
) -> None:
    """``xyz`` holds the points and then the targets; ``factor`` is the upper Cholesky factor.

    A target shares most neighbours with the one before, so the factor's leading columns are kept.
    """
    size = 0
    for target in range(len(nearest)):
        for place in range(_WIDTH):
            if nearest[target, place] >= 0:
                place_of[nearest[target, place]] = place
        kept = 0
        while kept < size and place_of[members[kept]] >= 0:
            weights[target, place_of[members[kept]]] = 1.0  # Marks it as a member already.
            kept += 1
        size = kept
        # The nearest points stay longest, so they go in first.
        for rank in range(PER_QUADRANT):
            for place in range(rank, _WIDTH, PER_QUADRANT):
                if nearest[target, place] >= 0 and weights[target, place] == 0:
                    members[size] = nearest[target, place]
                    size += 1
        members[size] = len(noise_ratio) + target
        for new in range(kept, size + 1):
            for old in range(new):
                squared = 0.0
                for axis in range(3):
                    squared += (xyz[members[new], axis] - xyz[members[old], axis]) ** 2
                distance = math.sqrt(squared)
                column[old] = math.exp(-distance) * (1 + distance if markov else 1.0)
            total = 0.0
            for old in range(new):
                value = column[old] / factor[old, old]
                column[old] = value
                total += value * value
                for later in range(old + 1, new):
                    column[later] -= value * factor[old, later]
            explained[target] = total
            if new < size:
                for old in range(new):
                    factor[old, new] = column[old]
                rest = 1 + noise_ratio[members[new]] - total
                factor[new, new] = math.sqrt(rest) if rest > 1e-12 else math.nan
        for row in range(size - 1, -1, -1):
            value = column[row]
            for later in range(row + 1, size):
                value -= factor[row, later] * column[later]
            column[row] = value / factor[row, row]
            weights[target, place_of[members[row]]] = column[row]
            place_of[members[row]] = -1
