"""The F-test of whole lines: what Ω would lose without each line, found without readjusting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from registry.adjustment.network import NetworkSolution
from registry.adjustment.statistics import f_limit, f_value
from registry.arrays import Floats, Integers

# An eigenvalue of the correlations between test values that is below this is a rounded zero.
_SMALLEST_EIGENVALUE = 1e-7


@dataclass(frozen=True)
class LineTests:
    """One value for each line that has any redundancy."""

    line: Integers
    dof: Integers
    f: Floats
    limit: Floats


def whole_line_tests(
    solution: NetworkSolution, line: Integers, t_limit: float, confirmed: bool = False
) -> LineTests:
    """``line`` numbers each observation's line, or is -1.

    Ω - Ω′ = wᵀ R⁺ w, R being the correlations between the line's values of w; the rank of R is q.
    Observations in series share their w, so one of them stands for all.
    If it is to be ``confirmed``, as in ``Tests.exceeds``, Ω - Ω′ must be as unlikely for σ₀ = 1 too.
    """
    rows = np.flatnonzero((line >= 0) & ~np.isnan(solution.tests.w))
    rows = rows[np.unique(line[rows] * len(line) + solution.stretch[rows], return_index=True)[1]]
    lines, first, size = np.unique(line[rows], return_index=True, return_counts=True)
    reduction, rank = solution.tests.w[rows[first]] ** 2, np.ones(len(lines), dtype=np.int64)

    batches = [np.flatnonzero(size == count) for count in np.unique(size[size > 1])]
    members = [rows[first[batch, None] + np.arange(size[batch[0]])] for batch in batches]
    for batch, member, covariance in zip(batches, members, _covariances(solution, members), strict=True):
        scale = np.sqrt(np.einsum("kii->ki", covariance))
        values, vectors = np.linalg.eigh(covariance / scale[:, :, None] / scale[:, None, :])
        real = values > _SMALLEST_EIGENVALUE
        along = np.einsum("kij,ki->kj", vectors, solution.tests.w[member])
        reduction[batch] = (along**2 / np.where(real, values, np.inf)).sum(axis=1)
        rank[batch] = real.sum(axis=1)
    f = f_value(solution.omega, solution.dof, reduction, rank)
    limit = f_limit(t_limit, solution.dof, rank)
    if confirmed:
        least = special.chdtri(rank, 2 * special.ndtr(-t_limit))
        limit = np.maximum(limit, f_value(solution.omega - reduction + least, solution.dof, least, rank))
    return LineTests(lines, rank, f, limit)


def _covariances(solution: NetworkSolution, members: Sequence[Integers]) -> list[Floats]:
    """The blocks of P - P A Q Aᵀ P for batches of lines. All are asked for at once, to factorise once."""
    if not members:
        return []
    left = np.concatenate([np.repeat(batch, batch.shape[1], axis=1).ravel() for batch in members])
    right = np.concatenate([np.tile(batch, batch.shape[1]).ravel() for batch in members])
    weighted = solution.weight @ solution.design
    entries = solution.weight[left, right] - solution.factor.row_products(weighted[left], weighted[right])
    blocks = np.split(entries, np.cumsum([batch.size * batch.shape[1] for batch in members])[:-1])
    return [block.reshape(*batch.shape, -1) for block, batch in zip(blocks, members, strict=True)]
