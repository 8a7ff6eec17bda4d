"""What a fitted surface rests on at each point: the marks of its fit, and of the fits that it took over from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from registry.arrays import Booleans, Floats
from registry.db.connection import Connection
from registry.db.grids import StoredGrid, read_version
from registry.publishing.in_service import current_heights
from registry.running.stored import StoredRun, succeeded_run
from registry.surfaces.errors import shared_sd_m
from registry.surfaces.gridding import update_shares
from registry.surfaces.samples import Samples

# Where unchecked marks weigh less, the checked ones round them would have shown a blunder in the fit's own test.
_MOST_UNCHECKED_SHARE = 0.1
_MARKS = """
SELECT point.benchmark, point.latitude, point.longitude, is_derived,
       coalesce(alias.benchmark_id, named.benchmark_id, 0) AS benchmark_id
FROM core.run_surface_point AS point
LEFT JOIN core.benchmark_at(%(revision)s) AS named ON named.benchmark = point.benchmark
LEFT JOIN core.alias ON alias.alias = point.benchmark
    AND core.held_at(alias.created_revision, alias.closed_revision, %(revision)s)
WHERE run_id = %(run)s AND point.status IN ('used', 'flagged') ORDER BY point.benchmark
"""
_UNCHECKED = "SELECT benchmark_id FROM core.run_height WHERE run_id = %s AND NOT is_checked"


@dataclass(frozen=True)
class Basis:
    unchecked_share: Floats
    """The weight, by 1/d², of the marks that nothing checks."""
    levelling_sd_m: Floats
    """The error that the surface has taken over from published heights."""
    runs: frozenset[int] = frozenset()
    """Those that gave these heights."""

    @property
    def is_unchecked(self) -> Booleans:
        return self.unchecked_share > _MOST_UNCHECKED_SHARE


def surface_basis(connection: Connection, grid: StoredGrid, latitude: Floats, longitude: Floats) -> Basis:
    """An imported grid is taken on trust, as an imported height is."""
    if grid.run_id is None:
        return Basis(np.zeros(len(latitude)), np.zeros(len(latitude)))
    run = succeeded_run(connection, grid.run_id)
    new = _of_fit(connection, run, latitude, longitude)
    if not (updated := run.parameters.get("update")):
        return new
    import shapely

    old_grid = read_version(connection, run.inputs[f"grid:{updated}"], None).placed(grid.placement)
    old = surface_basis(connection, old_grid, latitude, longitude)
    shares = update_shares(old_grid, shapely.from_wkt(run.inputs["region"]), run.parameters["blend_km"])
    # The old surface also stands where the new one had no value.
    shares = np.where(np.isnan(old_grid.values), 1.0, shares * (grid.values != old_grid.values))
    share = replace(grid, values=shares).sample(latitude, longitude)
    return Basis(
        share * new.unchecked_share + (1 - share) * old.unchecked_share,
        share * new.levelling_sd_m + (1 - share) * old.levelling_sd_m,
        new.runs | old.runs,
    )


def _of_fit(connection: Connection, run: StoredRun, latitude: Floats, longitude: Floats) -> Basis:
    """With the published heights as they were when the fit was made."""
    context = run.context(connection)
    marks = context.read(_MARKS, run=run.run_id)
    ids, is_derived = marks["benchmark_id"], marks["is_derived"].to_numpy(bool)
    heights = pd.DataFrame(columns=["height_sd_m", "is_checked", "held_run_id"])
    if system := run.parameters.get("system"):
        heights = current_heights(context, system, ids[~is_derived].tolist()).set_index("benchmark_id")
    heights = heights.reindex(ids)
    unchecked = heights["is_checked"].isin([False]).to_numpy(float, copy=True)
    if measured := run.inputs.get("gnss_run"):
        unchecked[ids.isin(_unchecked_in(connection, measured))] = 1.0
    if is_derived.any():
        earlier = succeeded_run(connection, run.inputs["derived_from"])
        places = marks[is_derived][["latitude", "longitude"]].to_numpy(float).T
        unchecked[is_derived] = _of_fit(connection, earlier, *places).unchecked_share

    def spread(at_marks: Floats) -> Floats:
        if not np.nansum(at_marks):
            return np.zeros(len(latitude))
        known = np.column_stack([marks["latitude"], marks["longitude"], at_marks])[~np.isnan(at_marks)]
        return shared_sd_m(Samples(*known.T), latitude, longitude)

    runs = frozenset(heights["held_run_id"].dropna().astype(int))
    return Basis(spread(unchecked), spread(heights["height_sd_m"].to_numpy(float)), runs)


def _unchecked_in(connection: Connection, gnss_run: int) -> list[int]:
    """The marks whose ellipsoidal height nothing checks. The row of a held mark speaks of its levelling."""
    held = succeeded_run(connection, gnss_run).summary.get("ellipsoidal", {}).get("unchecked_held_ids", [])
    return [*held, *(mark for (mark,) in connection.execute(_UNCHECKED, [gnss_run]))]
