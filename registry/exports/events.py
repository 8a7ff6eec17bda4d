"""The moves that a run found, as a file for ``import events``."""

from pathlib import Path

from registry.db import bulk
from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.formats.tables.writer import write_table
from registry.running.stored import StoredRun, succeeded_run

# Marks are named as they are today, since the file is imported today.
_PROPOSED = """
SELECT benchmark, 'moved' AS event, to_char(proposed.date, 'YYYY-MM-DD') AS date, reason
FROM core.run_movement_event AS proposed
JOIN core.benchmark ON benchmark.benchmark_id = core.survivor(proposed.benchmark_id)
WHERE run_id = %s AND NOT is_recorded ORDER BY benchmark, proposed.date
"""
_LATEST = "SELECT max(run_id) FROM core.run WHERE job = 'movement' AND status = 'succeeded'"


def write_events(connection: Connection, run_id: int | None, path: Path) -> tuple[StoredRun, int, int]:
    """By default of the latest run. Returns the run, how many events it wrote, and of how many marks."""
    if run_id is None:
        [(run_id,)] = connection.execute(_LATEST)
    if run_id is None:
        raise RegistryError("No run has proposed events. Make one with registry movement --network NAME.")
    run = succeeded_run(connection, run_id)
    if run.job != "movement":
        raise RegistryError(
            f"Run {run_id} is of the job {run.job}. Events are proposed by registry movement."
        )
    rows = bulk.read(connection, _PROPOSED, [run_id])
    write_table(path, rows)
    return run, len(rows), rows["benchmark"].nunique()
