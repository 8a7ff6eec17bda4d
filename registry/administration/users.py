"""Logins for people and programs. Each has one of the registry's three roles."""

from psycopg import sql

from registry.db.connection import Connection
from registry.errors import RegistryError

ROLES = ("registry_reader", "registry_analyst", "registry_operator")
READER_TIMEOUT_S = 60

_LONGEST_NAME_BYTES = 63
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

    with connection.transaction():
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
            execute("REVOKE {} FROM {login}", sql.SQL(", ").join(map(sql.Identifier, existing[1])))
        execute("GRANT {} TO {login}", sql.Identifier(role))
        if password is not None:
            hashed = connection.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256")
            execute("ALTER ROLE {login} PASSWORD {}", hashed.decode())
        # Settings do not pass from a role to its members, so each login needs its own.
        if timeout_s:
            execute("ALTER ROLE {login} SET statement_timeout = {}", f"{timeout_s}s")
        else:
            execute("ALTER ROLE {login} RESET statement_timeout")
    return existing is None
