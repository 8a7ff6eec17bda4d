"""How often the standard errors of sea-level hold the truth, and how often a sound series is said to have a step."""

import numpy as np
from scipy.signal import lfilter

from registry.adjustment.sea_level import SeaLevelFit, Series

TRIALS = 1000
# The years, the values in a year, and the noise: the correlation from one value to the next, and the share that has it.
CASES = {
    "19 years of months, ρ = 0.4": (19, 12, 0.4, 1.0),
    "19 years of months, ρ = 0.8": (19, 12, 0.8, 1.0),
    "19 years of months, white": (19, 12, 0.0, 1.0),
    "5 years of months, ρ = 0.4": (5, 12, 0.4, 1.0),
    "19 years of months, a fifth of the noise with ρ = 0.95": (19, 12, 0.95, 0.2),
    "60 years of months, the same": (60, 12, 0.95, 0.2),
    "60 annual means, ρ = 0.3": (60, 1, 0.3, 1.0),
}


def trial(rng: np.random.Generator, years: int, per_year: int, rho: float, share: float) -> list[bool]:
    """The true mean and trend are zero. A tenth of the values are lost."""
    count = years * per_year
    slow = lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=count + 300))[300:]
    level_m = 0.06 * (np.sqrt(share) * slow + np.sqrt(1 - share) * rng.normal(size=count))
    kept = np.flatnonzero(rng.random(count) > 0.1)
    fit = SeaLevelFit(Series(1950 * per_year + kept, per_year, level_m[kept]), 1950, 1949 + years)
    return [*(abs(own.value) < 1.96 * own.sd for own in (fit.mean_m, fit.trend_m_per_year)), bool(fit.step())]


def main() -> None:
    rng = np.random.default_rng(1)
    print("| Series | Mean held, % | Trend held, % | False steps, % |\n|---|--:|--:|--:|")
    for name, case in CASES.items():
        shares = 100 * np.mean([trial(rng, *case) for _ in range(TRIALS)], axis=0)
        print(f"| {name} | " + " | ".join(f"{share:.1f}" for share in shares) + " |", flush=True)
    print()
