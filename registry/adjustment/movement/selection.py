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
# The terms are chosen anew if σ₀ proves to be outside these times the one that they were chosen with.
_GROSS_RATIO, _NOTABLE_RATIO = 0.6, 1.15
_SETTLED = 0.01
_SHARES = (1.0, LOCAL_SHARE)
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
        is_settled &= _GROSS_RATIO < found.accuracy.scale / assumed.scale < _NOTABLE_RATIO
        if is_settled or start == _MOST_STARTS - 1:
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
    """Test against the datum and then against the neighbours, until the terms stay or σ₀ proves to be far off."""
    fit, series, datum, assumed = first.fit, first.series, first.datum, first.accuracy
    equations, terms = fit.equations, fit.terms
    in_blocks = np.zeros(len(held), dtype=bool)
    for turn in range(_MOST_PASSES):
        before, cautious = fit.chosen, Accuracy(assumed.scale, min(assumed.dof, most_dof))
        # A blunder shifts the marks beyond it, so it must be out before they are tested against the datum.
        for screening in range(_MOST_SCREENINGS):
            tested, search = _tested(fit, series, held, cautious)
            search.accused |= in_blocks
            blunders = search.clear_blunders(fit)
            if not len(blunders) or screening == _MOST_SCREENINGS - 1:
                break
            fit = Fit(equations, fit.chosen | np.isin(np.arange(len(terms)), blunders), to_test_terms=True)
            series = Series(FreeRates.of(equations, fit.chosen, tested.datum))
        tested_without, accused = fit.chosen[terms.of(BLUNDER)], search.accused
        if (entering := tested.terms & _is_still(fit)[terms.marks[0]]).any():
            fit = Fit(equations, fit.chosen | entering, to_test_terms=True)
        fit = search.improved(fit)
        in_blocks = search.accused & (in_blocks | ~accused)

        stable = search.may_be_datum & _is_still(fit)
        if is_changed := not np.array_equal(fit.chosen, before):
            series = Series(FreeRates.of(equations, fit.chosen, stable))
        free = series.free
        datum = or_else(free, stable & free.has_rate, free.has_rate)
        earlier, assumed = assumed, accuracy(free.fit, fit)
        if not _GROSS_RATIO < assumed.scale / first.accuracy.scale < _NOTABLE_RATIO:
            break
        is_same = turn > 0 and np.array_equal(fit.chosen[terms.of(BLUNDER)], tested_without)
        if (is_same or not is_changed) and abs(np.log(assumed.scale / earlier.scale)) < _SETTLED:
            break
    return Selection(fit, series, datum, assumed, first.campaign_scale)


def _is_still(fit: Fit) -> Booleans:
    return np.asarray(fit.terms.count_by_mark(fit.chosen) == 0)


def _tested(fit: Fit, series: Series, held: Booleans, assumed: Accuracy) -> tuple[Congruence, Search]:
    """The tests against the datum, and the search among neighbours that they lead to."""
    free, terms, is_still = series.free, fit.terms, _is_still(fit)
    limit, local = (assumed.scale**2 * squared_limit(share * terms.chance, assumed.dof) for share in _SHARES)
    is_told = np.isin(free.group, free.group[held & free.has_rate])
    candidates = np.where(is_told, held & free.has_rate, free.is_well_known)
    tested = congruence(series, or_else(free, candidates & is_still, candidates), limit, assumed.scale)
    accused = terms.count_by_mark(tested.terms) > 0
    blocks = _blocks(free, tested, accused & is_still, assumed)
    return tested, Search(fit.equations, local, candidates, free.group, accused, blocks)


def _blocks(free: FreeRates, tested: Congruence, accused: Booleans, assumed: Accuracy) -> list[Integers]:
    """Neighbours that are accused of moving the same way, and sets that are cut off by sections that change."""
    visits = free.fit.terms.visits
    start, end = visits.sections
    alike = accused[start] & accused[end] & (tested.rate[start] * tested.rate[end] > 0)
    together = parts(visits.marks, start[alike], end[alike])
    change, weight = free.strain()
    is_rigid = change**2 * weight < assumed.scale**2 * squared_limit(_STRAIN_CHANCE, assumed.dof)
    rigid = parts(visits.marks, start[is_rigid], end[is_rigid])
    votes = np.bincount(rigid, tested.datum)[rigid]
    is_cut_off = free.has_rate & ~np.isin(rigid, rigid[best_of_each(free.group, votes.astype(float))])
    found = []
    for label, among in ((together, accused), (rigid, is_cut_off)):
        marks = np.flatnonzero(among)[np.argsort(label[among], kind="stable")]
        found += np.split(marks, np.flatnonzero(np.diff(label[marks])) + 1)
    return [marks for marks in found if len(marks) > 1]
