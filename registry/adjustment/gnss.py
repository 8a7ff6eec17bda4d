"""The adjustment of a GNSS height network: baselines, and RTK heights with a bias for each day.

An RTK measurement observes height + bias. That is a height difference from a point at minus the bias, so
each day becomes one more point, and the whole is an ordinary network of differences.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from registry.adjustment.downdating import Downdate
from registry.adjustment.graph import loop_signatures, parts
from registry.adjustment.network import DATUM, Network, NetworkSolution, adjust_network, determined_points
from registry.adjustment.one_step import Testing
from registry.adjustment.outliers import Rejection, Screening, screen
from registry.adjustment.statistics import NONCENTRALITY
from registry.adjustment.variance_components import VarianceComponents, estimate_variance_components
from registry.arrays import Booleans, Floats, Integers

KINDS = ("baseline", "rtk", "campaign")
"""The first two are balanced against each other. A campaign height is an observation only where it is not held."""
LEAST_REDUNDANCY = 10.0
"""What each kind needs before the two are balanced. With less, a scale is uncertain by over 22 %."""
# A kind that is scaled to its own residuals has no |w| over the root of its redundancy, and hides a blunder below this.
_REDUNDANCY_TO_TEST = 15.0
_STEP = 1e-5
# Variance factors that differ by less than this are one, which saves an adjustment.
_SAME_FACTOR = 1e-3
# While outliers are rejected, the kinds are balanced again once their variance factors are this far apart.
_IMBALANCE = 0.05
_QUICK_STEPS = 4
# A kind that scatters less than this is exact, and only the full iteration knows what to do with it.
_LEAST_FACTOR = 1e-6


@dataclass(frozen=True)
class GnssNetwork:
    """Points and days are numbered from 0. Observations are numbered baselines first, then RTK, then campaigns."""

    fixed_m: Floats
    """For each point, the height at which it is held, or NaN."""
    baseline_start: Integers
    baseline_end: Integers
    baseline_dh_m: Floats
    baseline_distance_m: Floats
    baseline_sd_m: Floats
    rtk_point: Integers
    rtk_day: Integers
    """-1 for a measurement that has no bias."""
    rtk_height_m: Floats
    rtk_sd_m: Floats
    campaign_point: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    campaign_height_m: Floats = field(default_factory=lambda: np.zeros(0))
    campaign_sd_m: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def points(self) -> int:
        return len(self.fixed_m)

    @property
    def days(self) -> int:
        return int(self.rtk_day.max(initial=-1)) + 1

    @cached_property
    def kind(self) -> Integers:
        """Each observation's place in ``KINDS``."""
        return np.repeat([0, 1, 2], [len(self.baseline_start), len(self.rtk_point), len(self.campaign_point)])

    @cached_property
    def differences(self) -> Network:
        """The same observations as height differences, with the days numbered after the points."""
        day_point = np.where(self.rtk_day < 0, DATUM, self.points + self.rtk_day)
        return Network(
            start=np.concatenate([self.baseline_start, day_point, np.full(len(self.campaign_point), DATUM)]),
            end=np.concatenate([self.baseline_end, self.rtk_point, self.campaign_point]),
            difference=np.concatenate([self.baseline_dh_m, self.rtk_height_m, self.campaign_height_m]),
            sd=np.concatenate([self.baseline_sd_m, self.rtk_sd_m, self.campaign_sd_m]),
            fixed=np.concatenate([self.fixed_m, np.full(self.days, np.nan)]),
        )

    def loose_parts(self) -> list[tuple[Integers, Integers]]:
        """The points and the days of each part that nothing ties to a held point.

        Where a part has days, their biases cannot be separated from its heights.
        """
        part = self.differences.loose_parts()
        members = (np.flatnonzero(part == label) for label in np.unique(part[part >= 0]))
        return [(m[m < self.points], m[m >= self.points] - self.points) for m in members]

    def above_surface(self, surface_m: Floats, levelled_m: Floats) -> "GnssNetwork":
        """The network in normal heights: dh - ΔN and h - N, with N at each point in ``surface_m``.

        Points are held at ``levelled_m`` where that is not NaN, and other held points at h - N.
        """
        rise_m = surface_m[self.baseline_end] - surface_m[self.baseline_start]
        return replace(
            self,
            fixed_m=np.where(np.isnan(levelled_m), self.fixed_m - surface_m, levelled_m),
            baseline_dh_m=self.baseline_dh_m - rise_m,
            rtk_height_m=self.rtk_height_m - surface_m[self.rtk_point],
            campaign_height_m=self.campaign_height_m - surface_m[self.campaign_point],
        )


@dataclass(frozen=True)
class GnssAdjustment:
    network: GnssNetwork
    screening: Screening[NetworkSolution]
    sd_m: Floats
    """The observations' standard errors, scaled by the variance components."""
    components: VarianceComponents | None
    """None where the kinds were not balanced."""
    dof_to_shrink: int = 0
    """A σ₀ or a scale from fewer degrees of freedom does not shrink the standard errors."""
    is_modelled: Booleans | None = None
    """The observations whose errors come from the baselines' constants. They are judged apart from the others."""
    is_model_settled: bool = False
    """Whether the constants have been lowered already as far as the residuals allow."""

    @property
    def solution(self) -> NetworkSolution:
        return self.screening.solution

    @cached_property
    def _determined(self) -> Booleans:
        return determined_points(self.network.differences, self.screening.rejected == 0)

    def heights_m(self, *, a_priori: bool = False) -> tuple[Floats, Floats]:
        """Each point's height and standard error. NaN where only rejected observations reach it."""
        value, sd = self._estimates(a_priori)
        return value[: self.network.points], sd[: self.network.points]

    def biases_m(self, *, a_priori: bool = False) -> tuple[Floats, Floats]:
        """Each day's bias, measured minus true, and its standard error."""
        value, sd = self._estimates(a_priori)
        return -value[self.network.points :], sd[self.network.points :]

    def _estimates(self, a_priori: bool) -> tuple[Floats, Floats]:
        sd = np.sqrt(self.solution.cofactor if a_priori else self._variance)
        known = np.where(self._determined, 1.0, np.nan)
        return self.solution.estimate * known, sd * known

    @property
    def unit_variance(self) -> float:
        return Testing(dof_to_shrink=self.dof_to_shrink).unit_variance(self.solution.omega, self.solution.dof)

    @cached_property
    def variance_factors(self) -> Floats:
        """Each observation's variance over the one that it was weighted with."""
        factor = np.full(len(self.sd_m), self.unit_variance)
        if not self.dof_to_shrink:
            return factor
        least = self._least_factors()
        return np.where(least > factor * (1 + _SAME_FACTOR), least, factor)

    @cached_property
    def _variance(self) -> Floats:
        """Of the estimates."""
        factor, cofactor = self.variance_factors, self.solution.cofactor
        if np.ptp(factor) == 0:
            return np.asarray(factor[0] * cofactor)
        # Q Aᵀ P Σ P A Q is the rate at which Q grows as the variances grow by Σ. So no dense product is needed.
        step = _STEP / factor.max()
        grown = replace(self.network.differences, sd=self.sd_m * np.sqrt(1 + step * factor))
        return np.asarray(
            np.maximum(adjust_network(grown, self.screening.active).cofactor - cofactor, 0) / step
        )

    def _least_factors(self) -> Floats:
        """No group's variances fall below those given, but as far as its own residuals show, if it has enough."""
        kind, tests = self.network.kind, self.solution.tests
        group = kind if self.is_modelled is None else np.where(self.is_modelled, len(KINDS), kind)
        redundancy = np.bincount(group, np.nan_to_num(tests.redundancy))[group]
        omega = np.bincount(group, tests.residual * self.solution.weighted_residual)[group]
        # Good baselines say nothing for the campaign heights, which they are too weak to check.
        is_shown = (redundancy > self.dof_to_shrink - 1e-6) & (kind != KINDS.index("campaign"))
        if self.is_model_settled:
            is_shown &= group != len(KINDS)
        given = (
            1 / np.append(self.components.scale, 1.0)[kind] ** 2 if self.components else np.ones(len(kind))
        )
        return np.where(is_shown, np.minimum(omega / np.maximum(redundancy, 1), given), given)

    def following(self, held: Integers, shift_m: Floats, observed_m: Floats | float = 0.0) -> Floats:
        """How far each point moves if these held ones are shifted, and the observations by ``observed_m``."""
        solution, moved_m = self.solution, np.zeros(self.network.differences.points)
        moved_m[held] = shift_m
        misclosure_m = observed_m - self.network.differences.incidence() @ moved_m
        moved_m[solution.unknown >= 0] = solution.factor.solve(
            solution.design.T @ (solution.weight @ misclosure_m)
        )
        return moved_m[: self.network.points]

    def is_checked(self, unchecked: Integers | None = None) -> Booleans:
        """Whether two separate routes lead from each point to the datum, so that no one blunder moves it unseen.

        A held height was itself observed, and counts as one more observation from the datum. One that is
        ``unchecked`` does not: its blunder may be that of any other route.
        """
        network, active = self.network.differences, self.screening.active
        held, datum = np.flatnonzero(~np.isnan(network.fixed)), network.points
        held = held[~np.isin(held, [] if unchecked is None else unchecked)]
        start = np.r_[
            np.where(network.start == DATUM, datum, network.start)[active], np.full(len(held), datum)
        ]
        end = np.r_[network.end[active], held]
        in_loop = loop_signatures(datum + 1, start, end, datum) != 0
        part = parts(datum + 1, start[in_loop], end[in_loop])
        return np.asarray((part[:datum] == part[datum]) & self._determined)[: self.network.points]

    def repeated_on(self, network: GnssNetwork, *, noncentrality: float = NONCENTRALITY) -> "GnssAdjustment":
        """Adjust the same observations in another form, keeping these weights and rejections."""
        differences = replace(network.differences, sd=self.sd_m)
        active, rejected = self.screening.active, self.screening.rejected > 0
        # A member of a rejected stretch must not come back to life through a newly held point.
        active = active & ~rejected
        for row in np.flatnonzero(self.screening.active & rejected):
            loose = np.append(differences.loose_parts(active), -1)
            active[row] = loose[differences.start[row]] != loose[differences.end[row]]
        solution = adjust_network(differences, active, noncentrality=noncentrality)
        return replace(
            self, network=network, screening=Screening(solution, active, self.screening.rejections)
        )


def adjust_gnss(
    network: GnssNetwork,
    *,
    balance: bool = True,
    reject_above: float | None = None,
    confirm_above: float | None = None,
    noncentrality: float = NONCENTRALITY,
) -> GnssAdjustment:
    """Adjust, balancing baselines against RTK, and rejecting outliers with |t| over ``reject_above``.

    A blunder inflates the variance of its own kind, and good observations of the other kind then look bad.
    So the balance is renewed as outliers go, and once more when none is left.

    With ``confirm_above``, the same limit, an outlier needs |w| over it too. The kinds are then left unbalanced while
    one of little redundancy has an outlier, which its own scale would hide.
    """
    balanced = _Balanced(network, balance, noncentrality, confirm_above)
    kept = np.ones(len(network.kind), dtype=bool)
    rejections: list[Rejection] = []
    while True:
        solution = balanced.adjust(kept)
        screening = screen(
            lambda active: balanced.test(active & kept),
            len(kept),
            reject_above,
            confirmed=confirm_above is not None,
        )
        if not screening.rejections:
            final = Screening(solution, kept, rejections)
            return GnssAdjustment(network, final, balanced.sd_m, balanced.components)
        kept[~screening.active] = False
        rejections += screening.rejections


class _Balanced:
    """A network under adjustment, with its standard errors as the variance components last scaled them."""

    def __init__(
        self, network: GnssNetwork, enabled: bool, noncentrality: float, confirm_above: float | None
    ) -> None:
        self._confirm_above = confirm_above
        self._network, self._enabled, self._noncentrality = network, enabled, noncentrality
        self.sd_m = network.differences.sd
        self.components: VarianceComponents | None = None

    def adjust(self, active: Booleans) -> NetworkSolution:
        """Balance the kinds anew, from the standard errors as given, and adjust."""
        given_m, kind = self._network.differences.sd, self._network.kind
        self.sd_m, self.components = given_m, None
        solution = self._solve(given_m, active)
        if self._enabled and self._can_balance(solution):
            group = np.where(kind < 2, kind, -1)
            self.components = estimate_variance_components(lambda sd: self._solve(sd, active), given_m, group)
            self.sd_m = given_m * np.append(self.components.scale, 1.0)[kind]
            solution = self._solve(self.sd_m, active)
        self._last = Downdate.of(solution, self.sd_m)
        return solution

    def _can_balance(self, solution: NetworkSolution) -> bool:
        redundancy = self._sums(solution)[1]
        if self._confirm_above is not None:
            is_weak = np.append(redundancy < _REDUNDANCY_TO_TEST, False)[self._network.kind]
            if solution.tests.exceeds(self._confirm_above, confirmed=True)[is_weak].any():
                return False
        return bool(redundancy.min() >= LEAST_REDUNDANCY)

    def test(self, active: Booleans) -> Downdate:
        """The tests with the same observations as last time, or with one fewer."""
        for row in np.flatnonzero(~active & ~np.isnan(self._last.tests.redundancy)).tolist():
            self._last = self._last.without(row) or Downdate.of(self._solve(self.sd_m, active), self.sd_m)
            if self.components:
                self._restore_balance(active)
        return self._last

    def _restore_balance(self, active: Booleans) -> None:
        """A step or two of the iteration is enough to choose the next outlier. ``adjust`` has the last word."""
        for _ in range(_QUICK_STEPS):
            squares, redundancy = self._sums(self._last)
            if redundancy.min() < LEAST_REDUNDANCY or squares.min() < _LEAST_FACTOR * redundancy.max():
                break
            factor = squares / redundancy
            if np.ptp(factor) <= _IMBALANCE * factor.max():
                return
            self.sd_m = self.sd_m * np.sqrt(np.append(factor, 1.0))[self._network.kind]
            self._last = Downdate.of(self._solve(self.sd_m, active), self.sd_m)
        self.adjust(active)

    def _solve(self, sd_m: Floats, active: Booleans) -> NetworkSolution:
        differences = replace(self._network.differences, sd=sd_m)
        return adjust_network(differences, active, noncentrality=self._noncentrality)

    def _sums(self, solution: NetworkSolution | Downdate) -> tuple[Floats, Floats]:
        """Σ (v/σ)² and Σ r for baselines and for RTK."""
        squares = np.nan_to_num(solution.tests.residual * solution.weighted_residual)
        redundancy = np.nan_to_num(solution.tests.redundancy)
        kind = self._network.kind
        return np.bincount(kind, squares, 2)[:2].astype(float), np.bincount(kind, redundancy, 2)[:2].astype(
            float
        )
