"""Procrastinate's tables, in schema ``queue``.

Procrastinate ships no Alembic revisions, and needs none here. Its jobs only carry the numbers of rows in
``core.task``, and workers send those anew when a job is missing. So when it changes its schema, ours is
dropped and made again from the installed package.
"""

from pathlib import Path

from psycopg import sql

from registry.db.connection import Connection

_MAKE_WAY = """
DO $$
DECLARE
    built_on_it text := (
        SELECT string_agg(DISTINCT format('%s depends on the schema queue', ev_class::regclass), E'\\n')
        FROM pg_depend
        JOIN pg_rewrite AS rule ON classid = 'pg_rewrite'::regclass AND objid = rule.oid
        JOIN pg_class AS used ON refclassid = 'pg_class'::regclass AND refobjid = used.oid
        WHERE used.relnamespace = to_regnamespace('queue')
    );
BEGIN
    IF built_on_it IS NOT NULL THEN
        RAISE dependent_objects_still_exist USING MESSAGE = 'The queue cannot be made anew.', DETAIL = built_on_it;
    END IF;
END
$$;
DROP SCHEMA IF EXISTS queue CASCADE;
CREATE SCHEMA queue;
SET LOCAL search_path = queue;
"""
_GRANTS = """
REVOKE ALL ON ALL FUNCTIONS IN SCHEMA queue FROM PUBLIC;
GRANT USAGE ON SCHEMA queue TO registry_analyst;
GRANT SELECT ON ALL TABLES IN SCHEMA queue TO registry_analyst;
GRANT SELECT ON ALL SEQUENCES IN SCHEMA queue TO registry_analyst;
GRANT INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA queue TO registry_operator;
GRANT USAGE ON ALL SEQUENCES IN SCHEMA queue TO registry_operator;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA queue TO registry_operator;
"""


def _description() -> str:
    from procrastinate.schema import SchemaManager

    latest = max(path.stem for path in Path(SchemaManager.get_migrations_path()).glob("*.sql"))
    return f"Private: the workers' queue, as of procrastinate's migration {latest}."


def queue_is_current(connection: Connection) -> bool:
    """Whether the database has the queue that the installed procrastinate expects."""
    [(found,)] = connection.execute("SELECT obj_description(to_regnamespace('queue'), 'pg_namespace')")
    return bool(found == _description())


def queue_sql() -> str:
    """Makes the queue anew. Run it last in a transaction, whose search path it changes."""
    from procrastinate.schema import SchemaManager

    comment = sql.SQL("COMMENT ON SCHEMA queue IS {};").format(_description()).as_string()
    return "\n".join([_MAKE_WAY, SchemaManager.get_schema(), _GRANTS, comment])
