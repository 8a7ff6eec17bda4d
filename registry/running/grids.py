"""A grid as the input of a run."""

from collections.abc import Collection
from dataclasses import replace

from registry.db.grids import StoredGrid, find_version, read_version, withdrawal_of
from registry.formats.grids.contents import Kind
from registry.geodesy.position_shifts import Shift
from registry.geodesy.uplift import levelled_rate
from registry.running.job import Context

_UP = slice(2, 3)


def load_grid(context: Context, name: str, kinds: Collection[Kind]) -> StoredGrid:
    """The latest version as of the run's revision, or that of ``NAME@VERSION``, noted in the run's inputs.

    Where ``kinds`` has both uplift and velocity, a velocity grid is given as its up band alone: absolute uplift.
    It is looked up at the registry's positions, whatever the datum of its nodes.
    """
    used = context.pin(f"grid:{name}", lambda: find_version(context.connection, name, context.revision))
    context.depends_on(f"grid:{used['name']}")
    grid = _for_the_registry(context, read_version(context.connection, used, kinds))
    if withdrawal := withdrawal_of(context.connection, grid):
        context.warn(withdrawal)
    if grid.kind == "velocity" and "uplift" in kinds:
        sd = grid.sd and replace(grid.sd, values=grid.sd.values[_UP])
        return replace(grid, values=grid.values[_UP], kind="uplift", sd=sd, rate_type="absolute")
    return grid


def _for_the_registry(context: Context, grid: StoredGrid) -> StoredGrid:
    """The run keeps PROJ's pipelines, so it verifies with another PROJ. One from release 0001 has neither pin."""

    def pipelines() -> list[str]:
        return list(shift.pipelines) if (shift := grid.shift_from_registry()) else []

    def unnamed_frame() -> list[str]:
        return [str(grid.frame)] if grid.gnss_frame is None and grid.is_in_other_frame else []

    if used := context.pin_if_any(f"placement:{grid.label}", pipelines):
        grid = grid.placed(Shift(tuple(used)))
    for frame in context.pin_if_any(f"frame:{grid.label}", unnamed_frame):
        grid = replace(grid, gnss_frame=frame)
    return grid


def as_levelled(absolute: StoredGrid, geoid_rise_ratio: float) -> StoredGrid:
    """A grid of absolute uplift and its standard errors, counted from the geoid."""
    sd = absolute.sd and replace(absolute.sd, values=levelled_rate(absolute.sd.values, geoid_rise_ratio))
    return replace(absolute, values=levelled_rate(absolute.values, geoid_rise_ratio), sd=sd, rate_type=None)
