"""The rows of heights that a GNSS run stores."""

from typing import cast

import numpy as np
import pandas as pd

from registry.adjustment.campaign_test import Suspects
from registry.adjustment.gnss import GnssAdjustment
from registry.adjustment.quality import (
    FAILED,
    Reliability,
    classify_gnss,
    network_reliability,
    without_unchecked,
)
from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.geodesy.tides import TideSystem
from registry.running.job import Context

from ..quality_classes import gnss_classes
from . import velocities
from .campaign import passed_on_m
from .conventions import Conventions
from .frame_errors import frame_errors_m, together_m
from .normal_heights import NormalHeights
from .parameters import Parameters
from .quality import Quality
from .survey import Survey


def ellipsoidal_rows(
    context: Context,
    parameters: Parameters,
    survey: Survey,
    adjustment: GnssAdjustment,
    quality: Quality,
    suspects: Suspects,
) -> pd.DataFrame:
    """The rows of ``run_height`` for a run without a surface."""
    names = {"ellipsoidal_height_m": "height_m", "sd_m": "height_sd_m"}
    rows = quality.points[["benchmark_id", *names, "quality_class"]].rename(columns=names)
    rows = rows.assign(is_fixed=~np.isnan(survey.network.fixed_m), method="gnss")
    if not parameters.is_corrected:
        return rows
    own_m = rows["height_sd_m"].to_numpy()
    if parameters.standard_errors is None:
        rows["height_sd_m"] = np.hypot(own_m, passed_on_m(survey.points, survey.held_campaign, adjustment))
    errors_m = frame_errors_m(survey, adjustment)
    sd_m = rows["height_sd_m"] = np.hypot(rows["height_sd_m"].to_numpy(), together_m(errors_m, len(rows)))
    rows = _classed(context, rows, own_m, quality.reliability, are_checked(adjustment, suspects))
    return rows.assign(**velocities.of_ellipsoidal_heights(survey, errors_m, sd_m))


def normal_rows(
    context: Context,
    parameters: Parameters,
    survey: Survey,
    quality: Quality,
    normal: NormalHeights,
    suspects: Suspects,
) -> pd.DataFrame:
    """The rows of ``run_height`` for a run with a surface. A held point keeps all that levelling said of it."""
    adjustment, inherited, held = normal.adjustment, normal.inherited, normal.held
    height_m, own_m = adjustment.heights_m(a_priori=parameters.standard_errors == "apriori")
    local_m = np.hypot(np.hypot(own_m, inherited.ellipsoidal_m), inherited.surface_m)
    rows = quality.points[["benchmark_id", "quality_class"]].assign(
        is_fixed=False, method="gnss", height_m=height_m, height_sd_m=np.hypot(local_m, inherited.levelling_m)
    )
    tide_system = normal.definition.tide_system if normal.definition.height_type == "normal" else None
    if tide_system:
        rows[f"normal_height_{tide_system}_m"] = height_m
    if parameters.is_corrected:
        is_checked = are_checked(adjustment, suspects, held)
        # The surface's error at a point is in every route to it.
        is_checked &= ~normal.on_unchecked_surface
        rows = _classed(context, rows, own_m, network_reliability(adjustment), is_checked)
        if normal.figures["levelled_held"]:
            rows["local_sd_m"] = local_m
        if normal.conventions and normal.definition.epoch is not None:
            rows = rows.assign(**velocities.of_normal_heights(context, survey.points, normal.conventions))
        if tide_system:
            rows = _in_every_tide_system(context, rows, survey, normal, cast(TideSystem, tide_system))
    if held is None:
        return rows
    return pd.concat([rows.drop(index=held.index), held.assign(is_fixed=True)]).sort_index()


def are_checked(adjustment: GnssAdjustment, suspects: Suspects, held: pd.DataFrame | None = None) -> Booleans:
    """A campaign height that has failed its check is no check on others, and neither is an unchecked ``held`` one."""
    held = pd.DataFrame(columns=["is_checked"]) if held is None else held
    levelled = held.index.to_numpy(np.int64)
    unchecked = np.r_[levelled[held["is_checked"].isin([False])], np.setdiff1d(suspects.point, levelled)]
    return adjustment.is_checked(unchecked) & ~suspects.bend(adjustment, levelled)


def _in_every_tide_system(
    context: Context, rows: pd.DataFrame, survey: Survey, normal: NormalHeights, own: TideSystem
) -> pd.DataFrame:
    if normal.conventions is None:
        context.warn(
            "No levelling run states the height system's conventions, so the other tide systems are taken "
            "to agree with its own at Amsterdam."
        )
    height_m, sd_m = rows["height_m"].to_numpy(), rows["height_sd_m"].to_numpy()
    conventions = normal.conventions or Conventions()
    return rows.assign(**conventions.columns(height_m, sd_m, survey.points.latitude, own))


def _classed(
    context: Context, rows: pd.DataFrame, own_m: Floats, reliability: Reliability, is_checked: Booleans
) -> pd.DataFrame:
    """By ``height_sd_m``. Where that is unknown there is no class, unless the adjustment's ``own_m`` gives F.

    The reliabilities take held heights as true. What hangs on a single one is in class C at best.
    """
    sd_m = rows["height_sd_m"].to_numpy()
    is_unknown = np.isnan(sd_m)
    found = classify_gnss(np.where(is_unknown, own_m, sd_m), reliability, gnss_classes(context))
    classes = without_unchecked(found.quality_class, is_checked).astype(object)
    classes[is_unknown & (classes != FAILED)] = None
    return rows.assign(is_checked=is_checked, quality_class=classes)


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
            epoch = frames.epoch_of(frame) or np.nan
            parts.append(adjusted.assign(frame=frame, epoch=epoch, ellipsoidal_height_m=moved_m))
    return pd.concat(parts, ignore_index=True)
