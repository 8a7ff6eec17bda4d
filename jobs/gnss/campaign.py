"""The standard errors of campaign heights: as weights, or as what a held height passes on."""

import numpy as np
import pandas as pd

from registry.adjustment.gnss import GnssAdjustment
from registry.arrays import Floats
from registry.errors import RegistryError
from registry.wording import listing

from .points import Points
from .rtk import stated_sd_m


def weighted_campaign(points: Points, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with their `point` and `sd_m`. Those of one point and epoch are copies: the least accurate counts."""
    rows = rows.assign(point=points.numbers(rows["benchmark_id"]), sd_m=stated_sd_m(points, rows))
    rows = (
        rows.sort_values("sd_m", ascending=False, kind="stable")
        .drop_duplicates(["point", "frame"])
        .sort_index()
    )
    if len(lacking := rows[rows["sd_m"].isna()]):
        named = (
            f"gnss-height {row.gnss_height_id} at {points.benchmark[row.point]}"
            for row in lacking.itertuples()
        )
        raise RegistryError(
            f"These campaign heights have no sd_m and no covariance: {listing(named)}. "
            "Amend them, or leave out --weighted-campaign."
        )
    return rows


def held_sd_m(points: Points, held: pd.DataFrame) -> Floats:
    """For each point, the error that its held campaign height states, or 0."""
    sd_m = np.zeros(len(points))
    np.fmax.at(sd_m, points.numbers(held["benchmark_id"]), stated_sd_m(points, held))
    return sd_m


def passed_on_m(points: Points, held: pd.DataFrame, adjustment: GnssAdjustment) -> Floats:
    """What the errors of these held campaign heights do to each point.

    Their correlation is unknown, so they are taken as one error. A height that states none defines the frame.
    """
    sd_m = held_sd_m(points, held)
    at = np.flatnonzero(sd_m)
    return adjustment.following(at, sd_m[at]) if len(at) else sd_m
