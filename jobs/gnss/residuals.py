"""The rows that describe a GNSS adjustment's observations: residuals, stretches, biases and scales."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.gnss import KINDS, GnssAdjustment
from registry.adjustment.one_step import Stretch, flagged_stretches
from registry.adjustment.statistics import global_test

from .parameters import Parameters
from .survey import Survey


@dataclass(frozen=True)
class Tested:
    residuals: pd.DataFrame
    """The rows of ``run_gnss_residual``."""
    stretches: list[Stretch]
    """The rejected ones in order, then the flagged, worst first."""
    figures: dict[str, Any]


def judge_observations(
    survey: Survey, adjustment: GnssAdjustment, name: str, parameters: Parameters
) -> Tested:
    screening, solution = adjustment.screening, adjustment.solution
    tests = screening.tests
    stretches = [
        Stretch(r.members, "rejected", "t", float(r.tests.t[0]), float(r.tests.outlier[0]))
        for r in screening.rejections
    ]
    stretches += flagged_stretches(
        tests,
        tests.exceeds(parameters.t_limit, parameters.is_corrected) & (screening.rejected == 0),
        solution.signature,
    )
    status, number = np.full(len(tests.w), "used", dtype=object), np.full(len(tests.w), np.nan)
    for k, stretch in enumerate(stretches, start=1):
        status[stretch.members], number[stretch.members] = stretch.status, k
    residuals = survey.observations.drop(columns="frame").assign(
        adjustment=name,
        unit="m",
        observed=adjustment.network.differences.difference,
        sd=adjustment.sd_m,
        **vars(tests),
        status=status,
        stretch=number,
    )
    figures = {
        "sigma0": solution.sigma0,
        "dof": solution.dof,
        "omega": solution.omega,
        "global_test": global_test(solution.omega, solution.dof),
        "flagged": int((status == "flagged").sum()),
        "rejected": int((status == "rejected").sum()),
        "uncontrolled": int((tests.redundancy == 0).sum()),
    }
    return Tested(residuals, stretches, figures)


def describe_observation(survey: Survey, row: int) -> str:
    """Words by which a user finds it, and amends it."""
    network, names = survey.network, survey.points.benchmark
    number, date = survey.observations["observation_id"].iat[row], survey.observations["date"].iat[row]
    if row < len(network.baseline_start):
        return (
            f"baseline {number}, {names[network.baseline_start[row]]} to {names[network.baseline_end[row]]}"
        )
    kind = "RTK" if KINDS[network.kind[row]] == "rtk" else "campaign"
    return f"{kind} height {number} at {names[network.differences.end[row]]}" + (
        "" if pd.isna(date) else f" on {date:%Y-%m-%d}"
    )


def stretch_rows(survey: Survey, tested: Tested) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "stretch": number,
            "status": stretch.status,
            "test": stretch.test,
            "test_value": stretch.value,
            "outlier": stretch.outlier,
            "unit": "m",
            "route": "; ".join(describe_observation(survey, row) for row in stretch.members),
            "observations": len(stretch.members),
        }
        for number, stretch in enumerate(tested.stretches, start=1)
    )


def bias_rows(survey: Survey, adjustment: GnssAdjustment, *, a_priori: bool) -> pd.DataFrame:
    network = survey.network
    kept = adjustment.screening.rejected[network.kind == KINDS.index("rtk")] == 0
    bias_m, sd_m = adjustment.biases_m(a_priori=a_priori)
    measurements = np.bincount(network.rtk_day[kept & (network.rtk_day >= 0)], minlength=network.days)
    return pd.DataFrame(
        {"date": survey.days, "measurements": measurements, "bias_m": bias_m, "bias_sd_m": sd_m}
    )


def component_rows(adjustment: GnssAdjustment) -> pd.DataFrame:
    components = adjustment.components
    if components is None:
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "component": KINDS[:2],
            "observations": np.bincount(
                adjustment.network.kind[adjustment.screening.rejected == 0], minlength=2
            )[:2],
            "redundancy": components.redundancy,
            "scale": np.where(np.isnan(components.scale_sd), np.nan, components.scale),
            "scale_sd": components.scale_sd,
        }
    )
