"""A registry that was created and never used makes way for a restored one, or for one in another CRS."""

from registry.db.connection import Connection

_IN_USE = " OR ".join(f"EXISTS (TABLE core.{table})" for table in ("revision", "run", "schedule", "task"))
# It is checked again here, with its writers locked out.
MAKE_WAY = f"""
LOCK TABLE core.revision, core.run, core.schedule, core.task;
DO $$ BEGIN IF {_IN_USE} THEN RAISE EXCEPTION 'The registry was written to meanwhile.'; END IF; END $$;
DROP SCHEMA IF EXISTS api, analysis, core, queue CASCADE;
DROP TABLE public.alembic_version;
"""


def is_in_use(connection: Connection) -> bool:
    return bool(connection.execute(f"SELECT WHERE {_IN_USE}").rowcount)
