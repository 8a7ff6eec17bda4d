"""The data dictionary and its diagram, written from a database's own comments."""

from collections.abc import Iterator
from itertools import groupby

from registry.db.connection import Connection
from registry.schema.build import all_tables

_COLUMNS = """
SELECT relname, obj_description(pg_class.oid, 'pg_class'), attname, format_type(atttypid, atttypmod),
       col_description(attrelid, attnum)
FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
WHERE relnamespace = %s::regnamespace AND relkind = %s AND attnum > 0
ORDER BY relname, attnum
"""
_FUNCTIONS = """
SELECT proname, pg_get_function_arguments(oid), obj_description(oid, 'pg_proc')
FROM pg_proc WHERE pronamespace = %s::regnamespace ORDER BY 1, 2
"""


def _diagram() -> Iterator[str]:
    yield "```mermaid\nerDiagram"
    for name, table in sorted((table.name, table) for table in all_tables().tables.values()):
        parents = {column.info["to"].split(".")[0] for column in table.columns if "to" in column.info}
        parents |= {key.column.table.name for key in table.foreign_keys}
        parents |= {"run"} if table.info["kind"] == "result" else set()
        yield from (f'    {parent} ||--o{{ {name} : ""' for parent in sorted(parents))
    yield "```"


def _schema(connection: Connection, schema: str, kind: str) -> Iterator[str]:
    [(about,)] = connection.execute("SELECT obj_description(%s::regnamespace, 'pg_namespace')", [schema])
    yield f"\n## {schema}\n\n{about}"
    for (name, comment), columns in groupby(
        connection.execute(_COLUMNS, [schema, kind]), lambda row: row[:2]
    ):
        yield f"\n### {schema}.{name}\n\n{comment}\n\n| Column | Type | Meaning |\n|---|---|---|"
        for *_, column, column_type, meaning in columns:
            yield f"| `{column}` | {column_type} | " + (meaning or "").replace("|", "\\|") + " |"
    if kind == "v":
        for name, arguments, comment in connection.execute(_FUNCTIONS, [schema]):
            yield f"\n### {schema}.{name}()\n\n`{schema}.{name}({arguments})`\n\n{comment}"


def data_dictionary(connection: Connection) -> str:
    lines = [
        "# Data dictionary\n",
        "Generated from `schema/`. Programs should use `api` and `analysis`, which stay stable.",
        *_schema(connection, "api", "v"),
        *_schema(connection, "analysis", "v"),
        *_schema(connection, "core", "r"),
        "\n## Diagram of core\n\nEvery row of input also names the revision that created it.\n",
        *_diagram(),
    ]
    return "\n".join(lines) + "\n"
