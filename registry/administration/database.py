"""Which database a command uses, and connections to it."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import quote, urlencode

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from registry.administration.local_server import LocalServer, default_home, wait_for_recovery
from registry.administration.requirements import refuse_transaction_pooler, require_utf8
from registry.administration.revisions import known_revisions
from registry.db.connection import SESSION_SETTINGS, Connection
from registry.errors import RegistryError

_IS_RECOVERING = re.compile(r"the database system is (in recovery|starting up|not yet accepting)")
_RECOVERY_S = 60
_MAY_LOCK = "SELECT has_function_privilege('pg_advisory_lock_shared(integer, integer)', 'EXECUTE')"


def schema_revision(connection: Connection) -> str | None:
    """The database's Alembic revision, or None if it holds no registry."""
    try:
        row = connection.execute("SELECT version_num FROM public.alembic_version").fetchone()
    except psycopg.errors.UndefinedTable:
        return None
    return row[0] if row else None


@dataclass(frozen=True)
class Database:
    """A registry's database. As text it names itself, without any password."""

    url: str = field(repr=False)
    local: LocalServer | None = None

    @classmethod
    def on(cls, server: LocalServer, name: str) -> "Database":
        return cls(server.url(name), server)

    @classmethod
    def at(cls, url: str) -> "Database":
        url = re.sub(r"^postgresql\+\w+:", "postgresql:", url.strip())
        try:
            parts = conninfo_to_dict(url)
        except psycopg.Error:
            parts = None
        # An unescaped @ or / in a password spills it into the other parts, which messages show.
        spilled = parts is not None and (
            any("@" in str(parts.get(key, "")) for key in ("host", "dbname"))
            or not re.fullmatch(r"[\d,]*", str(parts.get("port", "")))
        )
        if parts is None or spilled:
            raise RegistryError(
                "REGISTRY_URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
                "with special characters percent-encoded."
            )
        return cls(url)

    @classmethod
    def chosen(cls, *, demo: bool = False) -> "Database":
        """The demo's database, else that of REGISTRY_URL, else the local one."""
        if not demo and (url := os.environ.get("REGISTRY_URL")):
            return cls.at(url)
        return cls.on(LocalServer(default_home()), "demo" if demo else "registry")

    @property
    def name(self) -> str:
        parts = conninfo_to_dict(self.url)
        return str(parts.get("dbname") or parts.get("user") or "default")

    @property
    def url_without_password(self) -> str:
        parts = conninfo_to_dict(self.url)
        if not parts.keys() & {"password", "sslpassword"}:
            return self.url
        kept = {key: value for key, value in parts.items() if "password" not in key}
        return "postgresql://?" + urlencode(kept, quote_via=quote, safe="/")

    def own_server(self) -> LocalServer:
        if not self.local:
            raise RegistryError(
                "This command is for the local server, and REGISTRY_URL names another. Unset it."
            )
        return self.local

    def __str__(self) -> str:
        if self.local:
            return f'database "{self.name}" on the local server in {self.local.home}'
        parts = conninfo_to_dict(self.url)
        place = ":".join(str(parts[key]) for key in ("host", "port") if key in parts)
        return f'database "{self.name}" on {place or "the default server"}'

    def connect(self, *, write: bool = False) -> Connection:
        """A connection in autocommit mode. The local database is started and migrated first, as needed.

        With ``write``, the schema must be exactly this version's.
        """
        connection = self.connect_unchecked()
        try:
            found = schema_revision(connection)
            if self.local and found in (None, *known_revisions()[:-1]):
                found = self.upgrade()
            if write:
                refuse_transaction_pooler(connection, self._open)
            if found and write and connection.execute(_MAY_LOCK).fetchall() == [(True,)]:
                # An upgrade takes this lock alone, so the schema cannot change under a writer.
                connection.execute("SELECT pg_advisory_lock_shared(20009, 0)")
                found = schema_revision(connection)
            if found is None or write:
                check_schema(self, found)
        except BaseException:
            connection.close()
            raise
        return connection

    def connect_unchecked(self) -> Connection:
        """A connection whatever the schema, to an empty database too."""
        try:
            return self._open()
        except psycopg.OperationalError as error:
            refusal = RegistryError(f"Cannot connect to {self}: {str(error).strip()}")
        if not self.local:
            if _IS_RECOVERING.search(str(refusal)) and wait_for_recovery(self.url, _RECOVERY_S):
                with suppress(psycopg.OperationalError):
                    return self._open()
            raise refusal
        self.local.start()
        with self.local.lock(), psycopg.connect(self.local.url("postgres"), autocommit=True) as server:
            if not server.execute("SELECT FROM pg_database WHERE datname = %s", [self.name]).rowcount:
                server.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(self.name)))
        return self._open()

    def upgrade(self) -> str:
        """Migrate to this version's schema, and return its revision."""
        from registry.administration.migrate import upgrade
        from registry.administration.queue_schema import queue_is_current
        from registry.running.verdict import unjudged_runs

        with self.connect_unchecked() as connection:
            refuse_transaction_pooler(connection, self._open)
            found = schema_revision(connection)
            if found is None:
                require_utf8(connection)
            if (
                found == known_revisions()[-1]
                and queue_is_current(connection)
                and not unjudged_runs(connection)
            ):
                return found
        if found not in (None, *known_revisions()):
            check_schema(self, found)
        upgrade(self._open)
        return known_revisions()[-1]

    def _open(self) -> Connection:
        connection = psycopg.connect(
            self.url, autocommit=True, client_encoding="UTF8", fallback_application_name="height-registry"
        )
        connection.execute(SESSION_SETTINGS)
        return connection


def check_schema(database: Database, found: str | None) -> None:
    """Refuse a schema that is not exactly this version's."""
    known = known_revisions()
    if found is None:
        raise RegistryError(f"The {database} holds no registry yet. Create one with: registry db upgrade")
    if found not in known:
        raise RegistryError(
            f"The {database} has schema {found}, which is newer than this program's {known[-1]}. "
            "Nothing was written. Install the newer height-registry."
        )
    if found != known[-1]:
        raise RegistryError(
            f"The {database} has schema {found}, which is older than this program's {known[-1]}. "
            "Nothing was written. Back it up, and have its owner run: registry db upgrade"
        )
