"""What a database's schemas core, analysis and api hold, in PostgreSQL's own words."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from registry.db.connection import Connection

_OURS = """
WITH relation AS (
    SELECT oid, oid::regclass::text AS name, relkind, relacl, relowner, reloptions,
           CASE relkind WHEN 'r' THEN 'TABLE' WHEN 'v' THEN 'VIEW' WHEN 'c' THEN 'TYPE' ELSE 'SEQUENCE' END
               || ' ' || oid::regclass AS label
    FROM pg_class
    WHERE relnamespace::regnamespace::text IN ('core', 'analysis', 'api') AND relkind IN ('r', 'v', 'c', 'S')
), routine AS (
    SELECT *, 'FUNCTION ' || oid::regprocedure AS label FROM pg_proc
    WHERE pronamespace::regnamespace::text IN ('core', 'analysis', 'api')
), attribute AS (
    SELECT label, name, relkind, pg_attribute.* FROM relation JOIN pg_attribute ON attrelid = relation.oid
    WHERE attnum > 0 AND NOT attisdropped AND relkind <> 'S'
)
"""
_COLUMNS = """
SELECT label, quote_ident(attname),
       format_type(atttypid, atttypmod)
           || coalesce(' COLLATE ' || nullif(attcollation, typcollation)::regcollation, ''),
       attnotnull, pg_get_expr(adbin, adrelid),
       CASE attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END,
       CASE nullif(attstorage, typstorage) WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'p' THEN 'PLAIN' END
FROM attribute JOIN pg_type ON pg_type.oid = atttypid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
ORDER BY attrelid, attnum
"""
# Foreign keys come after the keys that they refer to.
_FITTINGS = """
SELECT made, dropped FROM (
    SELECT format('ALTER TABLE %s ADD CONSTRAINT %I %s', name, conname, pg_get_constraintdef(pg_constraint.oid)),
           format('ALTER TABLE %s DROP CONSTRAINT %I', name, conname), contype = 'f'
    FROM pg_constraint JOIN relation ON relation.oid = conrelid WHERE contype NOT IN ('n', 't')
    UNION ALL
    SELECT pg_get_indexdef(indexrelid), 'DROP INDEX ' || indexrelid::regclass, false
    FROM pg_index JOIN relation ON relation.oid = indrelid
    WHERE NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype <> 'f')
) AS fitting (made, dropped, is_late)
ORDER BY is_late, made COLLATE "C"
"""
_TRIGGERS = """
SELECT pg_get_triggerdef(pg_trigger.oid) COLLATE "C", format('DROP TRIGGER %I ON %s', tgname, name)
FROM pg_trigger JOIN relation ON relation.oid = tgrelid WHERE NOT tgisinternal ORDER BY 1
"""
# Each is made after what it uses, so the order of their numbers is one in which they can be made.
_CODE = """
, used AS (
    SELECT classid, objid, label FROM pg_depend JOIN (
        SELECT 'pg_class'::regclass, oid, label FROM relation
        UNION ALL SELECT 'pg_proc'::regclass, oid, label FROM routine
    ) AS ours (refclassid, refobjid, label) USING (refclassid, refobjid)
)
SELECT label, definition, head, ARRAY(SELECT label FROM used WHERE (classid, objid) = (class, number)) FROM (
    SELECT label, 'pg_rewrite'::regclass AS class, rule.oid AS number, NULL AS head, format(
        E'CREATE OR REPLACE %s%s AS\\n%s', label, ' WITH (' || array_to_string(reloptions, ', ') || ')',
        rtrim(pg_get_viewdef(relation.oid), ';')
    ) AS definition
    FROM relation JOIN pg_rewrite AS rule ON ev_class = relation.oid
    UNION ALL
    SELECT label, 'pg_proc'::regclass, oid, format(
        '%s.%I(%s) RETURNS %s', pronamespace::regnamespace, proname, pg_get_function_arguments(oid),
        pg_get_function_result(oid)
    ), rtrim(pg_get_functiondef(oid), E'\\n')
    FROM routine
) AS code
ORDER BY number
"""
_COMMENTS = """
SELECT label, label, obj_description(oid, 'pg_class') FROM relation
UNION ALL SELECT label, label, obj_description(oid, 'pg_proc') FROM routine
UNION ALL SELECT label, format('COLUMN %s.%I', name, attname), col_description(attrelid, attnum) FROM attribute
"""
_GRANTS = """
SELECT label, privilege_type || part || ' ON ' || regexp_replace(label, '^VIEW', 'TABLE'),
       CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
FROM (
    SELECT label, '', relacl FROM relation
    UNION ALL SELECT label, format(' (%I)', attname), attacl FROM attribute
    UNION ALL SELECT label, '', coalesce(proacl, acldefault('f', proowner)) FROM routine
) AS granted (label, part, acl), aclexplode(acl)
WHERE grantee <> grantor
"""


class Column(NamedTuple):
    name: str
    type: str
    is_required: bool
    default: str | None
    identity: str | None
    storage: str | None


class Code(NamedTuple):
    """A view or a function."""

    definition: str
    head: str | None
    """A function's name, arguments and result."""
    uses: list[str]


@dataclass(frozen=True)
class Catalogue:
    """Things go by labels such as ``VIEW api.height``."""

    columns: dict[str, list[Column]]
    fittings: dict[str, str]
    """The statement that makes each constraint and index, and the one that drops it."""
    triggers: dict[str, str]
    code: dict[str, Code]
    comments: dict[tuple[str, str], str | None]
    """By the thing, and the part of it that is commented."""
    grants: set[tuple[str, str, str]]
    """The thing, the right on it, and who has that."""

    def column_order(self) -> dict[str, list[str]]:
        return {label.split()[1]: [c.name.strip('"') for c in own] for label, own in self.columns.items()}


def read_catalogue(connection: Connection) -> Catalogue:
    def rows(query: str) -> list[Any]:
        return connection.execute((_OURS + query).encode()).fetchall()

    columns: dict[str, list[Column]] = {}
    for label, *column in rows(_COLUMNS):
        columns.setdefault(label, []).append(Column(*column))
    return Catalogue(
        columns,
        dict(rows(_FITTINGS)),
        dict(rows(_TRIGGERS)),
        {label: Code(*code) for label, *code in rows(_CODE)},
        {(label, part): comment for label, part, comment in rows(_COMMENTS)},
        set(rows(_GRANTS)),
    )
