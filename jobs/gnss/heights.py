"""The rows of heights that a GNSS run stores."""

from typing import cast

import numpy as np
import pandas as pd

from registry.adjustment.gnss import GnssAdjustment
from registry.adjustment.quality import classify_gnss, network_reliability
from registry.errors import RegistryError
from registry.geodesy.tides import TideSystem
from registry.running.job import Context

from ..quality_classes import gnss_classes
from . import velocities
from .conventions import Conventions
from .normal_heights import NormalHeights
from .parameters import Parameters
from .quality import Quality
from .survey import Survey


def ellipsoidal_rows(
    parameters: Parameters, survey: Survey, adjustment: GnssAdjustment, quality: Quality
) -> pd.DataFrame:
    """The rows of ``run_height`` for a run without a surface."""
    names = {"ellipsoidal_height_m": "height_m", "sd_m": "height_sd_m"}
    rows = quality.points[["benchmark_id", *names, "quality_class"]].rename(columns=names)
    rows = rows.assign(is_fixed=~np.isnan(survey.network.fixed_m), method="gnss")
    if not parameters.is_corrected:
        return rows
    return _with_checks(rows, adjustment).assign(**velocities.of_ellipsoidal_heights(survey))


def normal_rows(
    context: Context, parameters: Parameters, survey: Survey, quality: Quality, normal: NormalHeights
) -> pd.DataFrame:
    """The rows of ``run_height`` for a run with a surface. A held point keeps all that levelling said of it."""
    height_m, own_m = normal.adjustment.heights_m(a_priori=parameters.standard_errors == "apriori")
    local_m = np.hypot(own_m, normal.inherited.surface_m)
    sd_m = np.hypot(local_m, normal.inherited.levelling_m)
    rows = quality.points[["benchmark_id", "quality_class"]].assign(
        is_fixed=False, method="gnss", height_m=height_m, height_sd_m=sd_m
    )
    tide_system = normal.definition.tide_system if normal.definition.height_type == "normal" else None
    if tide_system:
        rows[f"normal_height_{tide_system}_m"] = height_m
    if parameters.is_corrected:
        conventions = normal.conventions or Conventions()
        classes = classify_gnss(
            sd_m, network_reliability(normal.adjustment), gnss_classes(context)
        ).quality_class
        rows["quality_class"] = np.where(np.isnan(sd_m) & ~np.isnan(height_m), None, classes.astype(object))
        rows = _with_checks(rows, normal.adjustment)
        if normal.figures["levelled_held"]:
            rows["local_sd_m"] = local_m
        if normal.definition.epoch is not None:
            rows = rows.assign(**velocities.of_normal_heights(context, survey.points, conventions.uplift))
        if tide_system:
            own = cast(TideSystem, tide_system)
            rows = rows.assign(**conventions.columns(height_m, sd_m, survey.points.latitude, own))
            if normal.conventions is None:
                context.warn(
                    "No levelling run states the height system's conventions, so the other tide systems are taken "
                    "to agree with its own at Amsterdam."
                )
    if normal.held is None:
        return rows
    return pd.concat([rows.drop(index=normal.held.index), normal.held.assign(is_fixed=True)]).sort_index()


def _with_checks(rows: pd.DataFrame, adjustment: GnssAdjustment) -> pd.DataFrame:
    """The reliabilities take held heights as true. What hangs on a single one is in class C at best."""
    is_checked, classes = adjustment.is_checked(), rows["quality_class"]
    return rows.assign(
        is_checked=is_checked, quality_class=classes.mask(~is_checked & classes.isin(["A", "B"]), "C")
    )


def rows_by_frame(context: Context, survey: Survey, quality: Quality) -> pd.DataFrame:
    """The rows of ``run_ellipsoidal_height``. A frame that no point can be brought to is left out."""
    if survey.frame is None:
        return pd.DataFrame()
    adjusted = quality.points[["benchmark_id", "ellipsoidal_height_m"]]
    height_m, frames = adjusted["ellipsoidal_height_m"].to_numpy(), survey.frames
    parts = []
    for frame in frames.routes(survey.frame):
        try:
            moved_m = height_m + frames.change_m(survey.frame, frame, height_m)
        except RegistryError as error:
            context.warn(f"No heights are stored in {frame}. {error}")
            continue
        if frame == survey.frame or not np.isnan(moved_m).all():
            epoch = frames.epochs.get(frame, np.nan)
            parts.append(adjusted.assign(frame=frame, epoch=epoch, ellipsoidal_height_m=moved_m))
    return pd.concat(parts, ignore_index=True)
