"""From stored RTK rows to the measurements that are adjusted."""

import numpy as np
import pandas as pd

from registry.arrays import Floats, Integers
from registry.errors import RegistryError
from registry.geodesy.geocentric import vertical_sd_m
from registry.geodesy.rtk import COVARIANCE_ELEMENTS, average_registrations, covariance_matrices
from registry.running.job import Context
from registry.wording import counted, listing

from .points import Points

_LEAST_REGISTRATIONS = 3
# A registration this many standard errors from its measurement's mean may have a wrong ambiguity fix.
_FAR_FROM_MEAN = 3.0


def stated_sd_m(points: Points, rows: pd.DataFrame) -> Floats:
    """Of rows of ``gnss_height``: the vertical part of the covariance, or else ``sd_m``, or else NaN."""
    point, has_covariance = points.numbers(rows["benchmark_id"]), rows["cov_xx_m2"].notna().to_numpy()
    unplaced = np.isin(np.arange(len(points)), point[has_covariance]) & np.isnan(points.latitude)
    if unplaced.any():
        raise RegistryError(
            f"A geocentric covariance needs a position to find the vertical. {points.why_missing(unplaced)}"
        )
    covariance_m2 = covariance_matrices(rows[[f"cov_{axes}_m2" for axes in COVARIANCE_ELEMENTS]].to_numpy())
    propagated_m = vertical_sd_m(points.latitude[point], points.longitude[point], covariance_m2)
    return np.where(has_covariance, propagated_m, rows["sd_m"].to_numpy(float))


def rtk_measurements(
    context: Context, points: Points, rows: pd.DataFrame, default_sd_m: float | None
) -> pd.DataFrame:
    """A row for each measurement: `observation_id`, `point`, `date`, `registrations`, `height_m` and `sd_m`.

    Rows with a covariance or a session are registrations, averaged by point, date and session. Any other is a
    ready mean.
    """
    rows = rows.reset_index(drop=True)
    point, ids = points.numbers(rows["benchmark_id"]), rows["gnss_height_id"].to_numpy()

    def named(some: Integers) -> str:
        return listing(f"gnss-height {ids[k]} at {points.benchmark[point[k]]}" for k in some)

    has_covariance = rows["cov_xx_m2"].notna().to_numpy()
    sd_m = np.nan_to_num(stated_sd_m(points, rows), nan=default_sd_m or np.nan)
    if len(unweighted := np.flatnonzero(np.isnan(sd_m))):
        raise RegistryError(
            f"These RTK heights have no sd_m and no covariance: {named(unweighted)}. "
            "Amend them, or give a standard error for all such rows with --rtk-sd-m."
        )

    is_registration = has_covariance | rows["session"].notna().to_numpy()
    keys = rows.assign(alone=np.where(is_registration, 0, ids))
    measurement = (
        keys.groupby(["benchmark_id", "date", "session", "alone"], dropna=False, sort=False)
        .ngroup()
        .to_numpy()
    )
    _, first, count = np.unique(measurement, return_index=True, return_counts=True)
    height_m = rows["ellipsoidal_height_m"].to_numpy()
    mean_m, mean_sd_m = average_registrations(measurement, height_m, sd_m)

    if len(few := first[has_covariance[first] & (count < _LEAST_REGISTRATIONS)]):
        context.warn(
            f"{counted(len(few), 'RTK measurement has', 'RTK measurements have')} fewer than {_LEAST_REGISTRATIONS} "
            f"registrations, and will be used all the same, at {points.names(point[few])}."
        )
    if len(far := np.flatnonzero(np.abs(height_m - mean_m[measurement]) > _FAR_FROM_MEAN * sd_m)):
        context.warn(
            f"These RTK registrations are more than {_FAR_FROM_MEAN:g} standard errors from the mean of their "
            f"measurement: {named(far)}. Retire those that are wrong."
        )
    return pd.DataFrame(
        {
            "observation_id": ids[first],
            "point": point[first],
            "date": rows["date"].to_numpy()[first],
            "registrations": count,
            "height_m": mean_m,
            "sd_m": mean_sd_m,
        }
    )
