"""The views and table functions of ``api``, as tipg's collections.

tipg's own catalogue creates temporary functions, which a reader may not do and a standby cannot.
"""

from datetime import datetime
from typing import Any

from tipg.collections import Catalog

from registry.db.connection import Connection
from registry.serving.collection import Collection

# A function's rows are those of a composite type, whose columns are listed as a view's are.
_COLLECTIONS = """
SELECT kind, name, description, parameters, (
    SELECT json_agg(json_strip_nulls(json_build_object(
        'name', attname, 'type', format_type(atttypid, NULL), 'description', col_description(attrelid, attnum),
        'geometry_type', CASE WHEN atttypid = 'geometry'::regtype THEN postgis_typmod_type(atttypmod) END,
        'srid', CASE WHEN atttypid = 'geometry'::regtype THEN postgis_typmod_srid(atttypmod) END
    )) ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = relation AND attnum > 0
)
FROM (
    SELECT 'Table', relname, obj_description(oid, 'pg_class'), '[]'::json, oid
    FROM pg_class WHERE relnamespace = 'api'::regnamespace AND relkind = 'v'
    UNION ALL
    SELECT 'Function', proname, obj_description(pg_proc.oid, 'pg_proc'), (
        SELECT coalesce(json_agg(json_build_object('name', name, 'type', format_type(type, NULL))), '[]')
        FROM unnest(proargnames, proargtypes::oid[]) AS _ (name, type)
    ), typrelid
    FROM pg_proc JOIN pg_type ON pg_type.oid = prorettype
    WHERE pronamespace = 'api'::regnamespace AND proretset AND typrelid <> 0
) AS offered (kind, name, description, parameters, relation)
ORDER BY kind DESC, name
"""


def _collection(kind: str, name: str, description: str, parameters: Any, columns: Any) -> Collection:
    for column in columns:
        column["type"] = column["type"].replace("timestamp with time zone", "timestamptz")
    if parameters:
        description = (
            f"{description} It is empty until you give {' and '.join(own['name'] for own in parameters)}."
        )
    return Collection(
        type=kind,
        id=f"api.{name}",
        table=name,
        schema="api",
        description=description,
        table_columns=columns,
        properties=columns,
        id_column=next((column for column in columns if column["name"] == "id"), None),
        geometry_column=next((column for column in columns if column["type"] == "geometry"), None),
        datetime_column=next(
            (column for column in columns if column["type"] in ("timestamptz", "date")), None
        ),
        parameters=parameters,
    )


def read_catalogue(connection: Connection) -> Catalog:
    collections = [_collection(*row) for row in connection.execute(_COLLECTIONS)]
    return Catalog(collections={found.id: found for found in collections}, last_updated=datetime.now())
