"""A second person's approval. The database enforces it: see ``schema/functions/approvals.sql``."""

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.publishing.doubts import doubts_of_run
from registry.running.stored import succeeded_run

_GRID = "SELECT grid_id FROM core.grid WHERE name = %s AND version = %s"


def require_approval(connection: Connection, system: str, *, is_needed: bool) -> list[str]:
    connection.execute("SELECT core.require_approval(%s, %s)", [system, is_needed])
    is_known = connection.execute("SELECT FROM api.event WHERE height_system = %s LIMIT 1", [system]).rowcount
    return [] if is_known else [f"Nothing is published in a system named {system!r} yet. Is it spelt right?"]


def approve(
    connection: Connection, run_id: int | None, grid: str | None, note: str | None
) -> tuple[str, list[str]]:
    """Returns what was approved, in words, and the doubts that whoever publishes it will be told."""
    from registry.db.grids import stored_grid

    if grid is not None:
        found = stored_grid(connection, grid)
        if (run_id := found.run_id) is None:
            connection.execute(f"SELECT core.approve(NULL, ({_GRID}), %s)", [found.name, found.version, note])
            return f"the grid {found.label}", []
    assert run_id is not None
    run = succeeded_run(connection, run_id)
    connection.execute("SELECT core.approve(%s::integer, NULL, %s)", [run_id, note])
    return f"run {run_id}", list(doubts_of_run(connection, run))


def check_approved(connection: Connection, system: str, run_id: int, *, dry_run: bool) -> list[str]:
    """Refuse before the work is done, and not only at the commit. A dry run gets a warning instead."""
    [(lack,)] = connection.execute("SELECT core.lacking_approval(%s, %s::integer, NULL)", [system, run_id])
    if lack and not dry_run:
        raise RegistryError(lack)
    return [lack] if lack else []
