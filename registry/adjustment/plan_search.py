"""Choosing lines to level within a budget: the best for each km, each choice allowing for the earlier ones.

Points are numbered as in a ``Network``. What counts as a gain is left to an ``Aim``.
"""

import copy
import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from registry.arrays import Booleans, Floats, Integers

# Rounding must not choose among equals, or another machine would choose otherwise.
_SAME = 1 - 1e-7
_ROUNDING_KM = 1e-9
_NEAREST_EXITS = 8


class Route(NamedTuple):
    """Lines that lead from one point with a height to another. Most routes are one line."""

    lines: tuple[int, ...]
    start: int
    end: int


@dataclass(frozen=True)
class Lines:
    """What could be levelled. Line k has the sections from ``bounds[k]`` up to ``bounds[k + 1]``, in their order."""

    start: Integers
    end: Integers
    sd: Floats
    old_variance: Floats
    """Of the levelling that a section repeats. Infinite if there is none."""
    bounds: Integers
    km: Floats

    @cached_property
    def ends(self) -> Integers:
        """A row for each line."""
        return np.column_stack([self.start[self.bounds[:-1]], self.end[self.bounds[1:] - 1]])

    def sections(self, route: Route) -> Integers:
        return np.concatenate([np.arange(self.bounds[k], self.bounds[k + 1]) for k in route.lines])


class Aim(Protocol):
    """An aim never changes an array in place, so that a shallow copy of it keeps its state."""

    negligible: float

    def offer(self, routes: Sequence[Route]) -> None: ...

    def estimates(self) -> Floats:
        """The gain of every route that was offered, in that order."""

    def gain(self, route: int) -> float:
        """The exact gain of one."""

    def take(self, route: int) -> None: ...


@dataclass(frozen=True)
class Plan:
    """One value for each line. The lines of a route share its rank, and its gain by their lengths."""

    rank: Integers
    """From 1, or 0 if it is not chosen."""
    gain: Floats
    """If it is not chosen, what it would add to the plan. NaN if it is in no route."""

    @property
    def total(self) -> float:
        return float(self.gain[self.rank > 0].sum())


def choose(lines: Lines, island: Integers, aim: Aim, budget_km: float) -> Plan:
    """``island`` is -1 for a point with a height. The others share a number if observations join them.

    A route that does not fit is passed over. Short ones may then leave no room for a long one that gains more than all
    of them, and in that case the search starts again with it (Khuller, Moss and Naor, Information Processing Letters
    70, 1999).
    """
    search = _Search(lines, island, aim, budget_km)
    again, largest = search.copy(), search.best(per_km=False)
    plan = search.finish()
    if largest and largest[1] * _SAME > plan.total:
        again.take(*largest)
        return again.finish()
    return plan


class _Search:
    def __init__(self, lines: Lines, island: Integers, aim: Aim, budget_km: float) -> None:
        self.lines, self.island, self.aim, self.left_km = lines, island, aim, budget_km
        self.rank, self.gain = np.zeros(len(lines.km), dtype=np.int64), np.full(len(lines.km), np.nan)
        self.routes: list[Route] = []
        self._find_routes()

    def copy(self) -> "_Search":
        other = copy.copy(self)
        other.aim, other.rank, other.gain = copy.copy(self.aim), self.rank.copy(), self.gain.copy()
        other.is_open = self.is_open.copy()
        return other

    def _find_routes(self) -> None:
        found = {route.lines: route for route in _routes(self.lines, self.island, self.rank == 0)}
        offered = {route.lines for route in self.routes}
        new = [route for key, route in found.items() if key not in offered]
        self.aim.offer(new)
        self.routes = self.routes + new
        self.is_open = np.array([route.lines in found for route in self.routes], dtype=bool)
        self.km = np.array([self.lines.km[list(route.lines)].sum() for route in self.routes])

    def best(self, *, per_km: bool) -> tuple[int, float] | None:
        """The route and its gain. An estimate is replaced by the exact gain before it may win."""
        fits = self.is_open & (self.km <= self.left_km + _ROUNDING_KM)
        gain, exact = np.where(fits, self.aim.estimates(), 0.0), set()
        while (gain > self.aim.negligible).any():
            worth = np.where(gain > self.aim.negligible, gain / (self.km if per_km else 1), 0.0)
            route = int(np.argmax(worth >= worth.max() * _SAME))
            if route in exact:
                return route, float(gain[route])
            gain[route] = self.aim.gain(route)
            exact.add(route)
        return None

    def take(self, route: int, gain: float) -> None:
        own = list(self.routes[route].lines)
        self.rank[own], self.gain[own] = self.rank.max() + 1, gain * self.lines.km[own] / self.km[route]
        self.left_km -= self.km[route]
        self.is_open[route] = False
        self.aim.take(route)
        reached = self.island[self.lines.end[self.lines.sections(self.routes[route])]]
        if len(own) > 1 or (reached >= 0).any():
            reached = np.append(reached, self.island[self.lines.ends[own]])
            self.island = np.where(np.isin(self.island, reached), -1, self.island)
            self._find_routes()

    def finish(self) -> Plan:
        while best := self.best(per_km=True):
            self.take(*best)
        estimates = self.aim.estimates()
        per_km = np.where(np.abs(estimates) > self.aim.negligible, estimates, 0.0) / self.km
        for route in np.flatnonzero(self.is_open):
            own = list(self.routes[route].lines)
            self.gain[own] = np.fmax(self.gain[own], per_km[route] * self.lines.km[own])
        return Plan(self.rank, self.gain)


def _routes(lines: Lines, island: Integers, is_open: Booleans) -> Iterator[Route]:
    """A line into an island gains nothing alone. So it goes on by the shortest ways to its nearest exits."""
    ends, islands = lines.ends.tolist(), island[lines.ends].tolist()
    leaving: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for line in np.flatnonzero(is_open).tolist():
        if max(islands[line]) < 0:
            yield Route((line,), *ends[line])
        for side in (0, 1):
            if islands[line][side] >= 0:
                leaving[islands[line][side]].append((line, 1 - side))
    entries = sorted(
        (line, side) for own in leaving.values() for line, side in own if islands[line][side] < 0
    )
    for entry, outer in entries:
        ways: list[tuple[float, tuple[int, ...], int]] = [(0.0, (entry,), 1 - outer)]
        seen, exits = set(), 0
        while ways and exits < _NEAREST_EXITS:
            km, way, side = heapq.heappop(ways)
            if (at := islands[way[-1]][side]) < 0:
                exits += 1
                yield Route(tuple(sorted(way)), ends[entry][outer], ends[way[-1]][side])
            elif at not in seen:
                seen.add(at)
                for line, far in leaving[at]:
                    if line != way[-1]:
                        heapq.heappush(ways, (km + lines.km[line], (*way, line), far))
