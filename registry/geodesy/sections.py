"""A levelled section: its two runs, its staff correction, its geopotential difference and its weight.

The defaults are those of the NN2000 report (Norwegian Mapping Authority, 2020), chapters 4 and 5.
"""

import numpy as np
from numpy.typing import ArrayLike

from registry.arrays import Floats
from registry.geodesy.gravity import MGAL_PER_KGAL
from registry.geodesy.uplift import MM_PER_M

M_PER_KM = 1000.0
_PPM = 1e-6
_RADIANS_PER_MGON = np.pi / 200_000


def mean_of_runs_m(forward_m: ArrayLike, back_m: ArrayLike) -> Floats:
    """The section's difference. The back run has the opposite sign."""
    return np.asarray(np.subtract(forward_m, back_m) / 2)


def by_period(year: ArrayLike, earlier: float, later: float, change_year: float = 1972) -> Floats:
    """One value before the year of change, and another from then on or where the year is unknown."""
    return np.where(np.asarray(year, dtype=float) < change_year, earlier, later)


def per_root_km_m(mm_per_root_km: ArrayLike, distance_m: ArrayLike) -> Floats:
    """k √km in metres: the form of both a tolerance and a standard error of levelling."""
    return np.asarray(np.divide(mm_per_root_km, MM_PER_M) * np.sqrt(np.divide(distance_m, M_PER_KM)))


def levelling_sd_m(
    s0_mm: ArrayLike, distance_m: ArrayLike, runs: ArrayLike, set_up_sd_mm: float, set_ups: ArrayLike
) -> Floats:
    """σ² = (2 s₀² km + s₁² n) / runs.

    s₀ is of 1 km levelled forward and back, s₁ of one set-up, and n the set-ups of one run.
    """
    of_set_ups = (set_up_sd_mm / MM_PER_M) ** 2 * np.asarray(set_ups)
    return np.asarray(np.sqrt((2 * per_root_km_m(s0_mm, distance_m) ** 2 + of_set_ups) / runs))


def staff_correction_m(
    dh_m: ArrayLike, scale_ppm: ArrayLike, expansion_ppm_per_c: ArrayLike, warmer_by_c: ArrayLike
) -> Floats:
    """dn × (scale error + expansion × (T - T_calibration))."""
    return np.asarray(
        np.multiply(dh_m, np.add(scale_ppm, np.multiply(expansion_ppm_per_c, warmer_by_c))) * _PPM
    )


def geopotential_difference_gpu(
    dh_m: ArrayLike, gravity_from_mgal: ArrayLike, gravity_to_mgal: ArrayLike
) -> Floats:
    """ΔC = dn × (g_from + g_to) / 2, with g in kGal."""
    return np.asarray(np.multiply(dh_m, np.add(gravity_from_mgal, gravity_to_mgal)) / (2 * MGAL_PER_KGAL))


def crossing_sd_m(crossing_m: ArrayLike, angle_mgon: float = 0.2) -> Floats:
    """The standard error of a fjord crossing: its length × sin(error of the vertical angle)."""
    return np.asarray(np.asarray(crossing_m, dtype=float) * np.sin(angle_mgon * _RADIANS_PER_MGON))
