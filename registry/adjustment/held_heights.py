"""An adjustment on published heights: they are held as they are, and their errors go into its tests and results.

With the held heights off by δ, of covariance C, the new ones are off by G δ and the residuals by E δ. So the
residuals have the covariance of an ordinary adjustment plus E C Eᵀ, and by Woodbury's identity every test needs only
S = Eᵀ P E and K = C (I + S C)⁻¹, whose size is the number of held points. A held point that has moved is tested as an
error in δ, by Baarda's w.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from registry.adjustment.graph import parts
from registry.adjustment.line_tests import whole_line_tests
from registry.adjustment.network import DATUM, Network, NetworkSolution, adjust_network, determined_points
from registry.adjustment.one_step import (
    Adjustment,
    Testing,
    flagged_stretches,
    rejected_stretches,
    screen_network,
)
from registry.adjustment.statistics import NONCENTRALITY, Tests, global_test, sigma0_without
from registry.arrays import Booleans, Floats, Integers

SIGNIFICANCE = 0.01
"""Of the two-sided global test. Half of it is that of the test of all held points together."""
# Two explanations whose w² differ by less than this are within a factor of 20 in likelihood.
_RIVAL_MARGIN = 2 * np.log(20)
_BLIND = 1e-7


@dataclass(frozen=True)
class HeldErrors:
    """The covariance of held points. Where a correlation is unknown, each use has its own cautious side."""

    points: Integers
    of_differences: Floats
    """With unknown correlations taken as 0."""
    of_heights: Floats
    """With unknown correlations taken as 1."""


@dataclass(frozen=True)
class HeldTests:
    """One value for each held point."""

    shift: Floats
    """Its height by the levelling and the other held points, minus the published one."""
    shift_sd: Floats
    verdict: NDArray[np.object_]
    """stable, unstable, ambiguous (it or another has moved) or unchecked."""
    blunder: Integers
    """An observation whose error would look the same as its shift, or -1."""


@dataclass(frozen=True)
class _Fit:
    """Weighted misfits and their variances, of the held points and of the observations."""

    gram: Floats
    pull: Floats
    coupling: Floats
    sensitivity: Floats
    weighted_residual: Floats
    omega: float
    noise: Floats
    """What rounding leaves in the diagonal of ``gram``."""

    @classmethod
    def of(cls, network: Network, solution: NetworkSolution, held: HeldErrors) -> "_Fit":
        response = network.incidence() @ influence(network, solution, held.points)
        coupling = solution.weight @ response
        gram, pull = response.T @ coupling, coupling.T @ solution.tests.residual
        own = np.linalg.solve(np.eye(len(pull)) + held.of_differences @ gram, held.of_differences)
        through = coupling @ own
        sensitivity = (NONCENTRALITY / solution.tests.mdb) ** 2
        return cls(
            gram - gram @ own @ gram,
            pull - gram @ own @ pull,
            coupling - through @ gram,
            sensitivity - (through * coupling).sum(axis=1),
            solution.weighted_residual - through @ pull,
            max(solution.omega - float(pull @ own @ pull), 0.0),
            _BLIND * (abs(network.incidence()[:, held.points]).T @ network.sd**-2),
        )

    def freeing(self, points: list[int]) -> "_Fit":
        """As if these held points were unknown."""
        fit = self
        for k in points:
            if (size := fit.gram[k, k]) > fit.noise[k]:
                row, column, pull = fit.gram[k], fit.coupling[:, k], fit.pull[k]
                fit = _Fit(
                    fit.gram - np.outer(row, row) / size,
                    fit.pull - row * pull / size,
                    fit.coupling - np.outer(column, row) / size,
                    fit.sensitivity - column**2 / size,
                    fit.weighted_residual - column * pull / size,
                    fit.omega - pull**2 / size,
                    fit.noise,
                )
        return fit

    @property
    def shift_sd(self) -> Floats:
        return np.asarray(np.where(self.gram.diagonal() > self.noise, self.gram.diagonal(), np.nan) ** -0.5)

    def root(self, sd: Floats) -> Floats:
        return np.asarray(np.sqrt(np.where(self.sensitivity * sd**2 > _BLIND, self.sensitivity, np.nan)))


def influence(network: Network, solution: NetworkSolution, points: Integers) -> Floats:
    """How far each point follows each of these held ones: a row for each point."""
    coupling = solution.design.T @ solution.weight @ network.incidence()[:, points]
    follows = np.zeros((network.points, len(points)))
    follows[solution.unknown >= 0] = -solution.factor.solve(coupling.toarray())
    follows[points, np.arange(len(points))] = 1.0
    return follows


def _loosened(network: Network, held: HeldErrors) -> Network:
    is_held = np.isin(np.arange(network.points), held.points)
    return replace(
        network,
        fixed=np.where(is_held, np.nan, network.fixed),
        free_datum=np.where(is_held, network.fixed, np.nan),
    )


def judge_held_points(network: Network, held: HeldErrors, active: Booleans) -> HeldTests:
    """Free the point that fits worst, and test the rest again, until they agree."""
    count = len(held.points)
    limit = -special.ndtri(SIGNIFICANCE / 4 / count)
    verdict, blunder = np.full(count, "stable", dtype=object), np.full(count, -1)
    freed: list[int] = []
    whole = _Fit.of(network, adjust_network(network, active), held)
    first = whole
    while (
        np.nanmax((square := ((fit := whole.freeing(freed)).pull * fit.shift_sd) ** 2), initial=0) > limit**2
    ):
        # Rounded, so that noise in the last digits does not choose among equals.
        of_rows = np.nan_to_num((fit.weighted_residual / fit.root(network.sd)) ** 2).round(5)
        square = np.nan_to_num(square).round(5)
        worst, row = int(square.argmax()), int(of_rows.argmax())
        rivals = (square > square[worst] - _RIVAL_MARGIN) & (square > 0)
        if of_rows[row] > square[worst] + _RIVAL_MARGIN:
            # An observation explains more. Unless a loop shows it too, all marks beyond it may have moved together.
            if adjust_network(_loosened(network, held), active).tests.redundancy[row] == 0:
                verdict[rivals], blunder[rivals] = "ambiguous", row
            active = active & (np.arange(len(active)) != row)
            whole = _Fit.of(network, adjust_network(network, active), held)
            continue
        verdict[rivals] = np.where(
            (rivals.sum() > 1) | (verdict[rivals] == "ambiguous"), "ambiguous", "unstable"
        )
        if of_rows[row] > square[worst] - _RIVAL_MARGIN:
            blunder[rivals] = row
        freed.append(worst)

    shift, sd = -fit.pull * fit.shift_sd**2, fit.shift_sd
    for k in np.flatnonzero(verdict != "stable"):
        own = first.freeing([other for other in freed if other != k and verdict[other] == "unstable"])
        shift[k], sd[k] = -own.pull[k] * own.shift_sd[k] ** 2, own.shift_sd[k]
    verdict[(verdict == "stable") & np.isnan(sd)] = "unchecked"
    # With no two marks that agree, there is nothing that a mark can be said to have moved from.
    levelled = network.start != DATUM
    part = parts(network.points, network.start[levelled], network.end[levelled])[held.points]
    unfounded = np.isin(part, part[verdict == "ambiguous"]) & ~np.isin(part, part[verdict == "stable"])
    verdict[unfounded & (verdict == "unstable")] = "ambiguous"
    return HeldTests(shift, sd, verdict, blunder)


@dataclass(frozen=True)
class Holding:
    """What holding published heights adds to an adjustment, whose own variances are relative to them."""

    errors: HeldErrors
    follows: Floats
    """As from ``influence``."""
    tests: HeldTests

    @classmethod
    def of(cls, network: Network, held: HeldErrors, active: Booleans) -> "Holding":
        follows = influence(network, adjust_network(network, active), held.points)
        return cls(held, follows, judge_held_points(network, held, active))

    @property
    def variance(self) -> Floats:
        return np.asarray(
            np.maximum(((self.follows @ self.errors.of_heights) * self.follows).sum(axis=1), 0.0)
        )

    def variance_of_differences(self, first: Integers, second: Integers) -> Floats:
        follows = self.follows[second] - self.follows[first]
        return np.asarray(np.maximum(((follows @ self.errors.of_differences) * follows).sum(axis=1), 0.0))


def adjust_on_held_heights(
    network: Network, held: HeldErrors, testing: Testing, line: Integers | None = None
) -> tuple[Adjustment, Holding]:
    """Only what the levelling's own loops condemn is rejected. Otherwise a mark that has moved would go unseen.

    σ₀ raises the standard errors where it fails its test, and never lowers them.
    """
    screening = screen_network(_loosened(network, held), testing, line)
    kept, solution = screening.rejected == 0, adjust_network(network, screening.active)
    fit = _Fit.of(network, solution, held)
    root = fit.root(network.sd)
    w = fit.weighted_residual / root
    t = w / sigma0_without(fit.omega, solution.dof, w)
    redundancy = np.nan_to_num(root * network.sd) ** 2
    tests = Tests(solution.tests.residual.copy(), redundancy, w, t, testing.noncentrality / root, -w / root)
    for rejection in screening.rejections:
        tests.put(rejection.members, rejection.tests)
    over = tests.exceeds(testing.limit, confirmed=True) & kept
    is_rough = not testing.apriori and global_test(fit.omega, solution.dof, SIGNIFICANCE) == "too high"
    if is_rough or (not testing.apriori and not testing.dof_to_shrink and solution.dof):
        scale = max(fit.omega / solution.dof, 1.0)
    else:
        scale = 1.0
    determined = determined_points(network, kept)
    adjustment = Adjustment(
        height=np.where(determined, solution.estimate, np.nan),
        variance=np.where(determined, scale * solution.cofactor, np.nan),
        covariance=lambda first, second: scale * solution.covariance(first, second),
        suspect=~determined,
        tests=tests,
        stretches=rejected_stretches(screening) + flagged_stretches(tests, over, solution.signature),
        line_tests=None
        if line is None
        else whole_line_tests(screening.solution, line, testing.limit, testing.confirmed),
        solution=replace(solution, omega=fit.omega),
        unit_variance=scale,
    )
    return adjustment, Holding.of(network, held, screening.active)
