"""External reliability: how far an error that the tests would miss can move the result.

A bias ∇ in observation j moves the unknowns by Q aⱼᵀ pⱼ ∇. Every observation is tried against every unknown,
with no cut-off in distance. Q Aᵀ is dense, so it is solved for a block of observations at a time, and only
the largest shifts are kept. Far from a block, the triangle inequality shows that most unknowns cannot move
enough to matter, and these are not solved for. The result is exact all the same.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from registry.adjustment.factor import Factor, selector
from registry.adjustment.least_squares import Solution
from registry.arrays import Floats, Integers
from registry.compiled import Kernel

_BLOCK = 64
# Smaller shifts are rounding noise: for a minimal detectable bias, and for a bias of 1.
_NO_SHIFT = 1e-12
_NO_DEPENDENCE = 1e-6
# An observation must beat the one before by this factor, so that rounding does not choose among equals.
_CLEARLY_LARGER = 1 + 1e-9
_JUST_UNDER = 0.999


@dataclass(frozen=True)
class Shifts:
    size: Floats
    """The largest shift by any one minimal detectable bias; infinite if an uncontrolled observation counts."""
    observation: Integers
    """The observation that gives it, or -1 where none moves the quantity at all."""


def largest_shifts(solution: Solution, first: Integers, second: Integers) -> Shifts:
    """The reliability of each difference x[second] - x[first] between unknowns.

    A negative index stands for a constant, so ``first = -1`` gives the absolute reliability of ``second``.
    """
    tests = solution.tests
    found = _sweep(solution, np.nan_to_num(tests.mdb), first, second, _NO_SHIFT)
    unchecked = _sweep(solution, 1.0 * (tests.redundancy == 0), first, second, _NO_DEPENDENCE)
    depends = unchecked.observation >= 0
    return Shifts(
        np.where(depends, np.inf, found.size), np.where(depends, unchecked.observation, found.observation)
    )


def _sweep(solution: Solution, bias: Floats, first: Integers, second: Integers, floor: float) -> Shifts:
    factor = solution.factor
    size, observation = np.full(len(first), floor), np.full(len(first), -1, dtype=np.int64)
    loads = sparse.csr_array(sparse.diags_array(bias) @ solution.weight @ solution.design)
    tried = np.flatnonzero((bias > 0) & (np.diff(loads.indptr) > 0))
    if len(tried):
        # The work array has one more row than the factor, always zero, for constants.
        place = np.full(factor.size + 1, factor.size, dtype=np.int64)
        place[factor.order] = np.arange(factor.size)
        # Observations that are close in the elimination order share most of their forward substitution.
        tried = tried[np.argsort(place[loads.indices[loads.indptr[tried]]], kind="stable")]
        loads = loads[tried]
        size = np.maximum(size, _JUST_UNDER * _own_shifts(factor, loads, first, second))
        width, rows = min(_BLOCK, len(tried)), factor.size + 1
        _solve_and_compare(
            factor.lower.indptr, factor.lower.indices, factor.lower.data, factor.pivot,
            loads.indptr.astype(np.int64), place[loads.indices], loads.data, tried,
            place[np.maximum(first, -1)], place[np.maximum(second, -1)],
            np.zeros((rows, width)), np.zeros(width), np.zeros(rows), *np.zeros((2, rows), dtype=np.int64),
            size, observation,
            steps=len(tried) * (factor.lower.nnz + 3 * factor.size + len(first)),
        )  # fmt: skip
    return Shifts(np.where(observation < 0, 0.0, size), observation)


def _own_shifts(factor: Factor, loads: sparse.csr_array, first: Integers, second: Integers) -> Floats:
    """The largest shift of each difference by an observation of all its unknowns: a lower bound to start from."""
    differences = selector(second, factor.size) - selector(first, factor.size)
    shared = sparse.coo_array(abs(differences) @ abs(loads.sign()).T)
    own = shared.data == np.diff(differences.indptr)[shared.row]
    largest = np.zeros(len(first))
    if own.any():
        shifts = factor.row_products(differences[shared.row[own]], loads[shared.col[own]])
        np.maximum.at(largest, shared.row[own], np.abs(shifts))
    return largest


@Kernel
def _solve_and_compare(
    start: Any, row: Any, lower: Any, pivot: Any,
    load_start: Any, load_row: Any, load: Any, tried: Any, first: Any, second: Any,
    shift: Any, total: Any, bound: Any, reached: Any, wanted: Any, size: Any, observation: Any,
) -> None:  # fmt: skip
    unknowns, width = len(pivot), len(total)
    for offset in range(0, len(tried), width):
        # Rows of ``shift`` hold the last block's values until they are reached in this one.
        block = offset + 1
        for b in range(min(width, len(tried) - offset)):
            for p in range(load_start[offset + b], load_start[offset + b + 1]):
                i = load_row[p]
                if reached[i] != block:
                    reached[i] = block
                    for c in range(width):
                        shift[i, c] = 0.0
                shift[i, b] += load[p]

        for j in range(unknowns):
            if reached[j] == block:
                for b in range(width):
                    total[b] = shift[j, b]
                for p in range(start[j], start[j + 1]):
                    i, weight = row[p], lower[p]
                    if reached[i] != block:
                        reached[i] = block
                        for b in range(width):
                            shift[i, b] = 0.0
                    for b in range(width):
                        shift[i, b] -= weight * total[b]

        # The reached rows depend on no others. They are solved for first, and bound the rest.
        for j in range(unknowns - 1, -1, -1):
            largest = 0.0
            if reached[j] == block:
                for b in range(width):
                    total[b] = shift[j, b] / pivot[j]
                for p in range(start[j], start[j + 1]):
                    i, weight = row[p], lower[p]
                    for b in range(width):
                        total[b] -= weight * shift[i, b]
                for b in range(width):
                    shift[j, b] = total[b]
                    largest = max(largest, abs(total[b]))
            else:
                for p in range(start[j], start[j + 1]):
                    largest += abs(lower[p]) * bound[row[p]]
            bound[j] = largest

        for k in range(len(size)):
            if bound[first[k]] + bound[second[k]] > size[k]:
                wanted[first[k]] = wanted[second[k]] = block
        # A row depends on its ancestors in the elimination tree, and its column's first entry is its parent.
        for j in range(unknowns):
            if wanted[j] == block and start[j] < start[j + 1]:
                wanted[row[start[j]]] = block
        for j in range(unknowns - 1, -1, -1):
            if wanted[j] == block and reached[j] != block:
                for b in range(width):
                    total[b] = 0.0
                for p in range(start[j], start[j + 1]):
                    i, weight = row[p], lower[p]
                    for b in range(width):
                        total[b] -= weight * shift[i, b]
                for b in range(width):
                    shift[j, b] = total[b]

        for k in range(len(size)):
            i, j, largest = first[k], second[k], size[k]
            if bound[i] + bound[j] <= largest:
                continue
            # Counting compiles to vector instructions, and seldom finds anything. Searching does not.
            larger = 0
            for b in range(width):
                larger += abs(shift[j, b] - shift[i, b]) > largest
            if larger:
                for b in range(width):
                    moved = abs(shift[j, b] - shift[i, b])
                    if moved > size[k] * _CLEARLY_LARGER:
                        size[k], observation[k] = moved, tried[offset + b]
