"""What a kinematic adjustment stores and says about rates. Its heights and residuals are as in ``adjust``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.kinematic import KinematicSolution
from registry.adjustment.kinematic_equations import ObservedRates, RateModel
from registry.arrays import Floats
from registry.running.job import Context
from registry.wording import listing

from ..adjust import summary as of_heights
from ..network.survey import Survey
from .parameters import KinematicParameters

_SHOWN = 10


def rate_tables(
    survey: Survey,
    stations: pd.DataFrame,
    rates: ObservedRates,
    model: RateModel,
    solution: KinematicSolution,
    at_points: tuple[Floats, Floats],
    parameters: KinematicParameters,
) -> dict[str, pd.DataFrame]:
    uplift = pd.DataFrame(
        {
            "benchmark_id": survey.benchmark_id,
            "rate_mm_per_year": at_points[0],
            "sd_mm_per_year": at_points[1],
            "prior_mm_per_year": np.nan
            if model.prior is None
            else model.prior_at(survey.latitude, survey.longitude),
        }
    )
    tests = solution.rate_tests
    over = tests.exceeds(parameters.t_limit, parameters.is_corrected)
    residuals = stations[["station", "rate_type", "latitude", "longitude"]].assign(
        unit="mm/yr",
        observed=rates.rate,
        sd=rates.sd,
        **vars(tests),
        status=np.select([solution.rate_rejected, over], ["rejected", "flagged"], "used"),
    )
    return {"run_uplift": uplift.drop_duplicates("benchmark_id"), "run_rate_residual": residuals}


def warn_of_rates(context: Context, solution: KinematicSolution, tables: Mapping[str, pd.DataFrame]) -> None:
    if solution.rate_needed.any():
        stations = tables["run_rate_residual"]["station"]
        context.warn(
            f"No test can tell which of some rejected rates is wrong, and the result still rests on "
            f"{listing(stations[solution.rate_needed])}. Retire the wrong one, or import more rates."
        )


def summarise_rates(
    solution: KinematicSolution, tables: Mapping[str, pd.DataFrame], parameters: KinematicParameters
) -> dict[str, Any]:
    uplift, residuals = tables["run_uplift"], tables["run_rate_residual"]
    suspect = residuals[residuals["status"] != "used"]
    worst = suspect.iloc[np.argsort(-suspect["w"].abs().round(4).to_numpy(), kind="stable")[:_SHOWN]]
    sea, sea_sd = solution.sea_level_rise or (None, None)
    return {
        "grid": parameters.name,
        "min_rate_mm_per_year": uplift["rate_mm_per_year"].min(),
        "max_rate_mm_per_year": uplift["rate_mm_per_year"].max(),
        "max_rate_sd_mm_per_year": uplift["sd_mm_per_year"].max(),
        "signal_scale": solution.signal_scale,
        "signal_sd_mm_per_year": solution.signal_sd_mm_per_year,
        "sea_level_rise_mm_per_year": sea,
        "sea_level_rise_sd_mm_per_year": sea_sd,
        "geoid_rise_ratio": parameters.geoid_rise_ratio
        if (residuals["rate_type"] == "absolute").any()
        else None,
        "rates": len(residuals),
        **{f"rates_{status}": (residuals["status"] == status).sum() for status in ("flagged", "rejected")},
        "worst_rates": worst[["station", "rate_type", "status", "outlier"]].to_dict("records"),
    }


def describe(summary: Mapping[str, Any]) -> str:
    lines = [
        of_heights.describe(summary),
        "Observed rates: {rates}, of which {rates_rejected} rejected and {rates_flagged} flagged.".format(
            **summary
        ),
        *(
            "  {status}: {station} ({rate_type}), error {outlier:+.2f} mm/yr".format(**row)
            for row in summary["worst_rates"]
        ),
    ]
    for needed, line in (
        ("geoid_rise_ratio", "The geoid is taken to follow {geoid_rise_ratio:g} of each absolute rate."),
        (
            "sea_level_rise_mm_per_year",
            "The sea rises by {sea_level_rise_mm_per_year:.2f} ± {sea_level_rise_sd_mm_per_year:.2f} mm/yr.",
        ),
        ("signal_sd_mm_per_year", "The rates stray from their trend by {signal_sd_mm_per_year:.2f} mm/yr."),
        (
            "grid",
            "Uplift: {min_rate_mm_per_year:.2f} to {max_rate_mm_per_year:.2f} mm/yr, largest standard error "
            "{max_rate_sd_mm_per_year:.2f}. It is the grid {grid}.",
        ),
    ):
        if summary.get(needed) is not None:
            lines.append(line.format(**summary))
    return "\n".join(lines)
