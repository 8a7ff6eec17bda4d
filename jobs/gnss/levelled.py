"""The levelled heights that a GNSS network is to hold: published ones, or those of a run."""

from dataclasses import dataclass

import pandas as pd

from registry.errors import RegistryError
from registry.publishing.releases import standing_releases
from registry.running.job import Context, HeightDefinition
from registry.running.stored import succeeded_run
from registry.wording import listing

from .points import Points

_COLUMNS = """
benchmark_id, method, height_m, height_sd_m, quality_class,
geopotential_mean_gpu, geopotential_zero_gpu, geopotential_free_gpu, geopotential_sd_gpu,
normal_height_mean_m, normal_height_zero_m, normal_height_free_m
"""
_SYSTEMS = "SELECT height_system, height_type, tide_system, epoch, datum FROM core.height_system ORDER BY 1"
_PUBLISHED = f"""
SELECT DISTINCT ON (benchmark_id) {_COLUMNS} FROM core.published_height
WHERE release_id = ANY (%(releases)s::integer[]) AND benchmark_id = ANY (%(ids)s::integer[])
ORDER BY benchmark_id, release_id DESC
"""
_OF_RUN = f"""
SELECT {_COLUMNS} FROM core.run_height WHERE run_id = %(run)s AND benchmark_id = ANY (%(ids)s::integer[])
ORDER BY benchmark_id
"""


@dataclass(frozen=True)
class Levelled:
    definition: HeightDefinition
    heights: pd.DataFrame
    """The columns of ``run_height``, indexed by the point's number."""


def height_systems(context: Context) -> dict[str, HeightDefinition]:
    return {name: HeightDefinition(*rest) for name, *rest in context.connection.execute(_SYSTEMS)}


def published_levelling(context: Context, points: Points, system: str) -> Levelled:
    systems = height_systems(context)
    if system not in systems:
        there = f"There are: {listing(systems)}." if systems else "Publish a levelling run first."
        raise RegistryError(f"There is no height system {system!r}. {there}")
    releases = standing_releases(context, system)
    rows = context.read(_PUBLISHED, releases=releases, ids=points.benchmark_id.tolist())
    return _levelled(points, f"The height system {system}", systems[system], rows)


def run_levelling(context: Context, points: Points, run_id: int) -> Levelled:
    run = succeeded_run(context.connection, context.pin("run:levelling", lambda: run_id))
    if run.heights is None:
        raise RegistryError(f"Run {run_id} is of the job {run.job}, which gives no heights.")
    rows = context.read(_OF_RUN, run=run_id, ids=points.benchmark_id.tolist())
    return _levelled(points, f"Run {run_id}", run.heights, rows)


def _levelled(points: Points, source: str, definition: HeightDefinition, rows: pd.DataFrame) -> Levelled:
    if definition.height_type in ("ellipsoidal", "dynamic"):
        raise RegistryError(
            f"{source} has {definition.height_type} heights, which a height reference surface does not give."
        )
    rows = rows[(rows["method"] == "levelling") & rows["height_m"].notna()]
    if rows.empty:
        raise RegistryError(
            f"{source} has no levelled height at any point of this network, so none can be held."
        )
    return Levelled(definition, rows.set_index(points.numbers(rows["benchmark_id"])))
