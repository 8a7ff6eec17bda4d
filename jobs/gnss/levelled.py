"""The levelled heights that a GNSS network is to hold: published ones, or those of a run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from registry.errors import RegistryError
from registry.publishing.in_service import HEIGHT_COLUMNS, current_heights, ended_in_run
from registry.running.job import Context, HeightDefinition
from registry.running.stored import succeeded_run
from registry.wording import listing

from .points import Points

_COLUMNS = ["benchmark_id", *HEIGHT_COLUMNS.replace(",", " ").split()]
_SYSTEMS = "SELECT height_system, height_type, tide_system, epoch, datum FROM core.height_system ORDER BY 1"
_OF_RUN = f"""
SELECT benchmark_id, {HEIGHT_COLUMNS}, core.is_levelled(method, source_method) AS is_levelled,
       run_id AS held_run_id, benchmark_id AS origin_id, NULL::integer AS height_system_id
FROM core.run_height
WHERE run_id = %(run)s AND benchmark_id = ANY (%(ids)s::integer[]) ORDER BY benchmark_id
"""


@dataclass(frozen=True)
class Levelled:
    definition: HeightDefinition
    heights: pd.DataFrame
    """The columns of ``run_height``, indexed by the point's number."""
    origins: pd.DataFrame
    """For the same points, the ``held_run_id`` and ``origin_id`` of the height, and any ``height_system_id``."""


def height_systems(context: Context) -> dict[str, HeightDefinition]:
    return {name: HeightDefinition(*rest) for name, *rest in context.connection.execute(_SYSTEMS)}


def published_levelling(context: Context, points: Points, system: str) -> Levelled:
    systems = height_systems(context)
    if system not in systems:
        there = f"There are: {listing(systems)}." if systems else "Publish a levelling run first."
        raise RegistryError(f"There is no height system {system!r}. {there}")
    rows = current_heights(context, system, points.benchmark_id[points.benchmark_id > 0].tolist())
    return _levelled(points, f"The height system {system}", systems[system], rows)


def run_levelling(context: Context, points: Points, run_id: int) -> Levelled:
    run = succeeded_run(context.connection, context.pin("run:levelling", lambda: run_id))
    if run.heights is None:
        raise RegistryError(f"Run {run_id} is of the job {run.job}, which gives no heights.")
    ids = np.setdiff1d(points.benchmark_id[points.benchmark_id > 0], ended_in_run(context, run_id))
    rows = context.read(_OF_RUN, run=run_id, ids=ids.tolist())
    return _levelled(points, f"Run {run_id}", run.heights, rows)


def _levelled(points: Points, source: str, definition: HeightDefinition, rows: pd.DataFrame) -> Levelled:
    if definition.height_type in ("ellipsoidal", "dynamic"):
        raise RegistryError(
            f"{source} has {definition.height_type} heights, which a height reference surface does not give."
        )
    rows = rows[rows["is_levelled"].astype(bool) & rows["height_m"].notna()]
    if rows.empty:
        raise RegistryError(
            f"{source} has no levelled height at any point of this network, so none can be held."
        )
    rows = rows.set_index(points.numbers(rows["benchmark_id"]))
    return Levelled(definition, rows[_COLUMNS], rows[["held_run_id", "origin_id", "height_system_id"]])
