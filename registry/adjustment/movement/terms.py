"""The terms that may be added to "nothing moves", and how unlikely each must be by chance.

They are numbered in one row: a rate for each mark, a jump before each visit, an excursion at each visit (away,
and back by the next), and a blunder in each observation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from registry.adjustment.factor import selector
from registry.adjustment.movement.visits import Visits
from registry.arrays import Booleans, Floats, Integers

RATE, JUMP, EXCURSION, BLUNDER = range(4)

# The chance that the tests against the datum give a stable mark a term of the kind, or an observation a blunder.
_RATE_CHANCE, _JUMP_CHANCE, _EXCURSION_CHANCE, _BLUNDER_CHANCE = 0.003, 0.0012, 0.0004, 0.0012
# The tests against the neighbours are much the sharper, and make do with this share of it.
LOCAL_SHARE = 0.25


def squared_limit(chance: Floats | float, dof: float) -> Floats:
    """The t² that is exceeded with this chance."""
    levels, level = np.unique(chance, return_inverse=True)
    limits = np.where(levels > 0, special.stdtrit(min(dof, 1e6), levels / 2) ** 2, np.inf)
    return np.asarray(limits[level].reshape(np.shape(chance)))


@dataclass(frozen=True)
class Terms:
    visits: Visits

    @cached_property
    def _bounds(self) -> Integers:
        visits = self.visits
        return np.cumsum([0, visits.marks, len(visits), len(visits), len(visits.start)])

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def of(self, kind: int) -> slice:
        return slice(self._bounds[kind], self._bounds[kind + 1])

    @cached_property
    def kind(self) -> Integers:
        return np.repeat(np.arange(4), np.diff(self._bounds))

    @cached_property
    def marks(self) -> Integers:
        """Two rows: a term's mark twice, or the ends of its observation."""
        visits = self.visits
        own = np.concatenate([np.arange(visits.marks), visits.mark, visits.mark])
        return np.hstack([np.stack([own, own]), visits.ends])

    def count_by_mark(self, chosen: Booleans) -> Integers:
        """Blunders belong to no mark."""
        return np.bincount(self.marks[0, chosen & (self.kind != BLUNDER)], minlength=self.visits.marks)

    def jumps(self, chosen: Booleans) -> Booleans:
        """The visits before which their mark has jumped. An excursion is two jumps."""
        away = chosen[self.of(EXCURSION)]
        return np.asarray(chosen[self.of(JUMP)] | away | np.roll(away, 1))

    @cached_property
    def chance(self) -> Floats:
        """The significance of each term's test, or 0 where there is no such term."""
        visits = self.visits
        count, place = visits.count[visits.mark], visits.place
        is_between = (place > 0) & (place < count - 1)
        has_one_section = np.bincount(np.r_[visits.start, visits.end]) == 1
        campaigns = visits.campaign[visits.last] - visits.campaign[visits.first]
        # Two visits cannot tell a rate from a jump. The jump has the lower limit, and so is taken.
        rate = _RATE_CHANCE * (campaigns > 0)
        jump = np.where(count == 2, _RATE_CHANCE + _JUMP_CHANCE, _JUMP_CHANCE / np.maximum(count - 1, 1)) * (
            place > 0
        )
        excursion = _EXCURSION_CHANCE / np.maximum(count - 2, 1) * (is_between & ~has_one_section)
        # Where one section is all of a first or last visit, its blunder is the same term as the mark's jump.
        is_jump = has_one_section & ~is_between
        blunder = _BLUNDER_CHANCE * ~(is_jump[visits.start] | is_jump[visits.end])
        return np.concatenate([rate, jump, excursion, blunder])

    @cached_property
    def steps(self) -> sparse.csr_array:
        """Jumps × visits: 1 from the jump on."""
        visits = self.visits
        length = (visits.last[visits.mark] + 1 - np.arange(len(visits))) * (visits.place > 0)
        bounds = np.r_[0, np.cumsum(length)]
        later = np.arange(bounds[-1]) + np.repeat(np.arange(len(visits)) - bounds[:-1], length)
        return sparse.csr_array((np.ones(len(later)), later, bounds), shape=(len(visits),) * 2)

    @cached_property
    def effects(self) -> sparse.csr_array:
        """Terms × observations: what one unit of the term adds. A rate acts up to each observation's own day."""
        visits = self.visits
        start, end = (
            sparse.diags_array(visits.observed_in - visits.mean_year[mark]) @ selector(mark, visits.marks)
            for mark in visits.ends
        )
        by_visit = visits.incidence.T.tocsr()
        blunders = sparse.eye_array(len(visits.start), format="csr")
        effects = sparse.vstack(
            [(end - start).T.tocsr(), self.steps @ by_visit, by_visit, blunders], format="csr"
        )
        effects.sort_indices()
        return effects
