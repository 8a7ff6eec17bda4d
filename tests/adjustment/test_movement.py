"""The analysis of movement on arrays, in synthetic towns whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from registry.adjustment.movement.campaigns import find_campaigns
from registry.geodesy.uplift import decimal_year
from support import town_trials as trials
from support.towns import S0_MM, Town


def unstable(found):
    return {int(mark): str(found.verdict[mark]) for mark in np.flatnonzero(found.verdict != "stable")}


def rejected(found):
    return np.flatnonzero(~np.isnan(found.blunder.value)).tolist()


def at(town, mark):
    return (town.start == mark) | (town.end == mark)


def with_a_spur(town):
    """The last corner keeps one of its two streets."""
    corner = town.end.max()
    return town.only(~((town.end == corner) & (town.start == corner - 1))), corner


def test_five_standard_errors_are_found_when_a_third_move():
    """The limits allow for only 108 movers and 216 stable marks. benchmarks/movement.py has many more."""
    kinds = (trials.a_third_creep, trials.a_third_jump, trials.a_district_sinks)
    each = [trials.trial(kind, range(3 * k, 3 * k + 3), side=6, days=20) for k, kind in enumerate(kinds)]
    shares = pd.DataFrame(each).mean()
    assert shares["found"] > 0.96 and shares["accused"] < 0.016
    assert 0.9 < shares["rates"] < 0.99 and 0.9 < shares["heights"] < 0.99


def test_many_jumps_in_a_small_network_do_not_hide_each_other():
    town = Town.of(1, side=3, sections=2, campaigns=3)
    marks = list(range(0, 21, 3))
    town.jump_mm[marks, [1, 2, 1, 2, 1, 2, 1]] = -3.5
    found = town.analysed()
    assert list(unstable(found)) == marks and 0.7 < found.sigma0 < 1.2


def test_a_late_jump_is_not_told_from_a_rate_unless_the_campaigns_are_spread_out():
    for first_day, is_unclear in ((0, False), (700, True)):
        town = Town.of(1, side=4, campaigns=3)
        town.date[town.campaign == 0] += first_day
        town.jump_mm[5, 2] = -12
        assert np.flatnonzero(town.analysed().may_be_either).tolist() == [5] * is_unclear


def test_rates_heights_and_their_errors_equal_those_of_dense_algebra():
    """One campaign falls in two parts, and another lacks two marks."""
    town = Town.of(2, side=4, campaigns=4)
    town.rate[5] = -4
    is_cut = (town.campaign == 1) & (town.start < 8) & (town.end >= 8)
    town = town.only(~is_cut & ~((town.campaign == 2) & (at(town, 0) | at(town, 9))))
    found, visits, year = town.analysed(), town.visits, decimal_year(town.date) - 2004
    assert unstable(found) == {5: "moving"} and not rejected(found)

    root, eye, datum = 1 / (S0_MM * np.sqrt(town.distance_m / 1000)), np.eye(16), found.is_datum
    by_mark, centred = eye[town.end] - eye[town.start], eye - datum / datum.sum()
    design = np.hstack([by_mark, by_mark * year[:, None]]) * root[:, None]
    heights, rates = (centred @ half for half in np.split(np.linalg.pinv(design), 2))
    observed = town.dh_mm * root
    sigma0 = np.linalg.norm(observed - design @ np.linalg.pinv(design) @ observed) / np.sqrt(len(year) - 30)
    assert found.sigma0 == pytest.approx(sigma0)
    widened = sigma0 * 2.0032 / 1.96  # Student's t at the 56 degrees of freedom.
    assert found.dof == 56
    assert found.rate.value == pytest.approx(rates @ observed, abs=1e-6)
    assert found.rate.sd == pytest.approx(widened * np.linalg.norm(rates, axis=1), rel=1e-3)

    of_visit = np.eye(len(visits))
    own = np.linalg.pinv((of_visit[visits.end] - of_visit[visits.start]) * root[:, None])
    modelled = heights[visits.mark] + (visits.year - 2004)[:, None] * rates[visits.mark]
    part = 2 * visits.campaign + ((visits.campaign == 1) & (visits.mark >= 8))
    for number in np.unique(part):
        own[part == number] += (modelled - own)[(part == number) & datum[visits.mark]].mean(axis=0)
    assert found.height.value == pytest.approx(own @ observed, abs=1e-6)
    assert found.height.sd == pytest.approx(widened * np.linalg.norm(own, axis=1), rel=1e-3)


@pytest.mark.parametrize("campaigns", [2, 5])
def test_a_blunder_is_not_a_jump_nor_a_jump_a_blunder(campaigns):
    town = Town.of(1, side=3, sections=3, campaigns=campaigns)
    town.error_mm = town.error_mm.clip(
        -2, 2
    )  # One is 3.7 standard errors by chance, and may be rejected too.
    town.jump_mm[12, -1] = 9
    town.error_mm[wrong := len(town.start) - 8] += 9
    found = town.analysed()
    assert (unstable(found), rejected(found)) == ({12: "jumped"}, [wrong])
    assert found.blunder.value[wrong] == pytest.approx(9, abs=3 * found.blunder.sd[wrong])


def test_two_gross_errors_in_a_small_network_do_not_hide_each_other():
    town = Town.of(1, side=3, sections=2, campaigns=2)
    town.error_mm[[3, 40]] += [1000, -700]
    town.jump_mm[4, 1] = -8
    found = town.analysed()
    assert (unstable(found), rejected(found)) == ({4: "jumped"}, [3, 40])


def test_a_mark_that_creeps_and_jumps_gets_both_and_one_that_comes_back_two_jumps():
    town = Town.of(3, side=4, campaigns=6)
    town.rate[5], town.jump_mm[5, 2], town.jump_mm[15, [3, 4]] = -1.5, 9, [6, -6]
    found, visits = town.analysed(), town.visits
    assert unstable(found) == {5: "jumped", 15: "jumped"} and np.flatnonzero(found.is_creeping).tolist() == [
        5
    ]
    truth = town.jump_mm[visits.mark, visits.campaign]
    assert np.array_equal(~np.isnan(found.jump.value), truth != 0)
    assert (np.abs(found.jump.value - truth) < 3 * found.jump.sd)[truth != 0].all()
    assert found.rate.value[5] == pytest.approx(-1.5, abs=3 * found.rate.sd[5])


def test_a_few_neighbours_in_a_long_line_that_sink_together_are_not_two_blunders():
    town = Town.of(2, side=2, sections=30, campaigns=2)
    town.jump_mm[[14, 15, 16, 17], 1] = -6
    found = town.analysed()
    assert (unstable(found), rejected(found)) == (dict.fromkeys([14, 15, 16, 17], "jumped"), [])


def test_fast_sinking_within_campaigns_of_two_months_is_no_blunder():
    town = Town.of(1, side=4, days=60, every_days=365)
    town.rate[[5, 10]] = -150
    found = town.analysed()
    assert (unstable(found), rejected(found)) == ({5: "moving", 10: "moving"}, [])
    assert 0.8 < found.sigma0 < 1.2
    visits = town.visits
    miss = found.height.value - town.true_mm(visits.mark, visits.campaign, visits.year)
    assert np.abs((miss + town.height_mm[found.is_datum].mean()) / found.height.sd).max() < 4


def test_the_size_of_the_stated_errors_changes_nothing():
    town = Town.of(4)
    town.rate[[3, 11]], town.jump_mm[20, 2] = -0.7, 5
    plain = town.analysed()
    for factor in (0.2, 5):
        town.distance_m = town.distance_m * factor**2
        found = town.analysed()
        town.distance_m = town.distance_m / factor**2
        assert unstable(found) == unstable(plain) == {3: "moving", 11: "moving", 20: "jumped"}
        assert found.rate.sd == pytest.approx(plain.rate.sd)
        assert found.sigma0 * factor == pytest.approx(plain.sigma0)


def test_a_poor_campaign_gets_its_own_errors_and_accuses_no_stable_mark():
    town = Town.of(1, side=6)
    town.error_mm[town.campaign == 0] *= 4
    town.jump_mm[8, 3] = -10
    found = town.analysed()
    assert unstable(found) == {8: "jumped"} and np.nansum(found.jump.value) == pytest.approx(-10, abs=1.5)
    assert found.campaign_scale == pytest.approx([4, 1, 1, 1, 1], rel=0.3)


def test_the_datum_is_the_largest_set_that_agrees_though_it_is_a_minority():
    town = Town.of(1)
    town.rate[9:] = -np.linspace(2, 30, 16)
    assert np.flatnonzero(town.analysed().is_datum).tolist() == [*range(9)]


def test_held_marks_are_the_datum_against_a_majority_and_one_that_moves_is_let_go():
    town = Town.of(1)
    town.rate[5:] = -3
    assert np.flatnonzero(town.analysed().is_datum).tolist() == [*range(5, 25)]
    found = town.analysed(held=[0, 4, 12])
    assert np.flatnonzero(found.is_datum).tolist() == [0, 4]
    assert unstable(found) == dict.fromkeys(range(5, 25), "moving")
    alone = town.analysed(held=[12])
    assert (alone.rate.value[12], alone.rate.sd[12]) == (0, 0) and alone.rate.value[0] == pytest.approx(
        3, abs=0.4
    )


def test_the_end_of_a_spur_is_unchecked_until_a_second_campaign_confirms_its_jump():
    for before, verdict in ((4, "unchecked"), (3, "jumped")):
        town, corner = with_a_spur(Town.of(1, side=4))
        town.jump_mm[corner, before] = -10
        found = town.analysed()
        assert (unstable(found), rejected(found)) == ({corner: verdict}, [])


def test_a_blunder_in_a_line_with_no_loop_does_not_move_the_marks_beyond_it():
    town = Town.of(1, side=2, sections=6)
    town = town.only(np.arange(len(town.start)) % 24 != 23)
    town.error_mm[wrong := 2 * 23 + 2] += 30
    found = town.analysed()
    assert (unstable(found), rejected(found)) == ({}, [wrong])


def test_marks_that_cannot_be_compared_are_unchecked_or_get_a_datum_of_their_own():
    town = Town.of(2, side=6, campaigns=3)
    town.rate[24:], town.rate[30] = -5, -9
    is_cut = at(town, 0) | ((town.start < 24) & (town.end >= 24))
    found = town.only(~(is_cut & (town.campaign > 0))).analysed()
    assert unstable(found) == {0: "unchecked", 30: "moving"}
    assert found.group.tolist() == [-1] + [0] * 23 + [1] * 12
    assert np.isnan(found.rate.value[0]) and found.rate.value[30] == pytest.approx(-4, abs=0.6)


def test_where_no_two_marks_agree_none_is_called_stable_unless_one_is_held():
    town = Town.of(1, side=2)
    town.rate[:] = [0, -3, -7, -12]
    found = town.analysed()
    assert set(found.doubt) == {"no-majority"} and np.isnan(found.rate.value).all()
    assert town.analysed(held=[0]).rate.value == pytest.approx(town.rate, abs=0.4)


def test_a_mark_that_was_followed_for_a_month_does_not_spoil_the_datum():
    town = Town.of(1, side=4)
    town.date[town.campaign == 1] = town.date[0] + 30
    found = town.only(~(at(town, 0) & (town.campaign > 1))).analysed()
    assert not found.is_datum[0] and found.rate.sd[1:].max() < 0.15 < 5 < found.rate.sd[0]


@pytest.mark.parametrize(
    ("days", "every_days"), [(1, 1), (1, 7), (14, 28), (40, 91), (60, 365), (200, 365), (20, 3650)]
)
def test_campaigns_are_found_at_any_rhythm(days, every_days):
    town = Town.of(1, side=6, days=days, every_days=every_days)
    assert np.array_equal(find_campaigns(decimal_year(town.date), town.start, town.end), town.campaign)


def test_levelling_back_or_again_stays_in_its_campaign_and_a_later_part_is_another():
    town = Town.of(1, campaigns=1)
    start = np.r_[town.start, town.end, town.start[:2], town.start[:6]]
    end = np.r_[town.end, town.start, town.end[:2], town.end[:6]]
    day = np.repeat([0, 1, 9, 60], [40, 40, 2, 6])
    assert np.array_equal(find_campaigns(2020.3 + day / 366, start, end), day == 60)
