"""What further levelling takes off a sum of variances, found without forming Q.

The aim is the variance of T x, summed over the rows of T. New observations A, of variances S, make the cofactors
Q - U Uᵀ, with U = Q Aᵀ L⁻ᵀ and L Lᵀ = S + A Q Aᵀ. So they gain |T U|². An error that the adjustment knows nothing of,
such as that of a held height, has a pattern e in the heights and a misfit r with the new observations. It becomes
e + U L⁻¹ r.

To compare all routes at every step, each is taken as one observation a between its ends. It then needs only a Q aᵀ,
|T Q aᵀ|² and (T Q aᵀ)ᵀ T e, which follow each choice at the cost of two solutions for each of its sections.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import aslinearoperator

from registry.adjustment.factor import Factor, selector
from registry.adjustment.network import NetworkSolution
from registry.adjustment.plan_search import Lines, Route
from registry.arrays import Booleans, Floats, Integers

_CELLS_AT_ONCE = 200_000
# Beyond so many updates, a new factor is cheaper.
_MOST_UPDATES = 24
_NEGLIGIBLE = 1e-10
_EVEN = 0.01


@dataclass(frozen=True)
class SharedErrors:
    """A row for each point, and a column for each independent error, in the unit in which σ₀ is 1."""

    in_heights: Floats
    in_levelling: Floats
    """A new observation gets the value at its end minus that at its start."""


class LessVariance:
    """An ``Aim``. ``target`` is T, with a column for each point."""

    def __init__(
        self, solution: NetworkSolution, target: sparse.csr_array, shared: SharedErrors, lines: Lines
    ) -> None:
        self._lines, self._factor, self._unknown = lines, solution.factor, solution.unknown
        self._normal = solution.design.T @ solution.weight @ solution.design
        self._updates = np.zeros((self._factor.size, 0))
        self._to_points = selector(solution.unknown, self._factor.size)
        self._target = aslinearoperator(target @ self._to_points)
        datum = solution.covariance
        if len(datum.defining):
            _, part = np.unique(datum.part, return_inverse=True)
            member = selector(part, part.max() + 1)
            share = np.bincount(
                datum.defining, 1 / np.bincount(part[datum.defining])[part[datum.defining]], len(part)
            )
            mean = member.T @ sparse.diags_array(share) @ self._to_points
            self._target -= aslinearoperator(target @ member) @ aslinearoperator(mean)
        self._errors, self._misfits = target @ shared.in_heights, shared.in_levelling - shared.in_heights
        weight = target.power(2).sum(axis=0)
        self.negligible = _NEGLIGIBLE * float(weight @ solution.cofactor)
        self._line_variance, self._line_gain, self._is_uneven = _as_one_observation(lines, weight)
        # Two points of one difference do not gain each by itself.
        self._is_uneven |= self._passing(target[np.diff(target.indptr) > 1].indices)

        self._routes: list[Route] = []
        self._ends = np.zeros((0, 2), dtype=np.int64)
        self._variance, self._further, self._cofactor, self._reach = np.zeros((4, 0))
        self._coupling = np.zeros((0, self._errors.shape[1]))

    def _passing(self, points: Integers) -> Booleans:
        """The lines that have any of these points between their ends."""
        inner = np.isin(self._lines.start, points)
        inner[self._lines.bounds[:-1]] = False
        return np.asarray(np.diff(np.append(0, np.cumsum(inner))[self._lines.bounds]) > 0)

    def _solve(self, rows: Floats | sparse.csr_array) -> Floats:
        """Q times each row, as a column."""
        found = rows.toarray() if isinstance(rows, sparse.csr_array) else rows.copy()
        for row in found:
            row[:] = self._factor.solve(row)
        if self._updates.size:
            found -= (rows @ self._updates) @ self._updates.T
        return np.ascontiguousarray(found.T)

    def _design(self, start: Integers, end: Integers) -> sparse.csr_array:
        size = self._factor.size
        return selector(self._unknown[end], size) - selector(self._unknown[start], size)

    def offer(self, routes: Sequence[Route]) -> None:
        ends = np.array([route[1:] for route in routes], dtype=np.int64).reshape(-1, 2)
        design, found = self._design(*ends.T), []
        step = max(_CELLS_AT_ONCE // len(self._unknown), 1)
        for first in range(0, len(routes), step):
            rows = design[first : first + step]
            pull = self._solve(rows)
            aimed = self._target.matmat(pull)
            found.append(
                ((rows @ pull).diagonal(), np.einsum("ij,ij->j", aimed, aimed), aimed.T @ self._errors)
            )
        self._cofactor, self._reach, self._coupling = map(
            np.concatenate, zip((self._cofactor, self._reach, self._coupling), *found, strict=True)
        )
        own = [list(route.lines) for route in routes]
        self._variance = np.append(self._variance, [self._line_variance[k].sum() for k in own])
        self._further = np.append(self._further, [self._line_gain[k].sum() for k in own])
        self._routes, self._ends = [*self._routes, *routes], np.vstack([self._ends, ends])
        for number, k in enumerate(own, start=len(self._routes) - len(routes)):
            if self._is_uneven[k].any():
                self.gain(number)

    def estimates(self) -> Floats:
        return self._between_ends(slice(None)) + self._further

    def _between_ends(self, routes: slice) -> Floats:
        start, end = self._ends[routes].T
        misfit = self._misfits[end] - self._misfits[start]
        variance = self._variance[routes] + self._cofactor[routes]
        kept = self._reach[routes] * (1 - (misfit**2).sum(axis=1) / variance)
        return np.asarray((kept - 2 * (self._coupling[routes] * misfit).sum(axis=1)) / variance)

    def _update(self, route: int) -> tuple[Integers, Floats, Floats, Floats]:
        """The sections, Q Aᵀ, L⁻¹ and L⁻¹ r."""
        rows = self._lines.sections(self._routes[route])
        start, end = self._lines.start[rows], self._lines.end[rows]
        design = self._design(start, end)
        pull = self._solve(design)
        root = np.linalg.cholesky(design @ pull + np.diag(self._lines.sd[rows] ** 2))
        inverse = solve_triangular(root, np.eye(len(rows)), lower=True)
        return rows, pull, inverse, inverse @ (self._misfits[end] - self._misfits[start])

    def gain(self, route: int) -> float:
        _, pull, inverse, misfit = self._update(route)
        aimed = self._target.matmat(pull)
        gram, coupling = inverse @ (aimed.T @ aimed) @ inverse.T, inverse @ (aimed.T @ self._errors)
        gain = float(gram.trace() - ((2 * coupling + gram @ misfit) * misfit).sum())
        self._further = self._further.copy()
        self._further[route] = gain - self._between_ends(slice(route, route + 1))[0]
        return gain

    def take(self, route: int) -> None:
        rows, pull, inverse, misfit = self._update(route)
        update = pull @ inverse.T
        aimed, design = self._target.matmat(update), self._design(*self._ends.T)
        along, back = design @ update, design @ self._solve(self._target.rmatmat(aimed).T)
        self._cofactor = self._cofactor - (along**2).sum(axis=1)
        self._reach = self._reach + (along * (along @ (aimed.T @ aimed) - 2 * back)).sum(axis=1)
        self._errors = self._errors + aimed @ misfit
        self._misfits = self._misfits - self._to_points @ (update @ misfit)
        self._coupling = self._coupling + back @ misfit - along @ (aimed.T @ self._errors)

        start, end = self._lines.start[rows], self._lines.end[rows]
        new = self._design(start, end)
        self._normal = self._normal + new.T @ sparse.diags_array(self._lines.sd[rows] ** -2.0) @ new
        self._updates = np.hstack([self._updates, update])
        if self._updates.shape[1] > _MOST_UPDATES:
            self._factor, self._updates = Factor(self._normal), update[:, :0]
        # A line that the new one meets half way is no longer a plain chain.
        is_met = self._passing(np.append(start, end))
        is_met[list(self._routes[route].lines)] = False
        if is_met.any():
            for number, other in enumerate(self._routes):
                if is_met[list(other.lines)].any():
                    self.gain(number)


def _as_one_observation(lines: Lines, weight: Floats) -> tuple[Floats, Floats, Booleans]:
    """For each line: its variance as one observation, what it gains beyond that, and whether that is too rough.

    A chain whose variance falls from O to C has gained an observation of the weight 1/C - 1/O. A point at the share p
    of it also loses (O - C) p (1 - p) of its own. That is exact if all the sections improve alike.
    """
    first, line = lines.bounds[:-1], np.repeat(np.arange(len(lines.km)), np.diff(lines.bounds))
    joint = 1 / (1 / lines.old_variance + lines.sd**-2.0)
    before, after = (np.bincount(line, own, len(first)) for own in (lines.old_variance, joint))
    summed = np.cumsum(joint)
    share = (summed - (summed - joint)[first][line]) / after[line]
    inner = np.bincount(line, weight[lines.end] * share * (1 - share), len(first))
    is_off = ~np.isclose(joint / lines.old_variance, (after / before)[line], rtol=_EVEN, atol=0)
    is_uneven = (np.diff(lines.bounds) > 1) & ((np.bincount(line, is_off, len(first)) > 0) | np.isinf(before))
    return 1 / (1 / after - 1 / before), np.where(np.isinf(before), 0.0, before - after) * inner, is_uneven
