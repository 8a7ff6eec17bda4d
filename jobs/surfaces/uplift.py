"""The uplift grid of a fit, as levelled uplift: the land's rise from the geoid."""

from dataclasses import replace

from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.geodesy.uplift import POSTGLACIAL_GEOID_RISE_RATIO
from registry.running.grids import as_levelled, load_grid
from registry.running.job import Context

from .parameters import FitParameters


def levelled_uplift(context: Context, parameters: FitParameters) -> tuple[StoredGrid | None, float]:
    """The grid, if one is named, and the share k of the absolute uplift that the geoid follows.

    Levelled uplift is (1 - k) × absolute, or apparent + the rise of the sea.
    """
    grid = load_grid(context, parameters.uplift, ["uplift", "velocity"]) if parameters.uplift else None
    rate_type = grid.rate_type if grid and parameters.is_corrected else None
    ratio, sea = parameters.geoid_rise_ratio, parameters.sea_level_rise_mm_per_year
    if sea is not None and rate_type != "apparent":
        raise RegistryError("--sea-level-rise-mm-per-year is for an --uplift grid of apparent uplift.")
    if grid and rate_type == "apparent":
        if sea is None:
            raise RegistryError(
                f"The grid {grid.label} has apparent uplift, which is counted from the sea. "
                "Give --sea-level-rise-mm-per-year, or a grid of levelled uplift."
            )
        grid = replace(grid, values=grid.values + sea, rate_type=None)
    elif grid and rate_type == "absolute":
        if ratio is None:
            ratio = POSTGLACIAL_GEOID_RISE_RATIO
            context.warn(
                f"The grid {grid.label} has absolute uplift, of which the geoid is taken to follow {ratio:g}. "
                "Where the motion is not postglacial, give --geoid-rise-ratio 0."
            )
        grid = as_levelled(grid, ratio)
    return grid, ratio or 0.0
