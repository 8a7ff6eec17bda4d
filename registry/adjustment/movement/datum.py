"""Finding the marks that are stable relative to each other, by testing every mark against their mean.

This finds a district that sinks as a whole, in which no mark moves relative to its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from registry.adjustment.movement.rates import FreeRates
from registry.adjustment.movement.series import Series
from registry.adjustment.movement.terms import JUMP, RATE, Terms
from registry.adjustment.movement.visits import best_of_each
from registry.arrays import Booleans, Floats

_MOST_ROUNDS = 10
_MOST_TERMS = 3


@dataclass(frozen=True)
class Congruence:
    datum: Booleans
    terms: Booleans
    """Those of the marks that move relative to the datum."""
    rate: Floats


def congruence(series: Series, candidates: Booleans, limit: Floats, scale: float) -> Congruence:
    """Start from the commonest rate among the ``candidates``, and test until the datum stays the same."""
    free, terms = series.free, series.free.fit.terms
    datum = free.commonest(candidates, scale)
    for turn in range(_MOST_ROUNDS):
        rate, variance = free.against(datum)
        found = _terms_of_series(terms, *series.independent(datum), limit)
        # The series leave out the small parts of campaigns, which the rates have too.
        is_fast = (rate**2 > variance * limit[terms.of(RATE)]) & (variance > 0)
        found[free.term[is_fast & (terms.count_by_mark(found) == 0)]] = True
        stable = candidates & free.has_rate & (terms.count_by_mark(found) == 0)
        stable = or_else(free, stable, datum)
        if np.array_equal(stable, datum) or turn == _MOST_ROUNDS - 1:
            break
        datum = stable
    return Congruence(datum, found & ~(stable[terms.marks[0]]), rate)


def or_else(free: FreeRates, wanted: Booleans, spare: Booleans) -> Booleans:
    """The ``wanted`` marks, and in a group that has none of them, the first ``spare`` one."""
    found = wanted.copy()
    for marks in free.members:
        if not wanted[marks].any():
            found[marks[spare[marks]][:1]] = True
    return found


def _terms_of_series(terms: Terms, height: Floats, variance: Floats, limit: Floats) -> Booleans:
    """For each mark by itself, take the rate or jump that gains most, then the next, while one passes its limit."""
    visits = terms.visits
    is_known = ~np.isnan(height) & (variance > 1e-12)
    root = np.where(is_known, 1 / np.sqrt(np.where(is_known, variance, 1.0)), 0.0)
    mark, time = visits.mark, visits.year - visits.mean_year[visits.mark]

    def by_mark(values: Floats) -> Floats:
        return np.bincount(mark, values).astype(float)

    def products(values: Floats) -> Floats:
        """With the column of each rate and each jump."""
        return np.concatenate([by_mark(root * time * values), terms.steps @ (root * values)])

    tested = slice(0, terms.of(JUMP).stop)
    owner, price = terms.marks[0, tested], limit[tested]
    whole = np.concatenate([by_mark((root * time) ** 2), terms.steps @ root**2])
    found, weight = np.zeros(len(terms), dtype=bool), whole.copy()
    misfit, column, basis = root * np.nan_to_num(height), root, list[Floats]()
    for _ in range(_MOST_TERMS):
        for earlier in basis:
            column = column - earlier * by_mark(earlier * column)[mark]
        basis.append(column / np.sqrt(np.maximum(by_mark(column**2), 1e-300))[mark])
        misfit = misfit - basis[-1] * by_mark(basis[-1] * misfit)[mark]
        weight -= products(basis[-1]) ** 2
        is_open = weight > 1e-7 * whole
        gain = np.where(is_open, products(misfit) ** 2 / np.where(is_open, weight, 1.0) - price, 0.0)
        gains = np.flatnonzero(gain > 0)
        new = np.zeros(len(terms), dtype=bool)
        new[gains[best_of_each(owner[gains], gain[gains])]] = True
        found |= new
        column = root * (new[terms.of(RATE)][mark] * time + new[terms.of(JUMP)] @ terms.steps)
    return found
