"""Each point's standard error, reliabilities and class, by the limits in the database."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.gnss import GnssAdjustment
from registry.adjustment.quality import FAILED, Reliability, classify_gnss, network_reliability
from registry.arrays import Integers
from registry.running.job import Context

from ..quality_classes import gnss_classes
from .residuals import Tested
from .survey import Survey


@dataclass(frozen=True)
class Quality:
    points: pd.DataFrame
    """The rows of ``run_gnss_point``, in the order of the points."""
    pairs: pd.DataFrame
    """The rows of ``run_gnss_pair``."""
    classes: dict[str, dict[str, int]]
    """For each class, its points and how many of them meet the guideline."""
    reliability: Reliability


def assess(
    context: Context, survey: Survey, adjustment: GnssAdjustment, tested: Tested, *, a_priori: bool
) -> Quality:
    limits, ids, network = gnss_classes(context), survey.points.benchmark_id, survey.network
    height_m, sd_m = adjustment.heights_m(a_priori=a_priori)
    reliability = network_reliability(adjustment)
    quality = classify_gnss(sd_m, reliability, limits)

    def observation(prefix: str, rows: Integers) -> dict[str, Any]:
        found = survey.observations.reindex(rows)
        return {f"{prefix}_{name}": found[name].to_numpy() for name in ("kind", "observation_id")}

    pairs = pd.DataFrame(
        {
            "from_id": ids[reliability.first],
            "to_id": ids[reliability.second],
            "distance_m": reliability.distance_m,
            "relative_reliability_m": reliability.relative.size,
            "guideline_m": limits[0].relative_m(reliability.distance_m),
            **observation("limiting", reliability.relative.observation),
        }
    )
    worst = pairs.reindex(quality.worst_pair)
    flagged = (tested.residuals["status"] == "flagged").to_numpy()
    ends = np.r_[network.differences.start[flagged], network.differences.end[flagged]]
    points = pd.DataFrame(
        {
            "benchmark_id": ids,
            "is_campaign": ~np.isnan(network.fixed_m) | np.isin(np.arange(len(ids)), network.campaign_point),
            "frame": survey.frame,
            "ellipsoidal_height_m": height_m,
            "sd_m": sd_m,
            "absolute_reliability_m": reliability.absolute.size,
            "relative_reliability_m": worst["relative_reliability_m"].to_numpy(),
            "neighbour_id": np.where(worst["from_id"] == ids, worst["to_id"], worst["from_id"]),
            "meets_guideline": quality.meets_guideline,
            "quality_class": quality.quality_class.astype(object),
            "limited_by": quality.limited_by.astype(object),
            **observation("limiting", quality.limiting_observation),
            **observation("absolute", reliability.absolute.observation),
            "flagged": np.bincount(ends[ends >= 0], minlength=len(ids))[: len(ids)],
        }
    )
    classes = {
        name: {
            "points": int((quality.quality_class == name).sum()),
            "meeting_guideline": int(quality.meets_guideline[quality.quality_class == name].sum()),
        }
        for name in (*(limit.name for limit in limits), FAILED)
    }
    return Quality(points, pairs, classes, reliability)
