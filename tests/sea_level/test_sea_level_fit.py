"""Means, trends and their errors, on arrays."""

import numpy as np
import pytest

from registry.adjustment.sea_level import SeaLevelFit, Series
from registry.geodesy.gauge_zeros import joined_zeros, shares_in_force
from support.gauges import SEASON_M, monthly, noise


def fit(step, level_m, kept=slice(None), **options):
    return SeaLevelFit(Series(step[kept], 12, level_m[kept]), 2001, 2010, **options)


def test_with_no_gaps_the_mean_is_the_plain_one():
    step, level_m = monthly(7.0, 3.0, 0.05)
    assert fit(step, level_m).mean_m.value == pytest.approx(level_m.mean(), abs=1e-12)


def test_lost_winters_and_lost_years_do_not_bias_the_mean():
    step, level_m = monthly(7.0, -5.0)
    kept = ~(np.isin(step % 12, [10, 11, 0]) & (step < 12 * 2009)) & (step >= 12 * 2003)
    assert level_m[kept].mean() < 6.98
    found = fit(step, level_m, kept)
    assert (found.mean_m.value, found.trend_m_per_year.value) == pytest.approx((7.0, -0.005), abs=1e-10)
    assert found.coverage == pytest.approx(78 / 120)


def test_months_that_are_never_seen_are_filled_by_a_smooth_season_or_not_at_all():
    step, _ = monthly(0)
    level_m = 7 + 0.1 * np.cos(np.pi * step / 6 + 1)
    assert fit(step, level_m, step % 12 > 2).mean_m.value == pytest.approx(7, abs=1e-10)
    assert np.isnan(fit(step, level_m, step % 12 > 7).mean_m.value)


def test_a_short_series_has_no_trend_and_no_error_and_stands_for_no_long_period():
    step, level_m = monthly(7.0, 0, 0.05)
    one_year = SeaLevelFit(Series(step[:12], 12, level_m[:12]), 2001, 2001)
    assert one_year.mean_m.value == pytest.approx(level_m[:12].mean())
    assert np.isnan([one_year.mean_m.sd, one_year.trend_m_per_year.value]).all()
    assert np.isnan(fit(step, level_m, slice(24)).mean_m.value)


def test_the_standard_errors_hold_under_autocorrelation():
    """Errors for white noise would be 1.7 times too small here, and would hold 74 % of the trials."""
    rng, step, ratios = np.random.default_rng(1), np.arange(12 * 1996, 12 * 2015), []
    truth_m = 7 + 0.002 * ((step + 0.5) / 12 - 2005.5) + SEASON_M[step % 12]
    for _ in range(150):
        level_m, kept = truth_m + 0.06 * noise(rng, len(step), 0.5), rng.random(len(step)) > 0.1
        found = SeaLevelFit(Series(step[kept], 12, level_m[kept]), 1996, 2014)
        mean, trend = found.mean_m, found.trend_m_per_year
        ratios.append([(mean.value - 7) / mean.sd, (trend.value - 0.002) / trend.sd])
    assert 0.93 <= (np.abs(ratios) < 1.96).mean() <= 0.98
    assert np.std(ratios, axis=0) == pytest.approx([1, 1], abs=0.2)


def test_a_step_and_a_wild_value_are_found_and_noise_is_not():
    step, level_m = monthly(7.0, 2.0, 0.03)
    assert fit(step, level_m).step() is None and not fit(step, level_m).outliers().any()
    year, size = fit(step, level_m + 0.2 * (step >= 12 * 2005)).step()
    assert year == 2005 and size.value == pytest.approx(0.2, abs=2 * size.sd)
    assert fit(step, level_m + 0.3 * np.isin(step // 12, [2004, 2005, 2006])).step()[0] in (2004, 2007)
    assert step[fit(step, level_m + 0.5 * (step == step[40])).outliers()].tolist() == [step[40]]


def test_zeros_are_joined_by_a_benchmark_by_a_statement_or_not_at_all():
    """A lost mark, then mark 1 with two zeros, then mark 2 with the last of those. Only mark 2 has a height, 20 m."""
    zeros = joined_zeros(np.array([0, 1, 1, 2]), np.array([0, 0, 0, 1], bool), np.array([0, 0, 0, 1], bool))
    heights_m = zeros.terms @ [3.0, 5.0, 5.3, 12.0, 0, 0, 0, 20]
    assert heights_m[1:] == pytest.approx([8.3, 8, 8])
    assert zeros.group.tolist() == [0, -1, -1, -1]
    shares = shares_in_force(np.array([1990, 2000.25]), np.array([1980.0, 2000]), np.array([1981.0, 2001]))
    assert shares.tolist() == [[1, 0], [0.25, 0.75]]


def test_a_zero_that_nothing_has_measured_costs_accuracy_and_brings_no_bias():
    step, level_m = monthly(7.0, 3.0, 0.03)
    is_early = step < 12 * 2006
    found, whole = fit(step, level_m + 5 * is_early, unknown_zeros=is_early[:, None]), fit(step, level_m)
    assert found.mean_m.value == pytest.approx(7, abs=2 * found.mean_m.sd)
    # A free step in the middle leaves a quarter of the trend's weight.
    assert found.trend_m_per_year.sd / whole.trend_m_per_year.sd == pytest.approx(2, abs=0.5)


def test_a_few_annual_means_are_not_carried_across_a_period_by_their_chance_slope():
    series = Series(np.arange(1996, 2000), 1, np.array([2.10, 2.06, 2.14, 2.16]))
    found = SeaLevelFit(series, 1996, 2014)
    assert np.isnan([found.mean_m.value, found.trend_m_per_year.value]).all()
    assert SeaLevelFit(series, 1996, 2001).mean_m.value == pytest.approx(2.115)
