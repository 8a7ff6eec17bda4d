"""How fast a GNSS height grows.

An ellipsoidal height grows by the absolute uplift, and a normal height by the levelled uplift, which is less by the
rise of the geoid. Apparent uplift is counted from the sea, and gives neither.
"""

import numpy as np

from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.running.grids import as_levelled, load_grid
from registry.running.job import Context

from .conventions import Conventions
from .frames import UP, Errors
from .points import Points
from .survey import Survey


def of_ellipsoidal_heights(survey: Survey, errors_m: Errors, sd_m: Floats) -> dict[str, Floats]:
    """By the velocity grid that brings heights to the frame's epoch, if the run used one.

    ``errors_m`` is the part of ``sd_m`` that each grid has brought. That part goes with the velocity's error.
    """
    grid = survey.frames.velocities_of(survey.frame) if survey.frame else None
    if grid is None:
        return {}
    columns = _columns(survey.points, grid, UP)
    if [source for source in errors_m if isinstance(source, str)] == [grid.label]:
        columns["velocity_correlation"] = errors_m[grid.label] / np.where(sd_m > 0, sd_m, np.nan)
    return columns


def of_normal_heights(context: Context, points: Points, conventions: Conventions) -> dict[str, Floats]:
    """By the uplift model of the levelling, read as the levelling read it."""
    if conventions.uplift is None:
        return {}
    grid = load_grid(context, conventions.uplift, ("uplift", "velocity"))
    if grid.rate_type == "apparent":
        context.warn(
            f"The heights get no velocity: the levelling's model, {grid.label}, has apparent uplift, "
            "which is counted from the sea."
        )
        return {}
    if grid.rate_type == "absolute":
        grid = as_levelled(grid, conventions.geoid_rise_ratio)
    return _columns(points, grid, 0)


def _columns(points: Points, grid: StoredGrid, band: int) -> dict[str, Floats]:
    place = points.latitude, points.longitude
    sd = grid.sd.sample(*place, band=band) if grid.sd else np.full(len(points), np.nan)
    return {"velocity_mm_per_year": grid.sample(*place, band=band), "velocity_sd_mm_per_year": sd}
