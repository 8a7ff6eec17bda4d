"""A connection's settings, and its errors in words."""

from typing import Any, TypeAlias

import psycopg

Connection: TypeAlias = psycopg.Connection[tuple[Any, ...]]

POSTGIS_SCHEMA = """(
    SELECT coalesce(min(extnamespace::regnamespace::text), 'public') FROM pg_extension WHERE extname = 'postgis'
)"""
SEARCH_PATH = f"SELECT set_config('search_path', concat('public, ', {POSTGIS_SCHEMA}), false)"
# Revisions and publications wait for a lock and must then see what its last holder wrote.
# The server is to notice a dead client or machine soon, since the locks that it held say that its run is alive.
SESSION_SETTINGS = f"""
SET default_transaction_isolation = 'read committed'; SET jit = off;
SET DateStyle = ISO; SET IntervalStyle = postgres; SET extra_float_digits = 1; SET standard_conforming_strings = on;
{SEARCH_PATH};
SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
SELECT set_config('client_connection_check_interval', '1s', false) WHERE version() !~* 'windows|mingw|visual c'
"""


def explain(error: psycopg.Error) -> str:
    """A database error in words for the user."""
    said = error.diag
    message = " ".join(filter(None, [said.message_primary or str(error).strip(), said.message_hint]))
    if isinstance(error, psycopg.errors.InsufficientPrivilege):
        return (
            f"This login may not do that: {message}. The schema api needs the role registry_reader, other data and "
            "grids registry_analyst, changes registry_operator, and the schema its owner."
        )
    if isinstance(error, psycopg.errors.ProgramLimitExceeded) and "index row" in message:
        return "A name is too long for the database to index. Keep it under 600 characters."
    if isinstance(error, psycopg.errors.RaiseException):
        return message
    if isinstance(error, psycopg.OperationalError) and (error.sqlstate or "57P").startswith("57P"):
        cause = message.partition("\n")[0]
        return f"The connection to the database was lost ({cause}). A change is stored whole or not at all."
    return f"The database said: {message}"
