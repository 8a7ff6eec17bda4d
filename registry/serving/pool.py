"""The part of asyncpg's pool that tipg calls, on psycopg, so that REGISTRY_URL means what it does elsewhere."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import psycopg
from psycopg.rows import dict_row
from psycopg_pool import AsyncConnectionPool

from registry.administration.users import READER_TIMEOUT_S
from registry.db.connection import SESSION_SETTINGS

POOL_OPTIONS: dict[str, Any] = {
    "kwargs": {
        "autocommit": True,
        "client_encoding": "UTF8",
        "fallback_application_name": "height-registry serve",
    },
    "min_size": 1,
    "max_size": 8,
    "timeout": 10,
    "open": False,
}
"""For this pool, and for that of the site's threads."""
_DEFAULT_TIMEOUT = f"""
SELECT set_config('statement_timeout', '{READER_TIMEOUT_S}s', false) WHERE current_setting('statement_timeout') = '0'
"""


class _Snapshot:
    def __init__(self, connection: psycopg.AsyncConnection[Any]) -> None:
        self._cursor = psycopg.AsyncRawCursor(connection, row_factory=dict_row)

    async def fetch(self, query: str, *parameters: Any) -> list[dict[str, Any]]:
        if "\0" in query:
            raise ValueError("The request holds a zero byte.")
        # Binary results need the extended protocol, in which a query is a single statement.
        return await (await self._cursor.execute(query.encode(), parameters, binary=True)).fetchall()

    async def fetchval(self, query: str, *parameters: Any) -> Any:
        [row] = await self.fetch(query, *parameters)
        return next(iter(row.values()))


async def _configure(connection: psycopg.AsyncConnection[Any]) -> None:
    await connection.execute(f"{SESSION_SETTINGS}; SET timezone = 'UTC'; {_DEFAULT_TIMEOUT}")
    await connection.set_isolation_level(psycopg.IsolationLevel.REPEATABLE_READ)
    await connection.set_read_only(True)


class ReaderPool:
    def __init__(self, url: str) -> None:
        self.connections: AsyncConnectionPool = AsyncConnectionPool(
            url, configure=_configure, check=AsyncConnectionPool.check_connection, **POOL_OPTIONS
        )

    @asynccontextmanager
    async def acquire(self) -> AsyncIterator[_Snapshot]:
        """One read-only snapshot for a whole request, so that its count and its rows are of the same release."""
        async with self.connections.connection() as connection, connection.transaction(force_rollback=True):
            yield _Snapshot(connection)
