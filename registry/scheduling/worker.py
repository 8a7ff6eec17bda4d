"""A worker: procrastinate's, which takes tasks from the queue, and beside it a loop that fills the queue.

That loop is no periodic task of procrastinate's, since it must go on while every worker is busy.
"""

import asyncio
import logging
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import procrastinate
import psycopg
from procrastinate.exceptions import ConnectorException
from procrastinate.manager import JobManager

from registry.administration.database import Database, check_schema
from registry.administration.queue_schema import queue_is_current
from registry.db.connection import SESSION_SETTINGS
from registry.errors import RegistryError
from registry.scheduling.dispatch import AsyncConnection, add_due_tasks, unsent_tasks

_ROUND_S = 0.5
_HEARTBEAT_S = 1
# Taking a live worker for dead does no harm: its task's lock keeps a second process out.
_STALLED_AFTER_S = 5
_RECONNECT_S = 2
_OUTCOME = """
SELECT concat('Task ', task_id, ' (', concat_ws(', ', schedule, job), ') ',
              CASE WHEN finished_at IS NULL THEN 'was interrupted, and is queued again' ELSE status END,
              ' as run ' || run_id, ', published as release ' || release, '.', ' ' || message)
FROM analysis.task WHERE task_id = %s
"""


async def _configure(connection: AsyncConnection) -> None:
    await connection.execute(f"{SESSION_SETTINGS}; SET search_path = queue")
    await connection.commit()


class _PatientManager(JobManager):
    async def update_heartbeat(self, worker_id: int) -> None:
        """After one heartbeat that fails, procrastinate would send no more until the task in hand has ended."""
        with suppress(ConnectorException):
            await super().update_heartbeat(worker_id)


class Worker:
    """``say`` gets a line for each thing that happens. With ``once``, it ends when the queue is empty."""

    def __init__(self, database: Database, say: Callable[[str], None], *, once: bool = False) -> None:
        self._database, self._say, self._once = database, say, once
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._stopping = asyncio.Event()
        self._has_dispatched = False

    def run(self) -> None:
        """Work until SIGINT or SIGTERM, and then finish the task in hand. Outlasts a loss of the server."""
        self._check_database()
        # A lost connection is reported here in a line, and by these libraries in a traceback.
        for library in ("procrastinate", "psycopg", "asyncio"):
            logging.getLogger(library).setLevel(
                logging.INFO if os.environ.get("REGISTRY_DEBUG") else logging.CRITICAL
            )
        asyncio.run(self._keep_working())

    def _check_database(self) -> None:
        if self._database.local:
            self._database.upgrade()
        with self._database.connect(write=True) as connection:
            connection.execute("UPDATE core.task SET status = status WHERE false")  # Only operators may.
            if not queue_is_current(connection):
                raise RegistryError(
                    f"The queue in {self._database} is for another version of procrastinate. Install the same one "
                    "for all workers, and have the database's owner run: registry db upgrade"
                )

    def _stop(self) -> None:
        self._say("Stopping after the task in hand. A second signal stops at once.")
        self._stopping.set()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)

    async def _keep_working(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, self._stop)
        self._say(f"Worker {self._name} is working for {self._database}.")
        while not self._stopping.is_set():
            try:
                await self._work()
            except (ConnectorException, psycopg.Error) as error:
                cause = str(error.__cause__ or error).partition("\n")[0]
                self._say(f"The database does not answer as it should: {cause}. Trying again.")
                if (server := self._database.local) and server.has_crashed():
                    await asyncio.to_thread(server.start)
            await self._pause(_RECONNECT_S)

    async def _pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stopping.wait(), seconds)

    async def _work(self) -> None:
        """Until told to stop, or until either half fails."""
        connector = procrastinate.PsycopgConnector(
            conninfo=self._database.url,
            kwargs={"client_encoding": "UTF8", "fallback_application_name": "height-registry worker"},
            configure=_configure,
            min_size=2,
            timeout=_STALLED_AFTER_S,
        )
        # A pool would take half a minute to report a server that is down.
        await (await psycopg.AsyncConnection.connect(self._database.url, connect_timeout=10)).close()
        app = procrastinate.App(connector=connector)
        app.job_manager = _PatientManager(connector=connector)

        @app.task(name="registry.task")
        async def carry_out(task_id: int) -> None:
            await self._carry_out(connector, task_id)

        async with app.open_async():
            taking = asyncio.create_task(
                app.run_worker_async(
                    delete_jobs="always",
                    install_signal_handlers=False,
                    update_heartbeat_interval=_HEARTBEAT_S,
                    fetch_job_polling_interval=1,
                )
            )
            try:
                while not (self._stopping.is_set() or taking.done()):
                    async with connector.pool.connection() as connection:
                        await self._dispatch(connection, app, carry_out)
                    await self._pause(_ROUND_S)
            finally:
                taking.cancel()
                with suppress(asyncio.CancelledError):
                    await taking

    async def _dispatch(self, connection: AsyncConnection, app: procrastinate.App, task: Any) -> None:
        async def value(query: str, *parameters: Any) -> Any:
            [(found,)] = await (await connection.execute(query, parameters)).fetchall()
            return found

        if not await value(
            "SELECT pg_try_advisory_xact_lock_shared(20009, 0) AND pg_try_advisory_xact_lock(20011, 0)"
        ):
            return
        check_schema(self._database, await value("SELECT version_num FROM public.alembic_version"))
        if not (self._once and self._has_dispatched):
            for warning in await add_due_tasks(connection):
                self._say(warning)
        self._has_dispatched = True
        for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=_STALLED_AFTER_S):
            task_id = job.task_kwargs["task_id"]
            if not await value("SELECT core.task_is_alive(%s::integer)", task_id):
                await app.job_manager.retry_job(job)
                self._say(f"Task {task_id} has lost its worker, and is queued again.")
        for task_id in await unsent_tasks(connection):
            await task.configure(connection=connection).defer_async(task_id=task_id)
        if self._once and not await value("SELECT EXISTS (SELECT FROM core.task WHERE finished_at IS NULL)"):
            self._stopping.set()

    async def _carry_out(self, connector: procrastinate.PsycopgConnector, task_id: int) -> None:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "registry.scheduling.execution", str(task_id), self._name),
            stdin=asyncio.subprocess.PIPE,
            env={**os.environ, "REGISTRY_URL": self._database.url},
            start_new_session=True,  # Ctrl-C is for the worker alone.
        )
        has_died = await process.wait()
        async with connector.pool.connection() as connection:
            [(outcome,)] = await (await connection.execute(_OUTCOME, [task_id])).fetchall()
        self._say(outcome)
        if has_died:
            await self._pause(1)
