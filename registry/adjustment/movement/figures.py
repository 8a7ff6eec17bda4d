"""What the chosen terms say of each mark, visit and observation, with standard errors."""

from dataclasses import dataclass

import numpy as np

from registry.adjustment.movement.fit import SMALLEST_SHARE, Fit
from registry.adjustment.movement.grid_error import grid_error
from registry.adjustment.movement.selection import Selection, select
from registry.adjustment.movement.terms import BLUNDER, EXCURSION, JUMP, RATE, Terms
from registry.adjustment.movement.visits import Visits
from registry.arrays import Booleans, Floats, Integers

# In the sum of squares: odds of seven to one.
_CLEAR_LEAD = 4.0


@dataclass(frozen=True)
class Estimates:
    """NaN where there is none."""

    value: Floats
    sd: Floats


@dataclass(frozen=True)
class Movement:
    verdict: np.typing.NDArray[np.str_]
    """For each mark: stable, moving, jumped or unchecked."""
    doubt: np.typing.NDArray[np.str_]
    """Why a mark is unchecked: alone, no-majority or one-section. Otherwise empty."""
    group: Integers
    is_datum: Booleans
    is_creeping: Booleans
    may_be_either: Booleans
    """One jump and a steady rate suit the mark's series about equally well."""
    rate: Estimates
    """Against the datum, and apart from the mark's jumps. For a mark that was seen twice, its shift over the time."""
    local_rate: Estimates
    """Against the stable marks near it."""
    height: Estimates
    """For each visit."""
    jump: Estimates
    """For each visit, since the one before."""
    part: Integers
    blunder: Estimates
    """For each observation."""
    sigma0: float
    dof: float
    """Infinite if the stated errors were taken as they are."""
    campaign_scale: Floats
    """Each campaign's real errors over its stated ones."""


def analyse_movement(
    visits: Visits,
    dh_mm: Floats,
    sd_mm: Floats,
    held: Booleans | None = None,
    grid_errors: Floats | None = None,
) -> Movement:
    """``grid_errors`` are those of the uplift that was taken off: marks × independent patterns, in mm a year."""
    held = np.zeros(visits.marks, dtype=bool) if held is None else held
    chosen = select(visits, dh_mm, sd_mm, held)
    if grid_errors is not None and grid_errors.any():
        at_start, at_end = grid_error(chosen, grid_errors)[visits.ends]
        years_ago = visits.observed_in.max() - visits.observed_in
        chosen = select(visits, dh_mm + years_ago * (at_end - at_start), sd_mm, held)
    fit, free, terms = chosen.fit, chosen.series.free, chosen.fit.terms

    def estimates(value: Floats, variance: Floats, is_known: Booleans | bool = True) -> Estimates:
        sd = chosen.accuracy.promised_scale * np.sqrt(variance)
        return Estimates(np.where(is_known, value, np.nan), np.where(is_known, sd, np.nan))

    local, local_variance = _if_added(fit)
    has_term, creeps = terms.count_by_mark(fit.chosen) > 0, fit.chosen[terms.of(RATE)]
    jumps, is_twice = terms.jumps(fit.chosen), visits.count == 2

    # A jump is estimated beside its mark's rate, so that slow creep is not counted into it.
    own, away = terms.of(JUMP), terms.of(EXCURSION)
    jump, variance = (
        np.where(
            free.fit.is_determined[own],
            beside[own],
            alone[own] + alone[away] + sign * np.roll(alone[away], 1),
        )
        for beside, alone, sign in ((free.fit.value, fit.value, -1), (free.fit.variance, fit.variance, 1))
    )
    # Two visits show a shift, whether a rate or a jump suits their dates better.
    rate, rate_variance = free.against(chosen.datum)
    shifted = np.flatnonzero(is_twice & has_term & ~np.isnan(rate))
    years, last = (visits.year[visits.last] - visits.year[visits.first])[shifted], visits.last[shifted]
    jumps[last], jump[last], variance[last] = True, rate[shifted] * years, rate_variance[shifted] * years**2
    creeps = creeps & ~is_twice

    doubt = _doubts(chosen, held, has_term)
    # Relative to an arbitrary mark, a figure would only mislead.
    has_datum = doubt != "no-majority"
    jumps, creeps = jumps & has_datum[visits.mark], creeps & has_datum
    verdict = np.select(
        [doubt != "", np.bincount(visits.mark, jumps) > 0, creeps],
        ["unchecked", "jumped", "moving"],
        "stable",
    )
    blunders, height = terms.of(BLUNDER), estimates(*chosen.series.heights(chosen.datum))
    has_one_move = (np.bincount(visits.mark, jumps) + creeps == 1) & ~is_twice
    return Movement(
        verdict,
        doubt,
        free.group,
        chosen.datum,
        creeps,
        has_one_move & (np.where(creeps, 1, -1) * _lead_of_rate(terms, height) < _CLEAR_LEAD),
        estimates(rate, rate_variance, has_datum),
        estimates(local[free.term] * free.per_year, local_variance[free.term] * free.per_year**2, has_datum),
        height,
        estimates(jump, variance, jumps),
        free.part,
        estimates(fit.value[blunders], fit.variance[blunders], fit.chosen[blunders]),
        chosen.accuracy.scale,
        chosen.accuracy.dof,
        chosen.accuracy.scale * chosen.campaign_scale,
    )


def _lead_of_rate(terms: Terms, height: Estimates) -> Floats:
    """How much more of each mark's series a steady rate explains than the best single jump does."""
    visits, mark = terms.visits, terms.visits.mark
    weight = 1 / np.where(height.sd > 0, height.sd**2, np.inf)
    total = np.maximum(np.bincount(mark, weight), 1e-300)[mark]
    time, shift = (
        values - np.bincount(mark, weight * values)[mark] / total
        for values in (visits.year, np.nan_to_num(height.value))
    )
    spread = np.maximum(np.bincount(mark, weight * time**2), 1e-300)
    by_rate = np.bincount(mark, weight * time * shift) ** 2 / spread
    after = terms.steps @ weight
    balance = after * (1 - after / total)
    by_jump = (terms.steps @ (weight * shift)) ** 2 / np.where(balance > 1e-9 * total, balance, np.inf)
    return np.asarray(by_rate - np.maximum.reduceat(by_jump, visits.first))


def _if_added(fit: Fit) -> tuple[Floats, Floats]:
    """The value and variance of each term: as it is, or as it would be if it alone were added."""
    variance = 1 / np.where(fit.free_weight > 0, fit.free_weight, np.nan)
    return np.where(fit.chosen, fit.value, fit.pull * variance), np.where(fit.chosen, fit.variance, variance)


def _doubts(chosen: Selection, held: Booleans, has_term: Booleans) -> np.typing.NDArray[np.str_]:
    fit, free, terms = chosen.fit, chosen.series.free, chosen.fit.terms
    visits, group = terms.visits, free.group
    size = np.bincount(group[chosen.datum], minlength=group.max() + 2)
    is_split = (size[group] < 2) & ~np.isin(group, group[held & chosen.datum])

    # A term that one observation decides alone is the same as a blunder in it.
    new, old, tie = fit.exchanges
    decides = (terms.kind[new] == BLUNDER) & (fit.free_weight[new] == 0)
    decides &= tie**2 / fit.variance[old] > np.sqrt(SMALLEST_SHARE) * fit.equations.weight[new]
    confirmed = fit.chosen.copy()
    confirmed[old[decides]] = False
    on_one_section = has_term & (terms.count_by_mark(confirmed) == 0)
    # So is a jump of all that lies beyond a blunder in no loop, unless a campaign on each side speaks against it.
    rejected = fit.chosen[terms.of(BLUNDER)]
    start, end = free.part[visits.start[rejected]], free.part[visits.end[rejected]]
    weight = np.bincount(free.part, 1 + len(visits) * chosen.datum[visits.mark])
    is_beyond = np.isin(free.part, np.where(weight[start] < weight[end], start, end)[start != end])
    on_one_section |= ~has_term & (is_beyond[visits.first] | is_beyond[visits.last]) & (visits.count > 1)
    return np.select(
        [is_split & (group >= 0), on_one_section, group < 0], ["no-majority", "one-section", "alone"], ""
    )
