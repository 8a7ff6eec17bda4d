"""Heights at one epoch and vertical rates, adjusted together from relevellings and observed rates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from registry.adjustment.factor import selector
from registry.adjustment.kinematic_equations import Equations, ObservedRates, RateModel, TimedNetwork
from registry.adjustment.least_squares import Solution
from registry.adjustment.network import NetworkSolution, determined_points
from registry.adjustment.one_step import Adjustment, Stretch, flagged_stretches
from registry.adjustment.outliers import Screening, screen
from registry.adjustment.point_covariance import PointCovariance
from registry.adjustment.rate_field import RateField
from registry.adjustment.shared_errors import leading_patterns
from registry.adjustment.statistics import Tests
from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.surfaces.grid import Grid

# The least and the most by which the stored grid is finer than the unknowns.
_SUBDIVISIONS = (3, 12)
# The expected size of the signal weighs as much as this many degrees of freedom.
_EXPECTED_DOF = 2.0
_SETTLED, _MOST_ESTIMATES, _MOST_SCREENINGS = 0.01, 20, 4
_MOST_PATTERNS, _MOST_CELLS = 100, 3_000_000


@dataclass(frozen=True)
class KinematicSolution:
    """Standard errors are scaled by σ₀ where that is over 1. They never shrink with it, because levelling
    that fits well says nothing for the observed rates or for the signal."""

    levelling: Adjustment
    """Heights at the epoch, NaN also where no control reaches, and the tests of the network's observations."""
    rate_tests: Tests
    rate_rejected: Booleans
    rate_needed: Booleans
    """Rejected together with another that it cannot be told from, but still all that decides some unknown."""
    signal_scale: float | None
    """The signal's size over the size assumed, √(Σ (v/σ)² / Σ r). None where the data hardly see it."""
    sea_level_rise: tuple[float, float] | None
    """The estimate in mm a year, and its standard error."""
    rates_at: Callable[[Floats, Floats], tuple[Floats, Floats]]
    """Rates in mm a year at latitudes and longitudes, and their standard errors."""
    signal_sd_mm_per_year: float
    """As it was given or estimated."""
    covariance_with_rates: Callable[[], Floats]
    """Of each point's height with its own rate."""
    rate_errors: Callable[[], Grid]
    """Patterns of the rates' errors, as in ``shared_errors``. They explain most round the network."""
    _field: RateField
    _prior: Grid | None

    def grids(self) -> tuple[Grid, Grid]:
        """The rates and their standard errors over the area of the data, fine enough for the prior's detail."""
        subdivision = _SUBDIVISIONS[0]
        if self._prior is not None:
            finer = 2 * np.max(np.divide(self._field.spacing, (self._prior.dlat, self._prior.dlon)))
            subdivision = int(np.clip(np.ceil(finer), *_SUBDIVISIONS))
        latitudes, longitudes = self._field.output_axes(subdivision)
        latitude, longitude = np.meshgrid(latitudes, longitudes, indexing="ij")
        corner = latitudes[0], longitudes[0], latitudes[1] - latitudes[0], longitudes[1] - longitudes[0]
        rate, sd = self.rates_at(latitude.ravel(), longitude.ravel())
        return Grid(*corner, rate.reshape(latitude.shape)), Grid(*corner, sd.reshape(latitude.shape))


def adjust_kinematic(
    timed: TimedNetwork,
    rates: ObservedRates,
    model: RateModel,
    *,
    limit: float = 3.0,
    reject: bool = False,
    confirmed: bool = False,
) -> KinematicSolution:
    """With ``reject``, the worst stretch or observed rate with |t| over the limit goes, until none is over."""
    if model.prior is None and rates.apparent.all():
        raise RegistryError(
            "Levelling shows differences of uplift only. Their level needs a prior grid, a levelled or "
            "absolute rate, or an apparent rate together with the rise of the sea."
        )
    equations = Equations(timed, rates, model)

    def screened() -> Screening[Solution]:
        return screen(equations.solve, len(equations.sd), limit if reject else None, confirmed=confirmed)

    screening = screened()
    # Too small a signal rejects the largest true motions, so what was rejected is tried again with the new size.
    for _ in range(_MOST_SCREENINGS * model.estimates_signal):
        active = screening.active
        solution = _with_estimated_signal(equations, screening.solution, active, model.signal_sd_mm_per_year)
        screening = screened() if reject else replace(screening, solution=solution)
        if np.array_equal(active, screening.active):
            break
    solution, field = screening.solution, equations.field
    scale = max(solution.sigma0 or 1.0, 1.0)

    nodes = selector(equations.heights + np.arange(field.size), len(solution.estimate))

    def rates_at(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        weights = field.interpolation(latitude, longitude) @ nodes
        rate = model.prior_at(latitude, longitude) + weights @ solution.estimate
        sd = scale * np.sqrt(solution.factor.row_products(weights, weights))
        return rate, np.where(np.isnan(rate), np.nan, sd)

    levelling = _levelling(equations, screening, screening.tests.exceeds(limit, confirmed), scale**2)

    def covariance_with_rates() -> Floats:
        own, size = levelling.solution.covariance, len(solution.estimate)
        weights = field.interpolation(timed.latitude, timed.longitude) @ nodes
        found = solution.factor.row_products(selector(own.unknown, size), weights)
        for part in np.unique(own.part[own.defining]):
            defining = own.defining[own.part[own.defining] == part]
            mean = selector(own.unknown[defining], size).T @ np.full(len(defining), 1 / len(defining))
            found -= (own.part == part) * (weights @ solution.factor.solve(mean))
        return np.asarray(scale**2 * found)

    def rate_errors() -> Grid:
        is_near = field.interpolation(timed.latitude, timed.longitude).sum(axis=0) > 0
        patterns = leading_patterns(
            is_near * (nodes @ solution.cofactor),
            lambda k: nodes @ solution.factor.solve(nodes[[k]].toarray()[0]),
            min(_MOST_PATTERNS, _MOST_CELLS // field.size),
        )
        values = scale * patterns.T.reshape(-1, len(field.latitudes), len(field.longitudes))
        return Grid(field.latitudes[0], field.longitudes[0], *field.spacing, values)

    squares, seen = equations.signal_seen(solution)
    sea = float(solution.estimate[-1]), scale * float(np.sqrt(solution.cofactor[-1]))
    stations = np.arange(len(timed.exposure), equations.measured)
    rejected = screening.rejected[stations] > 0
    return KinematicSolution(
        levelling,
        screening.tests.take(stations),
        rejected,
        rejected & screening.active[stations],
        float(np.sqrt(squares / seen)) if seen >= 2 else None,
        sea if (rates.apparent & ~rejected).any() else None,
        rates_at,
        equations.signal_sd,
        covariance_with_rates,
        rate_errors,
        field,
        model.prior,
    )


def _with_estimated_signal(
    equations: Equations, solution: Solution, active: Booleans, expected: float
) -> Solution:
    """The signal as a variance component. Where the data hardly see it, it stays near the size that was expected."""
    for _ in range(_MOST_ESTIMATES):
        (squares, seen), size = equations.signal_seen(solution), equations.signal_sd
        squares *= size**2 / max(solution.sigma0 or 1.0, 1.0) ** 2
        better = float(np.sqrt((squares + _EXPECTED_DOF * expected**2) / (seen + _EXPECTED_DOF)))
        if abs(better / size - 1) < _SETTLED:
            break
        equations.signal_sd = better
        solution = equations.solve(active)
    return solution


def _levelling(
    equations: Equations, screening: Screening[Solution], over: Booleans, unit_variance: float
) -> Adjustment:
    """The heights on their datum, and the findings about the network's own observations."""
    network, solution, held, part = equations.network, screening.solution, equations.held, equations.part
    count = len(network.sd)
    kept = screening.rejected[:count] == 0
    determined = determined_points(network, kept)
    earlier = network.fixed if network.free_datum is None else network.free_datum
    defining = np.flatnonzero((part >= 0) & determined & ~np.isnan(earlier))
    determined &= (part < 0) | np.isin(part, part[defining])
    unknown = np.where(held, -1, np.cumsum(~held) - 1)
    covariance = PointCovariance(solution.factor, unknown, part, defining)
    height = np.nan_to_num(network.fixed)
    height[~held] = solution.estimate[: equations.heights]
    height -= covariance.datum_mean(height - earlier)
    cofactor, signature = covariance.diagonal(), equations.signatures(screening.active)

    tests = screening.tests.take(np.arange(count))
    stretches = [
        Stretch(members, "rejected", "t", float(tests.t[members[0]]), float(tests.outlier[members[0]]))
        for rejection in screening.rejections
        if len(members := rejection.members[rejection.members < count])
    ]
    by_point = replace(solution, estimate=height, cofactor=cofactor)
    return Adjustment(
        height=np.where(determined, height, np.nan),
        variance=np.where(determined, unit_variance * cofactor, np.nan),
        covariance=lambda first, second: unit_variance * covariance(first, second),
        suspect=~determined,
        tests=tests,
        stretches=stretches + flagged_stretches(tests, over[:count] & kept, signature),
        line_tests=None,
        solution=NetworkSolution(
            **vars(by_point), unknown=unknown, signature=signature, covariance=covariance
        ),
        unit_variance=unit_variance,
    )
