"""Choosing the terms: each must lower the sum of squares by more than its limit, and no other may do better.

A term is tested against the marks near it, which are taken to move only as their own terms say.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from registry.adjustment.factor import selector
from registry.adjustment.movement.fit import SMALLEST_SHARE, Equations, Fit
from registry.adjustment.movement.terms import BLUNDER, JUMP, RATE, Terms
from registry.adjustment.movement.visits import best_of_each
from registry.arrays import Booleans, Floats, Integers

_SMALLEST_GAIN = 1e-3
# A gross error shows far from where it is. So a round takes no change that gains much less than its best.
_SHARE_OF_BEST = 0.02
# A block is one of very many that could be drawn.
_BLOCK_LIMITS = 2.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))


@dataclass(frozen=True)
class _Changes:
    """Each takes out an ``old`` term, or puts in a ``new`` one, or both. -1 is none."""

    gain: Floats
    old: Integers
    new: Integers


@dataclass(frozen=True)
class _Block:
    gain: float
    terms: Integers


@dataclass
class Search:
    equations: Equations
    limit: Floats
    """What each term must take from the sum of squares."""
    may_be_datum: Booleans
    group: Integers
    accused: Booleans
    """Marks that keep a term whatever their neighbours say, since they may all move together."""
    blocks: list[Integers]
    """Sets of marks that may move as one."""

    @property
    def _terms(self) -> Terms:
        return self.equations.terms

    def clear_blunders(self, fit: Fit) -> Integers:
        """Those that explain more than any movement of the marks near them."""
        changes = self._changes(fit)
        best, _ = self._best(changes, self._blocks(fit))
        new = changes.new[best]
        return np.asarray(new[(changes.old[best] < 0) & (self._terms.kind[new] == BLUNDER)])

    def improved(self, fit: Fit) -> Fit:
        while True:
            changes = self._changes(fit)
            best, blocks = self._best(changes, self._blocks(fit))
            if blocks:
                entering = np.concatenate([block.terms for block in blocks])
                self.accused = self.accused.copy()
                self.accused[self._terms.marks[0, entering]] = True
                fit = self._changed(fit, entering[:0], entering)
                continue
            # Changes that each gain may lose together. The best one alone cannot.
            while len(best):
                trial = self._changed(fit, changes.old[best], changes.new[best])
                if self._cost(trial) < self._cost(fit) - _SMALLEST_GAIN / 2:
                    break
                best = best[: len(best) // 2]
            if not len(best):
                return fit
            fit = trial

    def _cost(self, fit: Fit) -> float:
        return fit.omega + float(self.limit[fit.chosen].sum())

    def _changed(self, fit: Fit, old: Integers, new: Integers) -> Fit:
        chosen = fit.chosen.copy()
        chosen[old[old >= 0]], chosen[new[new >= 0]] = False, True
        return Fit(self.equations, chosen, to_test_terms=True)

    def _open_marks(self, count: Integers) -> Booleans:
        """Those that may get a term: all that can be compared, but the last mark of a datum."""
        is_datum = self.may_be_datum & (count == 0) & (self.group >= 0)
        size = np.bincount(self.group[is_datum], minlength=self.group.max() + 2)
        return np.asarray((self.group >= 0) & ~(is_datum & (size[self.group] == 1)))

    def _changes(self, fit: Fit) -> _Changes:
        terms, count = self._terms, self._terms.count_by_mark(fit.chosen)
        mark, is_blunder = terms.marks[0], terms.kind == BLUNDER
        price = np.where(is_blunder | self._open_marks(count)[mark], self.limit, np.inf)
        is_needed = ~is_blunder & (self.accused & (count == 1))[mark]
        worth = _ratio(fit.value**2, fit.variance)

        absent, present = np.flatnonzero(~fit.chosen), np.flatnonzero(fit.chosen & ~is_needed)
        adding = (_ratio(fit.pull**2, fit.free_weight) - price)[absent]
        dropping = self.limit[present] - worth[present]

        new, old, tie = fit.exchanges
        pull = fit.pull[new] + tie * fit.value[old] / fit.variance[old]
        weight = fit.free_weight[new] + tie**2 / fit.variance[old]
        weight[weight < SMALLEST_SHARE * self.equations.weight[new]] = 0.0
        exchanging = _ratio(pull**2, weight) - price[new] - worth[old] + self.limit[old]
        exchanging[is_needed[old] & (is_blunder[new] | (mark[new] != mark[old]))] = 0.0

        gain = np.concatenate([adding, dropping, exchanging])
        old = np.concatenate([np.full(len(absent), -1), present, old])
        new = np.concatenate([absent, np.full(len(present), -1), new])
        gains = gain > _SMALLEST_GAIN
        return _Changes(gain[gains], old[gains], new[gains])

    def _blocks(self, fit: Fit) -> list[_Block]:
        """Each block whose marks have no term yet, with the one rate or jump that suits it best."""
        terms, visits = self._terms, self._terms.visits
        count = terms.count_by_mark(fit.chosen)
        is_open = self._open_marks(count) & (count == 0)
        found = []
        for marks in self.blocks:
            if not is_open[marks].all():
                continue
            jumps = np.flatnonzero(np.isin(visits.mark, marks) & (visits.place > 0))
            own = np.r_[terms.of(RATE).start + marks, terms.of(JUMP).start + jumps]
            pattern = np.unique(np.r_[np.full(len(marks), -1), visits.campaign[jumps]], return_inverse=True)[1]
            pull = np.bincount(pattern, fit.pull[own])
            best = int(np.argmax(_ratio(pull**2, np.bincount(pattern, fit.free_weight[own])).astype(np.float32)))
            own = own[pattern == best]
            effect = self.equations.effects[own].sum(axis=0)
            coupling = effect @ fit.design
            weight = effect @ effect - coupling @ fit.factor.solve(coupling)
            if weight > SMALLEST_SHARE * (effect @ effect):
                gain = pull[best] ** 2 / weight - _BLOCK_LIMITS * self.limit[own].max()
                found += [_Block(float(gain), own)] * bool(gain > 0)
        return found

    def _best(self, changes: _Changes, blocks: list[_Block]) -> tuple[Integers, list[_Block]]:
        """The changes, best first, and the blocks that gain more than any other at their marks or next to them."""
        terms, visits = self._terms, self._terms.visits
        gain = np.r_[changes.gain, [block.gain for block in blocks]]
        if not len(gain):
            return np.zeros(0, dtype=np.int64), []
        singles = len(changes.gain)
        rival = np.r_[np.tile(np.arange(singles), 2), np.repeat(singles + np.arange(len(blocks)), [len(b.terms) for b in blocks]).astype(int)]
        term = np.concatenate([changes.old, changes.new, *(block.terms for block in blocks)])
        rival, mark = np.tile(rival[term >= 0], 2), terms.marks[:, term[term >= 0]].ravel()

        # In single precision, so that equal gains are in the same order on every machine.
        order = np.argsort(-gain.astype(np.float32), kind="stable")
        rank = np.argsort(order)
        first = np.full(visits.marks, len(gain))
        np.minimum.at(first, mark, rank[rival])
        near = first.copy()
        np.minimum.at(near, visits.sections.ravel(), first[visits.sections[::-1].ravel()])
        wins = gain >= _SHARE_OF_BEST * gain.max()
        wins[rival[near[mark] < rank[rival]]] = False
        best = order[wins[order]]
        return best[best < singles], [blocks[k - singles] for k in best[best >= singles]]
