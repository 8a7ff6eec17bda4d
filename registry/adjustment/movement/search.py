"""Choosing the terms: each must lower the sum of squares by more than its limit, and no other may do better.

A term is tested against the marks near it, which are taken to move only as their own terms say.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from registry.adjustment.movement.fit import SMALLEST_SHARE, Equations, Fit
from registry.adjustment.movement.rethinking import rethought
from registry.adjustment.movement.terms import BLUNDER, JUMP, RATE, Terms
from registry.arrays import Booleans, Floats, Integers

_SMALLEST_GAIN = 1e-3
# A gross error shows far from where it is. So a round takes no change that gains much less than its best.
_SHARE_OF_BEST = 0.02
# A block is one of very many that could be drawn.
_BLOCK_LIMITS = 2.0
# One that reaches less than this share of its limit is not tested again.
_HOPELESS = 0.25
# A blunder that gains less than its limit once more shifts no mark by enough to accuse it.
_GROSS_GAIN = 1.0
_ALIKE = 0.1


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))


def _sum_of_rows(matrix: sparse.csr_array, rows: Integers) -> Floats:
    """For a few rows, this is several times as quick as SciPy's indexing."""
    at = np.concatenate([np.arange(matrix.indptr[row], matrix.indptr[row + 1]) for row in rows])
    return np.bincount(matrix.indices[at], matrix.data[at], matrix.shape[1]).astype(float)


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
    _hopeless: set[bytes] = field(default_factory=set)
    _questioned: set[bytes] = field(default_factory=set)

    @property
    def _terms(self) -> Terms:
        return self.equations.terms

    def clear_blunders(self, fit: Fit) -> Integers:
        """The gross ones that explain more than any movement of the marks near them."""
        changes = self._changes(fit)

        def winners(blocks: list[_Block]) -> Integers:
            best = self._best(changes, blocks)[0]
            new = changes.new[best]
            is_gross = changes.gain[best] > _GROSS_GAIN * self.limit[new]
            return np.asarray(new[(changes.old[best] < 0) & (self._terms.kind[new] == BLUNDER) & is_gross])

        if not len(found := winners([])):
            return found
        is_near = self._next_to(self._terms.marks[:, found].ravel())
        return winners(self._blocks(fit, [marks for marks in self.blocks if is_near[marks].any()]))

    def improved(self, fit: Fit) -> Fit:
        """Until no change gains."""
        while better := self._rethought(fit) or self._stepped(fit) or self._relocated(fit):
            fit = better
        return fit

    def _stepped(self, fit: Fit) -> Fit | None:
        changes = self._changes(fit)
        best, blocks = self._best(changes, self._blocks(fit, self.blocks))
        if blocks:
            entering = np.concatenate([block.terms for block in blocks])
            self.accused = self.accused.copy()
            self.accused[self._terms.marks[0, entering]] = True
            return self._changed(fit, entering[:0], entering)
        return self._cheaper(fit, [*changes.old[best, None]], [*changes.new[best, None]])

    def _rethought(self, fit: Fit) -> Fit | None:
        """Each set of several terms that a mark comes to have is questioned once."""
        terms, found = self._terms, []
        own = np.flatnonzero(fit.chosen & (terms.kind != BLUNDER))
        for mark in np.flatnonzero(terms.count_by_mark(fit.chosen) > 1).tolist():
            if (key := own[terms.marks[0, own] == mark].tobytes()) not in self._questioned:
                gain, old, new = rethought(fit, mark, self.limit)
                self._questioned.update((key, np.sort(new).tobytes()))
                found += [(np.float32(gain), old, new)] * bool(gain > _SMALLEST_GAIN)
        found.sort(key=lambda change: -change[0])
        return self._cheaper(fit, [old for _, old, _ in found], [new for *_, new in found])

    def _relocated(self, fit: Fit) -> Fit | None:
        """A blunder that is put in the wrong section of a line makes the marks up to the right one seem to move.

        So it is walked along the line, past marks that have terms, to where some of them need none.
        """
        terms, count = self._terms, self._terms.count_by_mark(fit.chosen)
        for old in np.flatnonzero(fit.chosen & (terms.kind == BLUNDER)):
            for side in (0, 1):
                for section, passed in terms.visits.along_line(old - terms.of(BLUNDER).start, side):
                    new = terms.of(BLUNDER).start + section
                    if not count[passed] or fit.chosen[new] or np.isinf(self.limit[new]):
                        break
                    # Only where the terms between are much the same thing as the two sections' difference.
                    if fit.free_weight[new] > _ALIKE * self.equations.weight[new]:
                        break
                    own = np.flatnonzero(fit.chosen & (terms.kind != BLUNDER) & (terms.marks[0] == passed))
                    if better := self._cheaper(fit, [np.r_[old, own]], [np.array([new])]):
                        self.accused = self.accused & (np.arange(len(count)) != passed)
                        return better
        return None

    def _cheaper(self, fit: Fit, old: list[Integers], new: list[Integers]) -> Fit | None:
        """Changes that each gain may lose together. Then the better half is tried, down to the best alone."""
        count = len(old)
        while count:
            trial = self._changed(fit, np.concatenate(old[:count]), np.concatenate(new[:count]))
            if self._cost(trial) < self._cost(fit) - _SMALLEST_GAIN / 2:
                return trial
            count //= 2
        return None

    def _next_to(self, marks: Integers) -> Booleans:
        sections = self._terms.visits.sections
        found = np.zeros(self._terms.visits.marks, dtype=bool)
        found[sections[:, np.isin(sections, marks).any(axis=0)]] = True
        return found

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
        is_needed = ~is_blunder & fit.is_determined & (self.accused & (count == 1))[mark]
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

    def _blocks(self, fit: Fit, blocks: list[Integers]) -> list[_Block]:
        """Each block whose marks have no term yet, with the one rate or jump that suits it best."""
        terms, visits = self._terms, self._terms.visits
        count = terms.count_by_mark(fit.chosen)
        is_open = self._open_marks(count) & (count == 0)
        found = []
        for marks in blocks:
            if marks.tobytes() in self._hopeless or not is_open[marks].all():
                continue
            jumps = np.concatenate([np.arange(visits.first[mark], visits.last[mark]) + 1 for mark in marks])
            own = np.r_[terms.of(RATE).start + marks, terms.of(JUMP).start + jumps]
            pattern = np.unique(np.r_[np.full(len(marks), -1), visits.campaign[jumps]], return_inverse=True)[
                1
            ]
            pull, apart = (np.bincount(pattern, of[own]).astype(float) for of in (fit.pull, fit.free_weight))
            best = int(np.argmax(_ratio(pull**2, apart).astype(np.float32)))
            own = own[pattern == best]
            effect, coupling = _sum_of_rows(self.equations.effects, own), _sum_of_rows(fit.coupling, own)
            weight = effect @ effect - coupling @ fit.factor.solve(coupling)
            worth = pull[best] ** 2 / weight if weight > SMALLEST_SHARE * (effect @ effect) else 0.0
            price = _BLOCK_LIMITS * self.limit[own].max()
            if worth > price:
                found.append(_Block(float(worth - price), own))
            elif worth < _HOPELESS * price:
                self._hopeless.add(marks.tobytes())
        return found

    def _best(self, changes: _Changes, blocks: list[_Block]) -> tuple[Integers, list[_Block]]:
        """The changes, best first, and the blocks that gain more than any other at their marks or next to them."""
        terms, visits = self._terms, self._terms.visits
        gain = np.r_[changes.gain, [block.gain for block in blocks]]
        if not len(gain):
            return np.zeros(0, dtype=np.int64), []
        singles = len(changes.gain)
        sizes = np.array([len(block.terms) for block in blocks], dtype=int)
        rival = np.r_[np.tile(np.arange(singles), 2), np.repeat(singles + np.arange(len(blocks)), sizes)]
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
