import numpy as np
import pytest
from scipy.signal import lfilter

from registry.errors import RegistryError
from registry.geodesy import crossings
from registry.geodesy.slow_slopes import sd_of_mean
from support.crossings import sight
from support.honesty.crossings import slope_m


@pytest.mark.parametrize(
    ("span_m", "rise_m", "refraction"), [(400, 0.3, 0.13), (4400, -35, -0.6), (1741, 80, 1.2)]
)
def test_curvature_and_refraction_cancel(span_m, rise_m, refraction):
    readings = sight(span_m, 5.0, 5.0 + rise_m, refraction)
    assert crossings.reciprocal_rise_m(*readings) == pytest.approx(rise_m, abs=1e-5)
    assert crossings.refraction_coefficient(*readings) == pytest.approx(refraction, abs=0.002)


def test_an_instrument_error_cancels_though_one_arrangement_has_more_readings():
    dh_m = 2.0 + np.array([0.011, 0.011, 0.011, 0.009, -0.010])
    result = crossings.average_over_swaps(dh_m, np.array([1, 1, 1, 3, 2]), np.arange(5) == 4, 2000)
    assert result.dh_m == pytest.approx(2.0)
    assert result.swap_difference_m == pytest.approx(-0.02)
    # One set-up has the variance 2 mm², and the two arrangements have two set-ups and one.
    assert result.scatter_sd_m == pytest.approx(np.sqrt(2e-6 * (1 / 2 + 1) / 4))
    assert result.sd_m == pytest.approx(0.006283, abs=1e-6)


def test_set_ups_that_disagree_raise_the_standard_error():
    result = crossings.average_over_swaps(np.array([1.0, 1.04]), np.array([1, 2]), np.zeros(2, bool), 500)
    assert (result.sd_m, result.swap_difference_m) == (pytest.approx(0.02), None)


def surge(random, count, correlation):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], random.normal(size=count + 500))[500:]


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_effective_samples_of_a_first_order_process(correlation):
    values = surge(np.random.default_rng(1), 100_000, correlation)
    expected = 100_000 * (1 - correlation) / (1 + correlation)
    assert crossings.effective_samples(600.0 * np.arange(100_000), values) == pytest.approx(
        expected, rel=0.12
    )


def test_gauges_give_the_rise_between_benchmarks_with_an_honest_standard_error():
    """The gauges' zeros are at -1.3 and -0.4 m and the benchmarks at 2.0 and 4.5 m. The record has gaps."""
    random = np.random.default_rng(2)
    time_s = 600.0 * np.arange(3000)
    kept = (random.random(3000) < 0.8) & ((time_s < 5e5) | (time_s > 7e5))
    tide_m = 0.8 * np.sin(2 * np.pi * time_s / 44_714)
    scores = []
    for _ in range(400):
        far_m = tide_m + 0.02 * surge(random, 3000, 0.95)
        result = crossings.gauge_crossing(time_s[kept], tide_m[kept] + 1.3, far_m[kept] + 0.4, 3.3, 4.9)
        scores.append((result.dh_m - 2.5) / result.sd_m)
    # A record cannot rule out slower slopes than its own, so the standard error is somewhat cautious.
    assert 0.94 < np.mean(np.abs(scores) < 1.96) < 0.99


def test_a_gauge_that_has_slipped_or_a_single_reading_is_refused():
    time_s = 600.0 * np.arange(100)
    with pytest.raises(RegistryError, match="slipped"):
        crossings.gauge_crossing(time_s, np.zeros(100), 0.3 * (time_s >= 30_000), 1, 1)
    with pytest.raises(RegistryError, match="too few"):
        crossings.gauge_crossing(time_s[:1], np.zeros(1), np.ones(1), 1, 1)


def test_a_short_record_allows_for_a_slope_that_it_is_too_short_to_show():
    """The slope has a correlation time of 12 hours, and the record lasts 26."""
    random, time_s, scores = np.random.default_rng(3), 600.0 * np.arange(157), []
    for _ in range(100):
        far_m = 0.01 * surge(random, 157, np.exp(-1 / 72)) + random.normal(0, 0.006, 157)
        result = crossings.gauge_crossing(time_s, np.zeros(157), far_m, 0, 0)
        scores.append((result.dh_m / result.scatter_sd_m, result.dh_m / result.sd_m))
    by_scatter, stated = np.mean(np.abs(scores) < 1.96, axis=0)
    assert by_scatter < 0.75 and stated >= 0.9


def test_a_week_of_readings_allows_for_slopes_that_last_for_months():
    random, hours = np.random.default_rng(4), np.arange(169.0)
    slopes_m = [slope_m(random, hours) + random.normal(0, 0.002, 169) for _ in range(100)]
    assert np.mean([abs(each.mean()) < 1.96 * sd_of_mean(3600 * hours, each) for each in slopes_m]) >= 0.92
