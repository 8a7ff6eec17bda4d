"""From repeated levelling to a datum, and the rates, jumps and blunders that the levelling shows."""

from dataclasses import dataclass

import numpy as np

from registry.adjustment.graph import parts
from registry.adjustment.movement.accuracy import Accuracy, accuracy, campaign_scales, rough_accuracy
from registry.adjustment.movement.datum import Congruence, congruence, or_else
from registry.adjustment.movement.fit import Equations, Fit
from registry.adjustment.movement.rates import FreeRates
from registry.adjustment.movement.search import Search
from registry.adjustment.movement.series import Series
from registry.adjustment.movement.terms import BLUNDER, LOCAL_SHARE, Terms, squared_limit
from registry.adjustment.movement.visits import Visits, best_of_each
from registry.arrays import Booleans, Floats, Integers

_MOST_STARTS, _MOST_PASSES, _MOST_SCREENINGS = 6, 4, 10
# Terms that were chosen with standard errors too small by this factor are chosen anew.
_NOTABLE_RATIO = 1.15
_SETTLED = 0.01
_FEWEST_OWN_DOF = 10
_STRAIN_CHANCE = 0.005


@dataclass(frozen=True)
class Selection:
    fit: Fit
    """With the chosen terms alone."""
    series: Series
    datum: Booleans
    accuracy: Accuracy
    campaign_scale: Floats
    """The factor by which each campaign's stated errors were multiplied, before σ₀."""


def select(visits: Visits, dh_mm: Floats, sd_mm: Floats, held: Booleans) -> Selection:
    """The datum of a group is chosen among its ``held`` marks, or among all if it has none."""
    terms, campaign = Terms(visits), visits.campaign[visits.start]
    nothing, scale = np.zeros(len(terms), dtype=bool), np.ones(campaign.max() + 1)
    equations = Equations(terms, dh_mm, sd_mm)
    free, still = FreeRates.of(equations, nothing, held), Fit(equations, nothing, to_test_terms=True)
    assumed, most_dof = rough_accuracy(free.fit, still), np.inf
    for start in range(_MOST_STARTS):
        found = _with_accuracy(Selection(still, Series(free), held, assumed, scale), held, most_dof)
        own = campaign_scales(found.series.free.fit, campaign, are_unequal=bool((scale != 1).any()))
        is_settled = own is None or np.abs(np.log(own)).max() < np.log(_NOTABLE_RATIO)
        if start == _MOST_STARTS - 1 or (
            is_settled and found.accuracy.scale < _NOTABLE_RATIO * assumed.scale
        ):
            break
        assumed = found.accuracy
        if own is not None:
            scale = scale * own
            # A campaign's own scale is less certain than the common one.
            most_dof = max(found.accuracy.dof / len(scale), _FEWEST_OWN_DOF)
            equations = Equations(terms, dh_mm, sd_mm * scale[campaign])
            still = Fit(equations, nothing, to_test_terms=True)
        free = FreeRates.of(equations, nothing, found.datum)
    return found


def _with_accuracy(first: Selection, held: Booleans, most_dof: float) -> Selection:
    fit, series, datum, assumed = first.fit, first.series, first.datum, first.accuracy
    equations, terms = fit.equations, fit.terms
    in_blocks = np.zeros(len(held), dtype=bool)
    for turn in range(_MOST_PASSES):
        before = fit.chosen
        limit = assumed.scale**2 * squared_limit(terms.chance, min(assumed.dof, most_dof))
        local = assumed.scale**2 * squared_limit(LOCAL_SHARE * terms.chance, min(assumed.dof, most_dof))
        # A blunder shifts the marks beyond it, so it must be out before they are tested against the datum.
        for screening in range(_MOST_SCREENINGS):
            free, is_still = series.free, terms.count_by_mark(fit.chosen) == 0
            is_told = np.isin(free.group, free.group[held & free.has_rate])
            candidates = np.where(is_told, held & free.has_rate, free.is_well_known)
            tested = congruence(
                series, or_else(free, candidates & is_still, candidates), limit, assumed.scale
            )
            accused = terms.count_by_mark(tested.terms) > 0
            blocks = _blocks(free, tested, accused & is_still, assumed)
            search = Search(equations, local, candidates, free.group, accused | in_blocks, blocks)
            blunders = search.clear_blunders(fit)
            if not len(blunders) or screening == _MOST_SCREENINGS - 1:
                break
            fit = Fit(equations, fit.chosen | np.isin(np.arange(len(terms)), blunders), to_test_terms=True)
            series = Series(FreeRates.of(equations, fit.chosen, tested.datum))
        tested_without = fit.chosen[terms.of(BLUNDER)]
        if (entering := tested.terms & is_still[terms.marks[0]]).any():
            fit = Fit(equations, fit.chosen | entering, to_test_terms=True)
        fit = search.improved(fit)
        in_blocks |= search.accused & ~accused

        is_still = terms.count_by_mark(fit.chosen) == 0
        if is_changed := not np.array_equal(fit.chosen, before):
            series = Series(FreeRates.of(equations, fit.chosen, candidates & is_still))
        free = series.free
        datum = or_else(free, candidates & is_still & free.has_rate, free.has_rate)
        earlier, assumed = assumed, accuracy(free.fit, fit)
        if assumed.scale > _NOTABLE_RATIO * first.accuracy.scale:
            break
        is_same = turn > 0 and np.array_equal(fit.chosen[terms.of(BLUNDER)], tested_without)
        if (is_same or not is_changed) and abs(np.log(assumed.scale / earlier.scale)) < _SETTLED:
            break
    return Selection(fit, series, datum, assumed, first.campaign_scale)


def _blocks(free: FreeRates, tested: Congruence, accused: Booleans, assumed: Accuracy) -> list[Integers]:
    """Neighbours that are accused of moving the same way, and sets that are cut off by sections that change."""
    visits = free.fit.terms.visits
    start, end = visits.sections
    alike = accused[start] & accused[end] & (tested.rate[start] * tested.rate[end] > 0)
    together = parts(visits.marks, start[alike], end[alike])
    is_rigid = free.strain() < assumed.scale**2 * squared_limit(_STRAIN_CHANCE, assumed.dof)
    rigid = parts(visits.marks, start[is_rigid], end[is_rigid])
    votes = np.bincount(rigid, tested.datum)[rigid]
    is_cut_off = free.has_rate & ~np.isin(rigid, rigid[best_of_each(free.group, votes.astype(float))])
    found = []
    for label, among in ((together, accused), (rigid, is_cut_off)):
        marks = np.flatnonzero(among)[np.argsort(label[among], kind="stable")]
        found += np.split(marks, np.flatnonzero(np.diff(label[marks])) + 1)
    return [marks for marks in found if len(marks) > 1]
