"""Running a job: record it, compute, and store all of its results or none."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import psycopg
from psycopg.types.json import Json, Jsonb

from registry.db import bulk
from registry.db.connection import Connection, explain
from registry.errors import OUT_OF_MEMORY, RegistryError
from registry.json_values import plain
from registry.running.catalogue import load_job
from registry.running.job import Context, Job, JobParameters, P, Result
from registry.running.recipes import resolve
from registry.running.verdict import Verdict, store_verdict

_UNLOCK = "SELECT pg_advisory_unlock(20008, %s::integer)"


@dataclass(frozen=True)
class FinishedRun:
    run_id: int
    revision: int
    summary: dict[str, Any]
    warnings: list[str]
    verdict: Verdict

    def fields(self, database: object) -> dict[str, Any]:
        """What ``--json`` prints, and Python gets."""
        own = {"run_id": self.run_id, "revision": self.revision, "verdict": self.verdict.level}
        return {**own, **self.summary, "warnings": self.warnings, "database": str(database)}


def compute(job: Job[P], context: Context, parameters: P) -> Result:
    """Compute without the means to write."""
    with context.connection.transaction():
        context.connection.execute("SET TRANSACTION READ ONLY")
        return job.compute(context, parameters)


def run_job(
    connection: Connection,
    name: str,
    given: Mapping[str, Any],
    *,
    recipe: str | None = None,
    revision: int | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> FinishedRun:
    """Run a job on a revision, by default the latest. A failure is recorded, and raised again."""
    parameters = resolve(load_job(name), given, recipe)
    return run_resolved(connection, name, parameters, recipe=recipe, revision=revision, progress=progress)


def run_resolved(
    connection: Connection,
    name: str,
    parameters: JobParameters,
    *,
    recipe: str | None = None,
    revision: int | None = None,
    progress: Callable[[str], None] = lambda step: None,
    when_storing: Callable[[int], None] = lambda run_id: None,
) -> FinishedRun:
    """The same with the parameters settled, so that ``recipe`` only names where they came from.

    ``when_storing`` is called in the transaction that stores the results, so it stands or falls with them.
    """
    job = load_job(name)
    stored = parameters.model_dump(mode="json")
    network = stored.get("network")
    [(run_id, read_revision)] = connection.execute(
        "SELECT * FROM core.start_run(%s, %s, %s::integer, %s, %s, %s)",
        [
            name,
            ", ".join(network) if isinstance(network, list) else network,
            revision,
            recipe,
            Jsonb(stored),
            version("height-registry"),
        ],
    )
    context = Context(connection, read_revision, progress=progress)
    try:
        result = compute(job, context, parameters)
        progress("Storing the results")
        with connection.transaction():
            _store(context, run_id, result)
            verdict = store_verdict(connection, run_id)
            when_storing(run_id)
        with suppress(psycopg.Error):
            connection.execute(_UNLOCK, [run_id])
        for fault in verdict.faults:
            context.warn(fault.sentence)
        return FinishedRun(run_id, read_revision, plain(result.summary), context.warnings, verdict)
    except BaseException as error:
        error.add_note(f"Run {run_id} {_end_after(error, context, run_id)}.")
        raise


def _end_after(error: BaseException, context: Context, run_id: int) -> str:
    """Record the failure, and say what became of the run. Ctrl-C may have come just after COMMIT."""
    connection = context.connection
    with suppress(psycopg.Error):
        connection.execute(
            "SELECT core.finish_run(%s, %s, %s)", [run_id, failure_reason(error), context.warnings]
        )
    try:
        connection.execute(_UNLOCK, [run_id])
        [(status,)] = connection.execute("SELECT status FROM core.run WHERE run_id = %s", [run_id])
    except psycopg.Error:
        # Without its connection the run has lost its lock, and counts as failed unless COMMIT got through.
        return "is in analysis.run, with all its results or none"
    return "was stored" if status == "succeeded" else "failed, and has no results"


def _store(context: Context, run_id: int, result: Result) -> None:
    definition = list(asdict(result.heights).values()) if result.heights else [None] * 4
    inputs, summary = Jsonb(plain(context.inputs)), Json(plain(result.summary))
    columns = Jsonb({table: list(rows.columns) for table, rows in result.tables.items()})
    context.connection.execute(
        "SELECT core.finish_run(%s, NULL, %s, %s, %s, %s, %s, %s, %s, %s, %s)",
        [run_id, context.warnings, inputs, sorted(context.subjects), summary, *plain(definition), columns],
    )
    for table, rows in result.tables.items():
        bulk.write(context.connection, table, rows.assign(run_id=run_id))


def failure_reason(error: BaseException) -> str:
    if isinstance(error, psycopg.Error):
        return explain(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    if isinstance(error, KeyboardInterrupt):
        return "The run was interrupted."
    return str(error) if isinstance(error, RegistryError) else f"{type(error).__name__}: {error}"
