"""Land uplift in levelled differences, and the decimal years that it is counted in."""

import numpy as np
from numpy.typing import ArrayLike

from registry.arrays import Floats

MM_PER_M = 1000.0
POSTGLACIAL_GEOID_RISE_RATIO = 0.06
"""It takes the absolute rates of NKG_RF17vel to the levelled ones of NKG2016LU (Nordic Geodetic Commission)."""


def decimal_year(date: ArrayLike) -> Floats:
    """The middle of each day as a decimal year, by that year's own length. NaT gives NaN."""
    day = np.asarray(date, dtype="datetime64[D]")
    year = day.astype("datetime64[Y]")
    first = year.astype("datetime64[D]")
    length = (year + np.timedelta64(1, "Y")).astype("datetime64[D]") - first
    one_day = np.timedelta64(1, "D")
    return np.asarray(1970 + year.astype(np.int64) + ((day - first) / one_day + 0.5) / (length / one_day))


def uplift_correction_m(
    rate_from_mm_per_year: ArrayLike, rate_to_mm_per_year: ArrayLike, year: ArrayLike, epoch: float
) -> Floats:
    """What to add to a difference levelled in ``year`` to have it at ``epoch``: (v_to - v_from)(t₀ - t)."""
    tilt = np.subtract(rate_to_mm_per_year, rate_from_mm_per_year) / MM_PER_M
    return np.asarray(tilt * (epoch - np.asarray(year, dtype=float)))


def levelled_rate(absolute_rate: Floats, geoid_rise_ratio: float) -> Floats:
    """The rise from the geoid, (1 - k) × that from the ellipsoid, where the geoid follows the share k of it."""
    return np.asarray(absolute_rate * (1 - geoid_rise_ratio))
