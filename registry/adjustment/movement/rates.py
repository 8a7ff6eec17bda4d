"""A rate for every mark, with none taken as stable. Only the mean rate of a datum is then set to zero."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from registry.adjustment.factor import selector
from registry.adjustment.movement.fit import Equations, Fit
from registry.adjustment.movement.terms import BLUNDER, JUMP, RATE
from registry.adjustment.movement.visits import best_of_each
from registry.arrays import Booleans, Floats, Integers

_MOST_TRIED = 300
# Times the usual variance of a rate.
_WEAK = 6.0


@dataclass(frozen=True)
class FreeRates:
    fit: Fit
    part: Integers
    """Of each visit."""
    group: Integers
    """Of each mark."""
    term: Integers
    """The term that gives each mark's rate. For a mark that was seen twice, it may be a jump."""
    per_year: Floats
    """The rate that one unit of that term is. NaN for a mark with no rate."""
    _variances: dict[bytes, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, equations: Equations, found: Booleans, preferred: Booleans) -> "FreeRates":
        """With the jumps and blunders among the ``found`` terms. The equations hold a ``preferred`` mark still."""
        terms, visits = equations.terms, equations.terms.visits
        used, jumps = ~found[terms.of(BLUNDER)], terms.jumps(found)
        part = visits.parts(used)
        group = visits.groups(part)
        seen = np.bincount(visits.mark, np.bincount(part)[part] > 1)
        jumped = np.bincount(visits.mark, jumps)
        has_rate = (group >= 0) & (jumped < seen - 1)
        term, per_year = np.arange(visits.marks), np.where(has_rate, 1.0, np.nan)
        twice = np.flatnonzero((group >= 0) & (visits.count == 2) & (jumped == 1))
        term[twice] = terms.of(JUMP).start + visits.last[twice]
        per_year[twice] = 1 / (visits.year[visits.last] - visits.year[visits.first])[twice]

        rated = np.flatnonzero(has_rate)
        score = (seen + seen.max() * (preferred + 2.0 * (jumped == 0)))[rated]
        has_rate[rated[best_of_each(group[rated], score)]] = False
        chosen = np.concatenate([has_rate, jumps, np.zeros_like(jumps), ~used])
        fit = Fit(equations, chosen)
        return cls(fit, part, group, term, np.where(fit.is_determined[term], per_year, np.nan))

    @property
    def has_rate(self) -> Booleans:
        return np.asarray(~np.isnan(self.per_year))

    @cached_property
    def members(self) -> list[Integers]:
        """For each group, its marks that have a rate."""
        rated = np.flatnonzero(self.has_rate)
        order = rated[np.argsort(self.group[rated], kind="stable")]
        return [
            marks for marks in np.split(order, np.flatnonzero(np.diff(self.group[order])) + 1) if len(marks)
        ]

    @cached_property
    def _rows(self) -> sparse.csr_array:
        picked = selector(self.fit.column[self.term], self.fit.factor.size)
        return sparse.csr_array(sparse.diags_array(np.nan_to_num(self.per_year)) @ picked)

    def against(self, datum: Booleans) -> tuple[Floats, Floats]:
        """Each rate less the mean of its group's datum, and the variance of that: Qⱼⱼ - 2 Qⱼd + dᵀQd."""
        own, own_variance = (
            self.fit.value[self.term] * self.per_year,
            self.fit.variance[self.term] * self.per_year**2,
        )
        rate, variance = np.full((2, len(own)), np.nan)
        for marks in self.members:
            if not len(held := marks[datum[marks]]):
                continue
            if (key := held.tobytes()) not in self._variances:
                with_mean = self._rows @ self.fit.factor.solve(self._rows[held].sum(axis=0) / len(held))
                self._variances[key] = own_variance[marks] - 2 * with_mean[marks] + with_mean[held].mean()
            rate[marks], variance[marks] = own[marks] - own[held].mean(), self._variances[key]
            if len(held) == 1:
                variance[held] = 0.0
        return rate, np.maximum(variance, 0.0)

    @cached_property
    def is_well_known(self) -> Booleans:
        """A mark that was followed only briefly would bring its large error into the mean of a datum."""
        variance, found = self.against(self.has_rate)[1], self.has_rate
        for marks in self.members:
            found[marks] = variance[marks] <= _WEAK * np.median(variance[marks])
        return found

    def creep(self, datum: Booleans) -> Floats:
        """The rates that act within a campaign too, and 0 for the other marks."""
        return np.where(self.fit.terms.kind[self.term] == RATE, np.nan_to_num(self.against(datum)[0]), 0.0)

    def commonest(self, candidates: Booleans, scale: float) -> Booleans:
        """In each group, the candidates near the rate that most of them share. The other marks settle a tie."""
        rate, variance = self.against(self.is_well_known)
        sd = scale * np.sqrt(variance)
        found = np.zeros(len(rate), dtype=bool)
        for marks in self.members:
            if not len(own := marks[candidates[marks]]):
                continue
            tried = own[np.argsort(rate[own].round(9), kind="stable")][:: len(own) // _MOST_TRIED + 1]
            apart = (rate[marks] - rate[tried, None]) / np.maximum(sd[marks], 1e-12)
            vote = np.where(candidates[marks], 1.0, 0.5 / len(marks))
            best = np.argmax((np.exp(-(apart**2) / 2) @ vote).astype(np.float32))
            found[marks] = candidates[marks] & (np.abs(apart[best]) < 2)
        return found

    def strain(self) -> tuple[Floats, Floats]:
        """For each pair of marks that was levelled, the difference of their rates and its weight, or else zeros."""
        start, end = self.fit.terms.visits.sections
        rows = self._rows[end] - self._rows[start]
        variance = self.fit.factor.row_products(rows, rows)
        is_known = self.has_rate[start] & self.has_rate[end] & (variance > 0)
        return is_known * (rows @ self.fit.estimate), 1 / np.where(is_known, variance, np.inf)
