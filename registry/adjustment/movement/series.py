"""Each mark's height at each campaign, above the mean of its datum.

Each connected part of a campaign is adjusted by itself, and set on the datum marks that it has. Where those are
not all of the datum, the adjustment of all campaigns says how high they then were, and its error is added.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from registry.adjustment.factor import Factor, selector
from registry.adjustment.movement.rates import FreeRates
from registry.adjustment.movement.terms import BLUNDER, JUMP, RATE
from registry.adjustment.movement.visits import Visits, best_of_each, without_one_each
from registry.arrays import Booleans, Floats, Integers

# A tie with more than this times the variance of the worst observation rests on a term that is not determined.
_UNDETERMINED = 1e6


@dataclass(frozen=True)
class _Ties:
    """One for each part of a campaign, and group of marks in it."""

    of_visit: Integers
    means: sparse.csr_array
    """Ties × visits: the mean of the visits that a tie rests on."""
    part: Integers
    group: Integers
    share: Floats
    """How much of its group's datum it has."""


@dataclass(frozen=True)
class Series:
    free: FreeRates

    @property
    def _visits(self) -> Visits:
        return self.free.fit.terms.visits

    @cached_property
    def _unknowns(self) -> sparse.csr_array:
        return without_one_each(self.free.part)

    @cached_property
    def _design(self) -> sparse.csr_array:
        fit = self.free.fit
        weight = ~fit.chosen[fit.terms.of(BLUNDER)] / fit.equations.sd_mm
        design = sparse.csr_array(sparse.diags_array(weight) @ self._visits.incidence @ self._unknowns)
        design.eliminate_zeros()
        return design

    @cached_property
    def _factor(self) -> Factor:
        return Factor(self._design.T @ self._design)

    @cached_property
    def _model(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """From the unknowns of all campaigns to each visit's height, each mark's in the year 0, and its rate."""
        fit, visits = self.free.fit, self._visits
        size, terms = fit.factor.size, fit.terms
        rate = selector(fit.column[terms.of(RATE)], size)
        height = visits.heights @ selector(np.arange(visits.heights.shape[1]), size)
        at_zero = sparse.csr_array(height - sparse.diags_array(visits.mean_year) @ rate)
        crept = sparse.diags_array(visits.year - visits.mean_year[visits.mark]) @ rate[visits.mark]
        jumped = terms.steps.T @ selector(fit.column[terms.of(JUMP)], size)
        return sparse.csr_array(height[visits.mark] + crept + jumped), at_zero, rate

    def _ties(self, datum: Booleans) -> _Ties:
        visits, part, groups = self._visits, self.free.part, self.free.group.max() + 2
        size = np.bincount(self.free.group[datum], minlength=groups)
        own = np.where(size[self.free.group] > 0, self.free.group, -1)[visits.mark]
        # A mark that is in no group takes the largest one of its part.
        group = np.where(own >= 0, own, own[best_of_each(part, size[own].astype(float))][part])
        keys, tie = np.unique(part * groups + group + 1, return_inverse=True)
        held = np.bincount(tie, datum[visits.mark])
        rests = np.flatnonzero(np.where(held[tie] > 0, datum[visits.mark], own >= 0))
        weight = 1 / np.bincount(tie[rests], minlength=len(keys))[tie[rests]]
        means = sparse.csr_array((weight, (tie[rests], rests)), shape=(len(keys), len(visits)))
        return _Ties(
            tie, means, keys // groups, keys % groups - 1, held / np.maximum(size[keys % groups - 1], 1)
        )

    def _datum_means(self, datum: Booleans) -> sparse.csr_array:
        group, marks = self.free.group[datum], np.flatnonzero(datum)
        shape = (self.free.group.max() + 2, len(datum))
        return sparse.csr_array((1 / np.bincount(group)[group], (group, marks)), shape=shape)

    def _within_parts(self, datum: Booleans, ties: _Ties) -> tuple[Floats, Floats]:
        visits, fit = self._visits, self.free.fit
        creep = self.free.creep(datum)
        crept = [
            creep[visits.mark[at]] * (visits.observed_in - visits.year[at])
            for at in (visits.start, visits.end)
        ]
        observed = (fit.equations.dh_mm - crept[1] + crept[0]) / fit.equations.sd_mm
        estimate = self._factor.solve(self._design.T @ observed)
        estimate += self._factor.solve(self._design.T @ (observed - self._design @ estimate))
        height = self._unknowns @ estimate

        variance = self._unknowns @ self._factor.diagonal()
        # Parts are independent, so one solution serves a tie of each.
        turn = np.arange(len(ties.part)) - np.searchsorted(ties.part, ties.part)
        for now in (turn == k for k in range(turn.max() + 1)):
            with_mean = self._unknowns @ self._factor.solve(now @ ties.means @ self._unknowns)
            variance += now[ties.of_visit] * ((ties.means @ with_mean)[ties.of_visit] - 2 * with_mean)

        at_visit, at_zero, rate = (rows @ fit.estimate for rows in self._model)
        means, year = self._datum_means(datum), ties.means @ visits.year
        level = (
            ties.means @ (at_visit - height)
            - (means @ at_zero)[ties.group]
            - year * (means @ rate)[ties.group]
        )
        is_tied = (ties.group >= 0) & (np.bincount(self.free.part)[ties.part] > 1)
        return height + np.where(is_tied, level, np.nan)[ties.of_visit], np.maximum(variance, 0.0)

    def independent(self, datum: Booleans) -> tuple[Floats, Floats]:
        """Heights and variances, only where a part has most of the datum, and so owes little to other campaigns."""
        ties = self._ties(datum)
        height, variance = self._within_parts(datum, ties)
        return np.where(ties.share[ties.of_visit] > 0.5, height, np.nan), variance

    def heights(self, datum: Booleans) -> tuple[Floats, Floats]:
        """Heights and their whole variances. Both are NaN where nothing ties a visit to a datum."""
        ties, fit = self._ties(datum), self.free.fit
        height, variance = self._within_parts(datum, ties)
        at_visit, at_zero, rate = self._model
        means, year = self._datum_means(datum), ties.means @ self._visits.year
        rests_on, datum_at_zero, datum_rate = ties.means @ at_visit, means @ at_zero, means @ rate
        for tie in np.unique(ties.of_visit[~np.isnan(height)]):
            group, own = [ties.group[tie]], np.flatnonzero(ties.of_visit == tie)
            level = (rests_on[[tie]] - datum_at_zero[group] - year[tie] * datum_rate[group]).toarray()[0]
            response = fit.factor.solve(level)
            covariance = at_visit[own] @ response - rests_on[[tie]] @ response
            variance[own] += level @ response + 2 * covariance
        is_known = ~np.isnan(height) & (variance < _UNDETERMINED * fit.equations.sd_mm.max() ** 2)
        return np.where(is_known, height, np.nan), np.where(is_known, np.maximum(variance, 0.0), np.nan)
