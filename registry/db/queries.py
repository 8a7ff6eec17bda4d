"""A user's own query, which may read and not write."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from psycopg import Column, errors

from registry.db.connection import Connection

Rows = list[tuple[Any, ...]]
_BATCH = 10_000
_NO_CURSOR = (errors.SyntaxError, errors.FeatureNotSupported, errors.InvalidCursorDefinition)


def read_only(
    connection: Connection, query: str, parameters: Mapping[str, Any] | Sequence[Any] | None = None
) -> tuple[list[Column], Rows]:
    with connection.transaction(force_rollback=True):
        connection.execute("SET TRANSACTION READ ONLY")
        # A prepared statement is a single one, so the query cannot end the transaction and go on.
        cursor = connection.execute(query.encode(), parameters, prepare=True)
        columns = cursor.description or []
        return columns, cursor.fetchall() if columns else []


@contextmanager
def in_batches(connection: Connection, query: str) -> Iterator[tuple[list[Column], Iterator[Rows]]]:
    """The same, with only some rows in memory at a time."""
    with connection.transaction(force_rollback=True), connection.cursor("rows") as cursor:
        connection.execute("SET TRANSACTION READ ONLY; SET LOCAL cursor_tuple_fraction = 1")
        with suppress(*_NO_CURSOR), connection.transaction():
            cursor.execute(query.encode())
        if cursor.description is None:
            # EXPLAIN and SHOW can have no cursor.
            columns, rows = read_only(connection, query)
            yield columns, iter([rows])
        else:
            yield cursor.description, iter(lambda: cursor.fetchmany(_BATCH), [])
