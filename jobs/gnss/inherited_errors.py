"""What a normal height inherits from the surface and from the levelled heights that were held.

With s the errors of the surface, l those of the levelled heights, and G how far a point follows each held one, its
height is off by its own error - s + G (s + l). The grid does not say how its errors are correlated. The worst that a
positive correlation can do is to make those at the held points one error, and the point's another. That is assumed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from registry.adjustment.gnss import GnssAdjustment
from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.running.job import Context
from registry.running.stored import succeeded_run
from registry.surfaces.samples import on_sphere
from registry.wording import counted

from .campaign import passed_on_m
from .points import Points
from .surface_basis import Basis
from .survey import Survey

# A point that follows held ones by less than this gets under 0.1 mm from an error of 10 cm in them.
_NEGLIGIBLE_SHARE = 1e-3
_TOO_LARGE_MISFIT = 2.0


@dataclass(frozen=True)
class Inherited:
    """Standard errors, independent of each other and of the adjustment's own. NaN is unknown."""

    surface_m: Floats
    levelling_m: Floats
    """What the grid's standard error does not include already."""
    ellipsoidal_m: Floats
    """From the held campaign heights, and from the changes of frame."""


def inherited_errors(
    context: Context,
    survey: Survey,
    grid: StoredGrid,
    basis: Basis,
    adjustment: GnssAdjustment,
    held: pd.DataFrame,
    change_sd_m: Floats,
) -> Inherited:
    """``held`` has the ``height_sd_m`` and ``held_run_id`` of each point, and its ``misfit_m`` ± ``ellipsoidal_sd_m``.

    ``change_sd_m`` is what the changes of frame leave in each height.
    """
    points = survey.points
    count, at = len(points), held.index.to_numpy(np.int64)
    surface_m = grid.sd.sample(points.latitude, points.longitude) if grid.sd else np.full(count, np.nan)
    levelled_m, levelling_m = held["height_sd_m"].to_numpy(float), np.zeros(count)

    def followed(sd_m: Floats) -> Floats:
        is_unknown = adjustment.following(at, 1.0 * np.isnan(sd_m)) > _NEGLIGIBLE_SHARE
        return np.where(is_unknown, np.nan, adjustment.following(at, np.nan_to_num(sd_m)))

    if grid.run_id and succeeded_run(context.connection, grid.run_id).summary.get("sd_includes_levelling"):
        # The surface has taken over the levelling's error. In s + l that cancels, if both are of one adjustment.
        within_m = np.minimum(basis.levelling_sd_m, surface_m)
        is_same = held["held_run_id"].isin(basis.runs).to_numpy()
        tie_m = np.sqrt(surface_m[at] ** 2 - is_same * within_m[at] ** 2)
        # What a held height has beyond that is in no surface, and at worst it adds to the rest in full.
        beyond_m = followed(np.maximum(levelled_m - within_m[at], 0))
        whole_m = np.maximum(within_m, followed(within_m[at])) + beyond_m
        levelling_m = np.sqrt(np.maximum(whole_m**2 - within_m**2, 0))
    else:
        tie_m = surface_m[at]
        if len(at):
            # A surface is made to fit levelling, so that error also reaches the points that follow no held one.
            places = on_sphere(points.latitude, points.longitude)
            levelling_m = np.maximum(followed(levelled_m), levelled_m[KDTree(places[at]).query(places)[1]])
        elif grid.run_id and grid.sd:
            context.warn(
                f"The standard errors leave out those of the levelling that {grid.label} was fitted to. "
                "To include them, hold levelled heights with --system."
            )
    campaign = survey.held_campaign[~np.isin(points.numbers(survey.held_campaign["benchmark_id"]), at)]
    ellipsoidal_m = np.hypot(passed_on_m(points, campaign, adjustment), change_sd_m)
    inherited = Inherited(np.hypot(surface_m, followed(tie_m)), levelling_m, ellipsoidal_m)
    _warn_of_unknown(context, points, grid, surface_m, inherited, held)
    _check_misfits(context, grid, held, np.hypot(tie_m, levelling_m[at]))
    return inherited


def _warn_of_unknown(
    context: Context,
    points: Points,
    grid: StoredGrid,
    surface_m: Floats,
    inherited: Inherited,
    held: pd.DataFrame,
) -> None:
    is_unknown = np.isnan(inherited.surface_m + inherited.levelling_m)
    is_unknown[held.index] = False
    if not is_unknown.any():
        return
    causes = []
    if np.isnan(surface_m).all():
        remedy = "" if grid.run_id else " Give it one with registry import grid --sd-m."
        causes.append(f"The surface {grid.label} has none.{remedy}")
    elif np.isnan(surface_m).any():
        causes.append(f"The surface {grid.label} has none at {points.names(np.isnan(surface_m))}.")
    if len(lacking := held.index[held["height_sd_m"].isna()]):
        causes.append(f"The levelled heights of {points.names(lacking)} have none.")
    context.warn(
        f"{counted(is_unknown.sum(), 'height has', 'heights have')} no standard error, and so no class but F. "
        + " ".join(causes)
    )


def _check_misfits(context: Context, grid: StoredGrid, held: pd.DataFrame, tie_m: Floats) -> None:
    """The levelled points are the only test of what the grid claims."""
    ratios = (held["misfit_m"] / np.hypot(tie_m, held["ellipsoidal_sd_m"]).replace(0, np.nan)).dropna()
    if len(ratios) > 2 and (spread := (ratios**2).mean() ** 0.5) > _TOO_LARGE_MISFIT:
        context.warn(
            f"The surface {grid.label} misses the levelled heights by {spread:.1f} times what the standard errors "
            "allow, so those of the new heights are too small. See analysis.run_gnss_levelled."
        )
