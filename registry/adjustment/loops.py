"""The shortest independent loops of a levelling network, and their misclosures."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from registry.adjustment.cycle_basis import minimum_cycles
from registry.adjustment.graph import loop_signatures, parts
from registry.arrays import Floats, Integers
from registry.compiled import Kernel
from registry.errors import RegistryError

# Lengths are compared as whole micrometres, so that rounding cannot choose between equal paths.
_STEPS_PER_M = 1e6


@dataclass(frozen=True)
class Loops:
    """Loop k takes the steps from ``bounds[k]`` up to ``bounds[k + 1]``, each from one point to the next."""

    length_m: Floats
    misclosure: Floats
    """The sum of the differences in the direction of the steps."""
    bounds: Integers
    point: Integers
    """Where each step starts. A loop's last step leads back to its first point."""
    link: Integers
    """The pair of points that each step joins."""
    link_of_observation: Integers

    @property
    def loop_of_step(self) -> Integers:
        return np.repeat(np.arange(len(self.length_m)), np.diff(self.bounds))

    def clockwise(self, east: Floats, north: Floats) -> "Loops":
        """The loops turned one way, so that an error shows with opposite signs in the two loops beside it.

        Points with no position are passed over.
        """
        loop, step = self.loop_of_step, np.arange(len(self.point))
        placed = ~np.isnan(north[self.point])
        ring, point = loop[placed], self.point[placed]
        first = point[np.searchsorted(ring, ring)]
        # Measured from each loop's first point, the side that closes it adds nothing to the shoelace sum.
        x, y = east[point] - east[first], north[point] - north[first]
        turned = np.bincount(ring[1:], x[:-1] * y[1:] - x[1:] * y[:-1], len(self.length_m)) > 0
        low, high = self.bounds[loop], self.bounds[loop + 1]
        mirrored = np.where(turned[loop], low + high - 1 - step, step)
        following = np.where(mirrored + 1 == high, low, mirrored + 1)
        return replace(
            self,
            misclosure=np.where(turned, -self.misclosure, self.misclosure),
            point=self.point[np.where(turned[loop], following, step)],
            link=self.link[mirrored],
        )


def find_loops(start: Integers, end: Integers, difference: Floats, distance_m: Floats) -> Loops:
    """Average the observations between each pair of points, then take a minimum cycle basis by length."""
    if not (np.isfinite(distance_m) & (distance_m > 0)).all():
        raise RegistryError("Loops are chosen by length, so every observation needs a positive distance.")
    points = int(max(start.max(initial=0), end.max(initial=0))) + 1
    key = np.minimum(start, end).astype(np.int64) * points + np.maximum(start, end)
    pair, link_of_observation, count = np.unique(key, return_inverse=True, return_counts=True)
    low, high = np.divmod(pair, points)
    rise = np.bincount(link_of_observation, np.where(start < end, difference, -difference)) / count
    length_m = np.bincount(link_of_observation, distance_m) / count

    steps, bounds = _minimum_basis(points, low, high, length_m)
    link, backward = steps >> 1, (steps & 1) == 1
    return Loops(
        np.add.reduceat(length_m[link], bounds[:-1]),
        np.add.reduceat(np.where(backward, -rise[link], rise[link]), bounds[:-1]),
        bounds,
        np.where(backward, high[link], low[link]),
        link,
        link_of_observation,
    )


def _minimum_basis(
    points: int, start: Integers, end: Integers, length_m: Floats
) -> tuple[Integers, Integers]:
    """The steps of all loops, and where each loop's begin. The search sees junctions and the lines between."""
    edges = _edges_in_loops(points, start, end)
    if not len(edges):
        return np.zeros(0, dtype=np.int64), np.zeros(1, dtype=np.int64)
    origin = np.column_stack([start[edges], end[edges]]).ravel()
    walk, line_bounds = _lines_between_junctions(points, origin)
    line_ends = np.concatenate([origin[walk[line_bounds[:-1]]], origin[walk[line_bounds[1:] - 1] ^ 1]])
    junctions, number = np.unique(line_ends, return_inverse=True)
    whole = np.maximum(np.rint(length_m[edges] * _STEPS_PER_M), 1).astype(np.int64)
    line_start, line_end = number.reshape(2, -1).tolist()
    line_length = np.add.reduceat(whole[walk >> 1], line_bounds[:-1]).tolist()
    cycles = list(minimum_cycles(len(junctions), line_start, line_end, line_length))

    line, backward = np.divmod(np.fromiter(chain.from_iterable(cycles), dtype=np.int64), 2)
    sections = np.diff(line_bounds)[line]
    before = np.concatenate([[0], np.cumsum(sections)])
    along = np.arange(before[-1]) - np.repeat(before[:-1], sections)
    line, backward = np.repeat(line, sections), np.repeat(backward, sections)
    steps = walk[np.where(backward, line_bounds[line + 1] - 1 - along, line_bounds[line] + along)] ^ backward
    return 2 * edges[steps >> 1] + (steps & 1), before[np.cumsum([0, *map(len, cycles)])]


def _one_point_of_each_part(points: int, start: Integers, end: Integers) -> Integers:
    return np.unique(parts(points, start, end), return_index=True)[1]


def _edges_in_loops(points: int, start: Integers, end: Integers) -> Integers:
    anchors = _one_point_of_each_part(points, start, end)
    tied = np.concatenate([start, np.full(len(anchors), points)]), np.concatenate([end, anchors])
    return np.flatnonzero(loop_signatures(points + 1, *tied, points)[: len(start)])


def _lines_between_junctions(points: int, origin: Integers) -> tuple[Integers, Integers]:
    """Every edge once, as steps in walking order, and where each line's begin. `origin` is given by step."""
    is_junction = np.bincount(origin, minlength=points) != 2
    is_junction[_one_point_of_each_part(points, origin[::2], origin[1::2])] = True  # A bare ring has none.
    step = np.arange(len(origin))
    both_exits = np.zeros(points, dtype=np.int64)
    np.add.at(both_exits, origin, step)
    arrival = origin[step ^ 1]
    onward = np.where(is_junction[arrival], -1, both_exits[arrival] - (step ^ 1))
    walk = np.empty(len(origin) // 2, dtype=np.int64)
    walked = np.zeros(len(walk), dtype=np.int8)
    _walk_lines(np.flatnonzero(is_junction[origin]), onward, walked, walk, steps=len(walk))
    return walk, np.append(np.flatnonzero(is_junction[origin[walk]]), len(walk))


@Kernel
def _walk_lines(first_steps: Any, onward: Any, walked: Any, walk: Any) -> None:
    count = 0
    for k in range(len(first_steps)):
        step = first_steps[k]
        while step >= 0 and not walked[step >> 1]:
            walked[step >> 1] = 1
            walk[count] = step
            count += 1
            step = onward[step]
