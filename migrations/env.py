"""Alembic's entry point, for ``registry db upgrade`` and for plain ``alembic``."""

from typing import Any

from alembic import context, util

from registry.administration.database import Database
from registry.administration.migrate import PRELUDE, STORED_SRID, fitted_to_database, migrating
from registry.administration.queue_schema import queue_sql
from registry.administration.revisions import known_revisions
from registry.db.connection import POSTGIS_SCHEMA
from registry.errors import RegistryError

_COMMAND = context.config.cmd_opts.cmd[0].__name__ if context.config.cmd_opts else "upgrade"
_ONLY_AS_WRITTEN = f"""
DO $$ BEGIN IF ({STORED_SRID}) <> 4258 OR {POSTGIS_SCHEMA} <> 'public' THEN
    RAISE EXCEPTION 'This script is for a registry in ETRS89, with PostGIS in public. Use: registry db upgrade';
END IF; END $$;
"""


def _number(_: Any, __: Any, scripts: list[Any]) -> None:
    scripts[0].rev_id = f"{int(known_revisions()[-1]) + 1:04}"


def _without_a_database(**options: Any) -> None:
    context.configure(dialect_name="postgresql", version_table_schema="public", **options)


def _print_sql() -> None:
    _without_a_database()
    migration = context.get_context()
    # Revisions hand whole scripts to the driver, which Alembic's stand-in for a connection lacks.
    migration.connection.exec_driver_sql = lambda script, **_: migration.impl.static_output(script)  # type: ignore[union-attr,method-assign]
    with context.begin_transaction():
        migration.impl.static_output(PRELUDE + _ONLY_AS_WRITTEN)
        context.run_migrations()
        migration.impl.static_output(queue_sql())


def _on(connection: Any) -> None:
    context.configure(connection=connection, version_table_schema="public")
    with fitted_to_database(connection, context.config.attributes.get("srid")), context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    _on(context.config.attributes["connection"])
elif _COMMAND == "revision":
    _without_a_database(process_revision_directives=_number, as_sql=True, starting_rev=known_revisions()[-1])
    context.run_migrations()
elif context.is_offline_mode():
    _print_sql()
else:
    try:
        with migrating(Database.chosen().connect_unchecked, upgrade=_COMMAND == "upgrade") as opened:
            _on(opened)
    except RegistryError as error:
        raise util.CommandError(str(error)) from None
