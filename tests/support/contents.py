"""What a database holds, found from its catalogue, so that no table can be forgotten."""

import re
import subprocess

from psycopg import sql

from registry.administration.installations import program_folder

_RELATIONS = """
SELECT nspname, relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
WHERE nspname = ANY (%s) AND relkind::text = ANY (%s) ORDER BY 1, 2
"""


def contents(registry, schemas, kinds="r", *, summed=True):
    """For each table (r) or view (v), the number of its rows and a checksum of them all."""
    checksum = "sum(hashtextextended(found::text, 0))" if summed else "NULL"
    query = sql.SQL(f"SELECT count(*), {checksum} FROM {{}} AS found")
    with registry.connect() as connection:
        return {
            ".".join(name): connection.execute(query.format(sql.Identifier(*name))).fetchone()
            for name in connection.execute(_RELATIONS, [list(schemas), list(kinds)]).fetchall()
        }


def dump(registry, *options):
    """The registry's three schemas as SQL."""
    schemas = [f"--schema={schema}" for schema in ("core", "analysis", "api")]
    command = [program_folder() / "pg_dump", *options, *schemas, registry.url]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return re.sub(r"(?m)^\\(un)?restrict .*$", "", text)
