"""Publishing mean sea level. The rules are the database's: see ``schema/functions/sea_level.sql``."""

from registry.db.connection import Connection
from registry.publishing.approvals import check_approved
from registry.publishing.dependents import doubt_warnings, newly_in_doubt
from registry.publishing.doubts import doubts_of_run
from registry.running.stored import succeeded_run

_GAUGES = "SELECT gauge FROM core.current_sea_level WHERE release_id = %s ORDER BY 1"


def is_of_sea_level(connection: Connection, run_id: int) -> bool:
    return bool(
        connection.execute("SELECT FROM core.run WHERE run_id = %s AND job = 'sea-level'", [run_id]).rowcount
    )


def publish_sea_level(
    connection: Connection,
    run_id: int,
    system: str,
    release: str,
    note: str | None = None,
    *,
    dry_run: bool = False,
) -> tuple[list[str], list[str]]:
    """Returns the gauges that readers get, and warnings."""
    run = succeeded_run(connection, run_id)
    warnings = check_approved(connection, system, run_id, dry_run=dry_run)
    with connection.transaction(force_rollback=dry_run):
        [(release_id,)] = connection.execute(
            "SELECT core.publish_sea_level(%s::integer, %s, %s, %s)", [run_id, system, release, note]
        )
        gauges = [name for (name,) in connection.execute(_GAUGES, [release_id])]
        warnings += [*doubts_of_run(connection, run), *doubt_warnings(newly_in_doubt(connection))]
    return gauges, warnings
