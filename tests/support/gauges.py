"""Synthetic tide gauges, whose true mean and trend are known."""

import numpy as np
from scipy.signal import lfilter

# No sum of two harmonics gives this season. Its months sum to zero.
SEASON_M = np.array([90, 20, -60, -110, -130, -70, -20, 0, 30, 70, 60, 120]) / 1000
PERIOD = ("--first-year", 2001, "--last-year", 2010)


def noise(rng, count, rho, share=1.0):
    """Of unit variance: white noise, plus an autoregression that has this share of it."""
    slow = lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=count + 300))[300:]
    return np.sqrt(share) * slow + np.sqrt(1 - share) * rng.normal(size=count)


def monthly(mean_m, trend_mm_per_year=0.0, noise_m=0.0, seed=0):
    """The months of 2001 to 2010, counted from the year 0, and their levels. ``mean_m`` holds at 2006.0."""
    step = np.arange(12 * 2001, 12 * 2011)
    level_m = mean_m + trend_mm_per_year / 1000 * ((step + 0.5) / 12 - 2006) + SEASON_M[step % 12]
    return step, level_m + noise_m * noise(np.random.default_rng(seed), len(step), 0.3)


def as_table(step, level_m):
    rows = (f"{k // 12},{k % 12 + 1},{m:.7f}" for k, m in zip(step, level_m, strict=True))
    return "\n".join(["year,month,level_m", *rows])


def tie(benchmark, zero_below_m, date=None):
    return ("--benchmark", benchmark, "--zero-below-m", zero_below_m, *(("--date", date) if date else ()))


def load_gauge(registry, name, series, *options):
    return registry.load("sea-level", as_table(*series), "--gauge", name, *options)


def by_gauge(registry, run, view="analysis.run_sea_level"):
    rows = registry.rows(f"SELECT * FROM {view} WHERE run_id = %s", run["run_id"])
    return {row["gauge"]: row for row in rows}
