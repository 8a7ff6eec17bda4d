"""What a GNSS run says of its input. Its tests are judged in ``running/findings.py``."""

import math

import numpy as np

from registry.adjustment.gnss import KINDS, LEAST_REDUNDANCY, GnssAdjustment
from registry.running.job import Context
from registry.wording import counted

from .normal_heights import NormalHeights
from .parameters import Parameters
from .residuals import Tested
from .survey import Survey


def warn_of_ellipsoidal(
    context: Context, parameters: Parameters, survey: Survey, adjustment: GnssAdjustment
) -> None:
    network = survey.network
    lost = np.isnan(adjustment.heights_m()[0])
    if lost.any():
        context.warn(
            f"Only rejected observations reach {survey.points.names(lost)}, so their heights are NULL."
        )

    kept = (network.rtk_day >= 0) & (adjustment.screening.rejected[network.kind == KINDS.index("rtk")] == 0)
    if len(alone := np.flatnonzero(np.bincount(network.rtk_day[kept], minlength=network.days) == 1)):
        context.warn(
            f"The RTK bias of {survey.day_names(alone)} cannot be separated from the error of the day's only "
            "measurement, which therefore adds nothing to the heights."
        )
    if (
        not adjustment.components
        and parameters.variance_components
        and len(network.baseline_start)
        and len(network.rtk_point)
    ):
        context.warn(
            f"Baselines and RTK are not balanced against each other: each needs a redundancy of {LEAST_REDUNDANCY:g}, "
            "and a little more if it has an outlier."
        )


def warn_of_normal(
    context: Context,
    parameters: Parameters,
    survey: Survey,
    normal: NormalHeights,
    tested: Tested,
    earlier: Tested,
) -> None:
    """Of what the first adjustment did not show, and so lies with the surface or the levelled heights."""
    rows = np.flatnonzero((tested.residuals["status"] == "flagged") & (earlier.residuals["status"] == "used"))
    if len(rows) and normal.held is not None:
        differences = normal.adjustment.network.differences
        rows = rows[np.argsort(-np.abs(tested.residuals["w"].to_numpy()[rows]).round(6), kind="stable")]
        ends = np.column_stack([differences.start[rows], differences.end[rows]]).ravel()
        held = ends[np.isin(ends, normal.held.index)]
        where = f" at {survey.points.names(held)}" if len(held) else ""
        context.warn(
            f"{counted(len(rows), 'observation is', 'observations are')} flagged in normal heights alone"
            f"{_by_chance(parameters, tested)}. The surface or a levelled height may be wrong{where}. "
            "See analysis.run_gnss_levelled; --unheld BENCHMARK lets a levelled point go."
        )


def _by_chance(parameters: Parameters, tested: Tested) -> str:
    expected = round(tested.residuals["w"].count() * math.erfc(parameters.t_limit / math.sqrt(2)))
    return f" (chance alone would flag about {expected})" if expected else ""
