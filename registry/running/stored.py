"""A run as the database has it."""

from dataclasses import dataclass, fields
from typing import Any

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.running.job import Context, HeightDefinition


@dataclass(frozen=True)
class StoredRun:
    run_id: int
    job: str
    network: str | None
    revision: int
    parameters: dict[str, Any]
    inputs: dict[str, Any]
    summary: dict[str, Any]
    warnings: list[str]
    software_version: str
    heights: HeightDefinition | None

    def context(self, connection: Connection) -> Context:
        """The context that the run had, for computing it again."""
        return Context(connection, self.revision, dict(self.inputs), is_repeat=True)


def succeeded_run(connection: Connection, run_id: int) -> StoredRun:
    """The run of this number. One that has no results is refused."""
    columns = ", ".join(field.name for field in fields(StoredRun)[:-1])
    row = connection.execute(
        f"SELECT status, error, height_type, tide_system, epoch, datum, {columns} FROM analysis.run WHERE run_id = %s",
        [run_id],
    ).fetchone()
    if row is None:
        raise RegistryError(f"There is no run {run_id}. The view analysis.run lists them.")
    status, error, height_type, tide_system, epoch, datum, *rest = row
    if status != "succeeded":
        raise RegistryError(
            f"Run {run_id} has no results: " + (f"it failed. {error}" if error else "it is still running.")
        )
    rest.append(HeightDefinition(height_type, tide_system, epoch, datum) if height_type else None)
    return StoredRun(*rest)
