"""How fast a GNSS height grows.

An ellipsoidal height grows by the absolute uplift, and a normal height by the levelled uplift, which is less by the
rise of the geoid. A grid of one kind gives the other no velocity.
"""

import numpy as np

from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.running.grids import load_grid
from registry.running.job import Context

from .points import Points
from .survey import Survey

_UP = 2


def of_ellipsoidal_heights(survey: Survey) -> dict[str, Floats]:
    """By the velocity grid that brings heights to the frame's epoch, if the run used one."""
    grid = survey.frames.velocities_of(survey.frame) if survey.frame else None
    return _columns(survey.points, grid, _UP) if grid else {}


def of_normal_heights(context: Context, points: Points, uplift: str | None) -> dict[str, Floats]:
    """``uplift`` is the model of the levelling."""
    if uplift is None:
        return {}
    grid = load_grid(context, uplift, ("uplift", "velocity"))
    if grid.rate_type:
        context.warn(
            f"The heights get no velocity: the levelling's model, {grid.label}, has {grid.rate_type} uplift, "
            "and they grow by the levelled uplift."
        )
        return {}
    return _columns(points, grid, 0)


def _columns(points: Points, grid: StoredGrid, band: int) -> dict[str, Floats]:
    place = points.latitude, points.longitude
    return {
        "velocity_mm_per_year": grid.sample(*place, band=band),
        "velocity_sd_mm_per_year": grid.sd.sample(*place, band=band)
        if grid.sd
        else np.full(len(points), np.nan),
    }
