"""Tide-gauge crossings, from the water levels to the observation that is stored."""

from functools import partial

import numpy as np
import pandas as pd

from support.honesty import Chain, Coverage

_RISE_M, _TIE_SD_M = 2.5, 0.001


def slope_m(rng, hours, rms_m=0.01, count=30):
    """How much higher the water stands on the far shore: waves with periods from six hours to ten times the record."""
    period = np.exp(rng.uniform(np.log(6), np.log(10 * hours[-1]), count))
    phase = 2 * np.pi * (hours[:, np.newaxis] / period + rng.random(count))
    return rms_m * np.sqrt(2 / count) * np.cos(phase).sum(axis=1)


def by_gauges(registry, rng, trials, span_hours):
    """The gauges' zeros are at -1.3 and -0.4 m, and the benchmarks at 2.0 and 4.5 m."""
    hours, path = np.arange(6 * span_hours + 1) / 6, registry.folder / "levels.csv"
    for trial in range(trials):
        tide_m = 0.8 * np.sin(2 * np.pi * (hours / 12.42 + rng.random()))
        near_m, far_m = tide_m + rng.normal(0, 0.004, (2, len(hours)))
        levels = {
            "time": pd.date_range("2011-05-01", periods=len(hours), freq="10min"),
            "level_from_m": (near_m + 1.3).round(4),
            "level_to_m": (far_m + slope_m(rng, hours) + 0.4).round(4),
        }
        pd.DataFrame(levels).to_csv(path, index=False)
        tie_from_m, tie_to_m = rng.normal((3.3, 4.9), _TIE_SD_M)
        registry(
            *("import", "crossing-gauges", path, "--network", "fjords", "--create-benchmarks"),
            *("--from", f"A{trial}", "--to", f"B{trial}", "--crossing-m", 2400),
            *("--tie-from-m", tie_from_m, "--tie-to-m", tie_to_m, "--tie-sd-m", _TIE_SD_M),
        )
    stored, coverage = registry.frame("SELECT dh_m, sd_m FROM analysis.observation"), Coverage()
    coverage.add(stored.dh_m - _RISE_M, stored.sd_m)
    return coverage


CHAINS = [
    Chain("Tide-gauge crossing of 26 hours", partial(by_gauges, span_hours=26), 150, is_cautious=True),
    Chain("Tide-gauge crossing of a week", partial(by_gauges, span_hours=168), 100, is_cautious=True),
]
