"""From a network's raw sections to the differences that are adjusted."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.geodesy.gravity import normal_gravity_mgal
from registry.geodesy.heights import GRAVITY_FLATTENING, spheroidal_correction_m
from registry.geodesy.sections import (
    by_period,
    geopotential_difference_gpu,
    per_root_km_m,
)

from .gravity import gravity_at
from .parameters import ReductionParameters, SectionParameters
from .staffs import staff_corrections_m
from .survey import Survey
from .uplift import common_epoch, uplift_corrections_m
from .uplift_model import UpliftModel
from .weights import standard_errors

Unit: TypeAlias = Literal["m", "gpu"]


@dataclass(frozen=True)
class Reduced:
    unit: Unit
    difference: Floats
    sd: Floats
    corrections: pd.DataFrame
    """For each observation, the corrections as ``run_residual`` stores them. NaN where one does not apply."""
    gravity: pd.DataFrame
    """As from ``gravity_at``."""
    epoch: float | None
    uplift: UpliftModel | None = None


def reduce_sections(
    survey: Survey,
    parameters: SectionParameters,
    unit: Unit,
    *,
    height_type: str | None = None,
) -> Reduced:
    """Staffs, then land uplift if the parameters are ``ReductionParameters``, then gravity."""
    dh_m, dc_gpu = survey.column("dh_m"), survey.column("dc_gpu")
    spheroidal, gravity_everywhere = height_type in GRAVITY_FLATTENING, height_type == "helmert"
    levelled = ~np.isnan(dh_m)
    if unit == "m" and not levelled.all():
        remedy = "Give the control in g.p.u., or say what its heights are with --height-type normal"
        if spheroidal or survey.control["geopotential_gpu"].notna().any():
            remedy = "Such heights need levelled differences, so choose another --height-type"
        raise RegistryError(
            "This run works in metres, and these observations are geopotential differences. "
            f"{remedy}:{survey.list_rows(~levelled)}"
        )
    corrections = {"staff_correction_m": staff_corrections_m(survey, parameters)}
    epoch, uplift = None, None
    if isinstance(parameters, ReductionParameters):
        epoch = parameters.epoch if parameters.epoch or parameters.system else common_epoch(survey)
        if parameters.epoch is not None:
            uplift = UpliftModel.load(survey, parameters.uplift, parameters) if parameters.uplift else None
            corrections["uplift_correction_m"] = uplift_corrections_m(
                survey, uplift, parameters.epoch, whole_years=parameters.whole_years
            )
    if spheroidal:
        corrections["spheroidal_correction_m"] = _spheroidal_corrections_m(survey, str(height_type))
    metres = np.nansum([dh_m, *corrections.values()], axis=0)

    needed = (survey.ends_of(levelled) | gravity_everywhere) & (unit == "gpu")
    gravity = gravity_at(survey, needed, parameters)
    difference = metres
    if unit == "gpu":
        # A geopotential difference needs gravity only for its uplift, of which normal gravity gives 99.99 %.
        at_start, at_end = (
            np.where(
                levelled, gravity["gravity_mgal"].to_numpy()[end], normal_gravity_mgal(survey.latitude)[end]
            )
            for end in (survey.start, survey.end)
        )
        corrections["mean_gravity_mgal"] = np.where(levelled | (metres != 0), (at_start + at_end) / 2, np.nan)
        difference = np.nansum([dc_gpu, geopotential_difference_gpu(metres, at_start, at_end)], axis=0)
    sd = standard_errors(survey, parameters)
    return Reduced(unit, difference, sd, pd.DataFrame(corrections, copy=False), gravity, epoch, uplift)


def run_discrepancies_m(survey: Survey, parameters: SectionParameters) -> tuple[Floats, Floats, Booleans]:
    """How far each section's two runs differ, how far they may, and whether that is exceeded."""
    per_km_mm = by_period(
        survey.column("year"), parameters.tolerance_before_mm, parameters.tolerance_mm, parameters.change_year
    )
    discrepancy_m = survey.column("forward_m") + survey.column("back_m")
    limit_m = per_root_km_m(per_km_mm, survey.column("distance_m"))
    # Rounded, so that a section exactly at its limit passes.
    return discrepancy_m, limit_m, (np.abs(discrepancy_m) - limit_m).round(9) > 0


def _spheroidal_corrections_m(survey: Survey, kind: str) -> Floats:
    unplaced = np.isnan(survey.latitude) & survey.ends_of(np.arange(len(survey.start)))
    if unplaced.any():
        raise RegistryError(
            f"{kind.capitalize()} heights need a position for {survey.list_points(unplaced)}."
        )
    mean_height_m = (survey.rough_height_m[survey.start] + survey.rough_height_m[survey.end]) / 2
    return spheroidal_correction_m(
        survey.latitude[survey.start], survey.latitude[survey.end], mean_height_m, kind
    )
