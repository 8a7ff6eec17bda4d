"""Logins for people and programs. Each has one of the registry's three roles."""

from collections.abc import Iterator
from contextlib import contextmanager

from psycopg import errors, sql

from registry.db.connection import Connection
from registry.errors import RegistryError

ROLES = ("registry_reader", "registry_analyst", "registry_operator")
READER_TIMEOUT_S = 60

_LONGEST_NAME_BYTES = 63
_GRANTS = """
SELECT roleid::regrole::text, pg_get_userbyid(grantor) FROM pg_auth_members
WHERE member = (SELECT oid FROM pg_roles WHERE rolname = %s) AND roleid::regrole::text = ANY (%s)
"""
_OTHER_WAYS = """
SELECT pg_get_userbyid(roleid) FROM pg_auth_members
WHERE member = (SELECT oid FROM pg_roles WHERE rolname = %s) AND pg_has_role(roleid, %s, 'MEMBER')
"""
_EXISTING = """
SELECT rolsuper OR rolcreaterole OR NOT rolcanlogin OR pg_has_role(oid, (SELECT nspowner FROM pg_namespace
                                                                         WHERE nspname = 'core'), 'MEMBER'),
       ARRAY(SELECT roleid::regrole::text FROM pg_auth_members
             WHERE member = pg_roles.oid AND roleid::regrole::text = ANY (%s))
FROM pg_roles WHERE rolname = %s
"""


def add_user(
    connection: Connection,
    name: str,
    role: str,
    *,
    password: str | None = None,
    timeout_s: int | None = None,
    replace: bool = False,
) -> bool:
    """Create a login, or with ``replace`` change one of the registry's. Returns whether it is new.

    The password is hashed here, so that it reaches neither the server nor its log.
    """
    if not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES or name != name.strip() or not name.isprintable():
        raise RegistryError(f"{name!r} cannot name a login: use 1 to 63 bytes, with no space at either end.")
    if password is not None and (not password or "\0" in password):
        raise RegistryError("The password is empty, or holds a zero byte.")
    if timeout_s is None:
        timeout_s = READER_TIMEOUT_S if role == "registry_reader" else 0
    login = sql.Identifier(name)

    def execute(statement: str, *values: object) -> None:
        connection.execute(sql.SQL(statement).format(*values, login=login))

    with _naming_the_missing_right(connection), connection.transaction():
        existing = connection.execute(_EXISTING, [list(ROLES), name]).fetchone()
        if existing is None:
            execute("CREATE ROLE {login} LOGIN")
        elif existing[0] or not existing[1]:
            raise RegistryError(
                f"The server has a role {name!r} that is no user of the registry. Choose another name."
            )
        elif not replace:
            raise RegistryError(f"The user {name!r} exists. To change its role or password, pass --replace.")
        else:
            _revoke_all(connection, name)
        execute("GRANT {} TO {login}", sql.Identifier(role))
        for higher in ROLES[ROLES.index(role) + 1 :]:
            for (way,) in connection.execute(_OTHER_WAYS, [name, higher]):
                raise RegistryError(
                    f"Nothing was changed: {name!r} would keep the rights of {higher}, as a member of {way}. "
                    "Revoke that first."
                )
        if password is not None:
            hashed = connection.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256")
            execute("ALTER ROLE {login} PASSWORD {}", hashed.decode())
        # Settings do not pass from a role to its members, so each login needs its own.
        if timeout_s:
            execute("ALTER ROLE {login} SET statement_timeout = {}", f"{timeout_s}s")
        else:
            execute("ALTER ROLE {login} RESET statement_timeout")
    return existing is None


def _revoke_all(connection: Connection, name: str) -> None:
    """From PostgreSQL 16 on, a role can be granted by several, and each grant must be revoked in its grantor's name."""
    for role, grantor in connection.execute(_GRANTS, [name, list(ROLES)]).fetchall():
        statement = "REVOKE {} FROM {}" + " GRANTED BY {}" * (connection.info.server_version >= 160000)
        try:
            connection.execute(sql.SQL(statement).format(*map(sql.Identifier, (role, name, grantor))))
        except errors.InsufficientPrivilege:
            raise RegistryError(
                f"Nothing was changed: {grantor} granted {role} to {name!r}, and this login may not take that back. "
                f"Log in as {grantor} or as a superuser."
            ) from None


@contextmanager
def _naming_the_missing_right(connection: Connection) -> Iterator[None]:
    try:
        yield
    except errors.InsufficientPrivilege as error:
        said = " ".join(filter(None, [f"{error.diag.message_primary}.", error.diag.message_detail]))
        raise RegistryError(f"This login may not do that: {said} {admin_advice(connection)}") from None


def admin_advice(connection: Connection) -> str:
    login = sql.Identifier(connection.info.user).as_string()
    return (
        "Managing users takes CREATEROLE and, from PostgreSQL 16 on, the ADMIN OPTION on each role concerned. "
        f"A superuser gives that with: GRANT {', '.join(ROLES)} TO {login} WITH ADMIN OPTION"
    )
