"""Adding and removing schedules, and queueing a job once.

Parameters are resolved here and stored whole, since a worker on another machine cannot read the recipe's file.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from psycopg.types.json import Jsonb

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.publishing.gates import GATES, check_gates, published_runs
from registry.running.catalogue import load_job
from registry.running.recipes import resolve
from registry.scheduling.cron import Cron
from registry.wording import listing

_LONGEST_NAME = 100


def _parameters(job: str, given: Mapping[str, Any], recipe: str | None) -> Jsonb:
    return Jsonb(resolve(load_job(job), given, recipe).model_dump(mode="json"))


def queue_once(
    connection: Connection, job: str, given: Mapping[str, Any], recipe: str | None, revision: int | None
) -> int:
    """Leave a job for a worker, and return the task's number."""
    [(task_id,)] = connection.execute(
        "INSERT INTO core.task (job, recipe, parameters, revision, status) VALUES (%s, %s, %s, %s, 'queued')"
        " RETURNING task_id",
        [job, recipe, _parameters(job, given, recipe), revision],
    )
    return int(task_id)


def add_schedule(
    connection: Connection,
    name: str,
    cron: Cron,
    job: str,
    given: Mapping[str, Any],
    *,
    recipe: str | None = None,
    publish_in: str | None = None,
    gates: Sequence[str] = (),
) -> datetime:
    """Returns when it is first due."""
    if not 0 < len(name) <= _LONGEST_NAME or name != name.strip():
        raise RegistryError(
            f"{name!r} cannot name a schedule: use 1 to 100 characters, with no space at either end."
        )
    check_gates(gates)
    resolve(load_job(job), given, recipe).check_repeatable()
    if (publish_in is None) != (not gates):
        raise RegistryError(
            f"--publish-in and at least one --gate go together. The gates are: {listing(GATES)}."
        )
    if publish_in is not None and not load_job(job).gives_heights:
        raise RegistryError(f"--publish-in: the job {job} gives no heights to publish.")
    if publish_in is not None and not published_runs(connection, publish_in):
        raise RegistryError(
            f"No heights are published in {publish_in!r}. The first release defines a height system, and gates "
            "compare with it, so make that one with: registry publish"
        )
    [(now,)] = connection.execute("SELECT now()")
    first = cron.next_after(now)
    added = connection.execute(
        """INSERT INTO core.schedule (schedule, cron, timezone, job, recipe, parameters, publish_in, gates, next_at)
           VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT DO NOTHING""",
        [
            name,
            cron.expression,
            cron.timezone,
            job,
            recipe,
            _parameters(job, given, recipe),
            publish_in,
            [*gates],
            first,
        ],
    )
    if not added.rowcount:
        raise RegistryError(
            f"There is a schedule {name!r} already. To change it, remove it and add it again."
        )
    return first


def remove_schedule(connection: Connection, name: str) -> None:
    """Its tasks stay on record. One that waits is skipped, and one that runs publishes nothing."""
    with connection.transaction():
        removed = connection.execute(
            """UPDATE core.schedule SET removed_at = now()
               WHERE schedule = %s AND removed_at IS NULL RETURNING schedule_id""",
            [name],
        ).fetchone()
        if removed is None:
            known = [
                other for (other,) in connection.execute("SELECT schedule FROM analysis.schedule ORDER BY 1")
            ]
            raise RegistryError(
                f"There is no schedule {name!r}. The schedules are: {listing(known) or 'none'}."
            )
        connection.execute(
            """UPDATE core.task SET status = 'skipped', finished_at = now(), message = 'The schedule was removed.'
               WHERE schedule_id = %s AND finished_at IS NULL AND NOT core.task_is_alive(task_id)""",
            removed,
        )
