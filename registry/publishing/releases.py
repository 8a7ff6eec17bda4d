"""Publishing and withdrawing. The rules are the database's: see ``schema/functions/releases.sql``."""

from dataclasses import dataclass
from typing import Any

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.publishing.doubts import doubts_of_moved_marks, doubts_of_run, restored_levelling
from registry.publishing.withdrawn_inputs import checked_inputs, releases_on_withdrawn_inputs
from registry.running.job import Context
from registry.running.stored import succeeded_run
from registry.wording import counted, listing

_COUNTS = """
SELECT count(*), count(*) FILTER (WHERE height_m IS NULL),
       (SELECT count(*) FROM core.run_height WHERE run_id = %(run)s),
       (SELECT count(*) FROM core.current_height
        WHERE height_system_id = (SELECT height_system_id FROM core.release WHERE release_id = %(release)s)
          AND release_id <> %(release)s)
FROM core.published_height WHERE release_id = %(release)s
"""
_SHARES_A_BENCHMARK = """
SELECT EXISTS (
    SELECT FROM core.published_height AS old JOIN core.run_height AS new USING (benchmark_id)
    WHERE run_id = %(run)s AND release_id < %(release)s AND release_id NOT IN (SELECT release_id FROM core.withdrawal)
      AND height_system_id = (SELECT height_system_id FROM core.release WHERE release_id = %(release)s)
      AND coalesce(new.height_m - old.height_m, new.geopotential_mean_gpu - old.geopotential_mean_gpu) IS NOT NULL
)
"""
_STANDING = """
SELECT release_id FROM core.release JOIN core.height_system USING (height_system_id)
WHERE height_system = %s AND release_id NOT IN (SELECT release_id FROM core.withdrawal) ORDER BY 1
"""
_BOUNDARY = """
SELECT inside_benchmark, outside_benchmark, step_m FROM analysis.release_boundary
WHERE height_system = %s AND release = %s AND step_m IS NOT NULL ORDER BY abs(step_m) DESC, id
"""


@dataclass(frozen=True)
class Publication:
    release_id: int
    heights: int
    left_out: int
    """Benchmarks of the run that lie outside the region, have no value, or keep a levelled height."""
    kept: int
    """Heights of earlier releases that stay current."""
    boundary: list[dict[str, Any]]
    """The steps at the edge of the region, the largest first."""
    warnings: list[str]


def publish(
    connection: Connection,
    run_id: int,
    system: str,
    release: str,
    *,
    region: Any = None,
    note: str | None = None,
    replace_levelled: bool = False,
) -> Publication:
    """Publish a run's heights. ``region`` is a Shapely polygon in longitude and latitude."""
    run = succeeded_run(connection, run_id)
    with connection.transaction():
        [(release_id,)] = connection.execute(
            "SELECT core.publish(%s::integer, %s, %s, ST_GeomFromWKB(%s::bytea, 4258), %s, %s)",
            [run_id, system, release, None if region is None else region.wkb, note, replace_levelled],
        )
        warnings = checked_inputs(connection, run_id)
        which = {"run": run_id, "release": release_id}
        [(heights, unplaced, in_run, kept)] = connection.execute(_COUNTS, which)
        stands_apart = kept and connection.execute(_SHARES_A_BENCHMARK, which).fetchone() == (False,)
        steps = connection.execute(_BOUNDARY, [system, release]).fetchall() if region is not None else []
    if (leads_to := run.summary.get("surface_system") or system).casefold() != system.casefold():
        warnings.append(f"The surface of run {run_id} leads to {leads_to}, and not to {system}.")
    warnings += [*doubts_of_run(connection, run), *doubts_of_moved_marks(connection, release_id)]
    if restored := restored_levelling(connection, release_id):
        warnings.append(
            f"Levelled heights come back at {listing(restored)}, where heights from GNSS had replaced them."
        )
    if unplaced:
        warnings.append(
            f"{counted(unplaced, 'benchmark has', 'benchmarks have')} no position. "
            "Each is published with a geopotential number but no height_m."
        )
    if stands_apart:
        warnings.append(
            f"Run {run_id} shares no benchmark with the heights of {system}, so nothing shows that it has their datum."
        )
    elif region is not None and kept and not steps:
        warnings.append(
            f"No levelling of run {run_id} joins a new height to an old one, so the step at the boundary is unknown."
        )
    boundary = [{"inside_benchmark": a, "outside_benchmark": b, "step_m": step} for a, b, step in steps]
    return Publication(release_id, heights, in_run - heights, kept, boundary, warnings)


def publish_surface(
    connection: Connection, name: str, system: str, release: str, note: str | None = None
) -> tuple[str, int, list[str]]:
    """Publish a grid for the functions in ``api``. Returns its name and version, and warnings."""
    from registry.db.grids import stored_grid

    grid = stored_grid(connection, name)
    if own := grid.system_other_than(system):
        raise RegistryError(
            f"The grid {grid.name} does not fit the height system {system}: its height system is {own}, not {system}."
        )
    warnings = []
    if grid.run_id:
        run = succeeded_run(connection, grid.run_id)
        warnings = [*checked_inputs(connection, run.run_id), *doubts_of_run(connection, run)]
    connection.execute(
        "SELECT core.publish_surface(%s, %s::integer, %s, %s, %s)",
        [grid.name, grid.version, system, release, note],
    )
    warnings += grid.frame_warnings()
    if grid.height_system and grid.height_system.casefold() != system.casefold():
        warnings.append(
            f"{grid.label} was fitted to heights in {grid.height_system}, and readers are told {system}."
        )
    return grid.name, grid.version, warnings


def surface_of_run(connection: Connection, run_id: int) -> str | None:
    """NAME@VERSION of the grid of a run that gave no heights."""
    query = """SELECT name || '@' || version FROM core.grid JOIN core.run USING (run_id)
               WHERE run_id = %s AND height_type IS NULL"""
    return next((label for (label,) in connection.execute(query, [run_id])), None)


def standing_releases(context: Context, system: str) -> list[int]:
    """The releases of a system that were not withdrawn when the run was made, the oldest first."""
    context.depends_on(f"system:{system}")
    releases: list[int] = context.pin(
        f"releases:{system}",
        lambda: [number for (number,) in context.connection.execute(_STANDING, [system])],
    )
    return releases


def withdraw(connection: Connection, system: str, release: str, reason: str) -> list[str]:
    """Withdraw a release of heights or of a surface, and return warnings."""
    [(was_surface,)] = connection.execute(
        "SELECT core.withdraw_surface(%s, %s, %s)", [system, release, reason]
    )
    if not was_surface:
        connection.execute("SELECT core.withdraw(%s, %s, %s)", [system, release, reason])
    resting = listing(releases_on_withdrawn_inputs(connection))
    return [f"These releases rest on what is withdrawn, and stay published: {resting}."] if resting else []
