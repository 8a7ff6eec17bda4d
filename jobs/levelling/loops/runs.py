"""How well the forward and back runs of a network's sections agree."""

from typing import Any

import numpy as np
import pandas as pd

from registry.geodesy.sections import M_PER_KM
from registry.geodesy.uplift import MM_PER_M

from ..network.parameters import SectionParameters
from ..network.reduction import run_discrepancies_m
from ..network.survey import Survey


def compare_runs(survey: Survey, parameters: SectionParameters) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """The rows of ``run_discrepancy``, and the figures of each period that has sections with two runs."""
    discrepancy_m, tolerance_m, exceeds = run_discrepancies_m(survey, parameters)
    if (unmeasured := ~np.isnan(discrepancy_m) & np.isnan(tolerance_m)).any():
        survey.context.warn(
            f"These sections have no distance, so their two runs cannot be compared:{survey.list_rows(unmeasured)}"
        )
    per_root_km_mm = MM_PER_M * discrepancy_m / np.sqrt(survey.column("distance_m") / M_PER_KM)
    compared, early = ~np.isnan(per_root_km_mm), survey.column("year") < parameters.change_year
    periods = [
        {
            "period": f"{name} {parameters.change_year:g}",
            "tolerance_mm": tolerance_mm,
            "sections": rows.sum(),
            "over_tolerance": exceeds[rows].sum(),
            "rms_mm": np.sqrt(np.mean(per_root_km_mm[rows] ** 2)),
        }
        for name, tolerance_mm, rows in (
            ("before", parameters.tolerance_before_mm, compared & early),
            ("from", parameters.tolerance_mm, compared & ~early),
        )
        if rows.any()
    ]
    table = survey.observations[["observation_id"]].assign(
        discrepancy_m=discrepancy_m, tolerance_m=tolerance_m
    )
    return table[exceeds], periods
