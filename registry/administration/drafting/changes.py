"""The statements that turn one catalogue into another.

Views and functions are replaced where they stand, and dropped only if their shape changes. So what an agency has
built on them, or granted on them, stays. Nothing is dropped with CASCADE.
"""

import re
from collections.abc import Iterator

from psycopg import sql

from registry.administration.drafting.catalogue import Catalogue, Column
from registry.errors import RegistryError


def changes(old: Catalogue, new: Catalogue) -> list[str]:
    dropped = [label for label in reversed(old.code) if not _can_be_replaced(label, old, new)]
    if broken := [label for label in dropped if label.startswith(("VIEW api.", "VIEW analysis."))]:
        raise RegistryError(
            f"Programs rely on {', '.join(broken)}. Keep each column's place, name, type and collation, "
            "and add new columns at the end."
        )
    emptied = [
        label for label, code in old.code.items() if label not in dropped and {*code.uses} & {*dropped}
    ]
    fittings = [made for made in new.fittings if made not in old.fittings]
    # An index may hold the values of one of our functions.
    late = [made for made in fittings if re.match(r"CREATE INDEX .* USING .*\bcore\.\w+\(", made)]
    return [
        *(drop for made, drop in old.triggers.items() if made not in new.triggers),
        *(_emptied(label, old) for label in emptied),
        *(f"DROP {label}" for label in dropped),
        *(drop for made, drop in reversed(old.fittings.items()) if made not in new.fittings),
        *_of_tables_and_types(old, new),
        *(made for made in fittings if made not in late),
        *(
            code.definition
            for label, code in new.code.items()
            if label in (*dropped, *emptied)
            or label not in old.code
            or code.definition != old.code[label].definition
        ),
        *late,
        *(made for made in new.triggers if made not in old.triggers),
        *_of_comments(old, new, dropped),
        *_of_grants(old, new, dropped),
    ]


def _can_be_replaced(label: str, old: Catalogue, new: Catalogue) -> bool:
    had = old.columns.get(label, [])
    return (
        label in new.code
        and old.code[label].head == new.code[label].head
        and new.columns.get(label, [])[: len(had)] == had
    )


def _emptied(label: str, old: Catalogue) -> str:
    """The same shape with nothing in it, which lets go of what it used."""
    if head := old.code[label].head:
        return f"CREATE OR REPLACE FUNCTION {head} LANGUAGE plpgsql AS 'BEGIN END'"
    columns = ", ".join(f"NULL::{column.type} AS {column.name}" for column in old.columns[label])
    return f"CREATE OR REPLACE {label} AS SELECT {columns}"


def _declaration(column: Column) -> str:
    return " ".join(
        [column.name, column.type]
        + [f"DEFAULT {column.default}"] * bool(column.default)
        + [f"GENERATED {column.identity} AS IDENTITY"] * bool(column.identity)
        + ["NOT NULL"] * column.is_required
    )


def _of_tables_and_types(old: Catalogue, new: Catalogue) -> Iterator[str]:
    lost = [
        f"{column.name} of {label}"
        for label, columns in old.columns.items()
        for column in columns
        if label not in old.code
        and (column.name, column.type, column.identity)
        not in [(kept.name, kept.type, kept.identity) for kept in new.columns.get(label, [])]
    ]
    if lost:
        raise RegistryError(
            f"A draft never drops or converts stored values, as it would in {', '.join(lost)}. "
            "Write that step in the revision's .before.sql, and draft again."
        )
    for label, columns in new.columns.items():
        if label in new.code:
            continue
        is_table, had = (
            label.startswith("TABLE"),
            {column.name: column for column in old.columns.get(label, [])},
        )
        if not had:
            declared = ",\n    ".join(map(_declaration, columns))
            yield f"CREATE {label}{'' if is_table else ' AS'} (\n    {declared}\n)"
        for column in columns:
            if had and column.name not in had:
                yield f"ALTER {label} ADD {'COLUMN' if is_table else 'ATTRIBUTE'} {_declaration(column)}"
            before = had.get(column.name, column._replace(storage=None))
            yield from (f"ALTER {label} ALTER {column.name} {step}" for step in _of_column(before, column))


def _of_column(old: Column, new: Column) -> Iterator[str]:
    if old.default != new.default:
        yield f"SET DEFAULT {new.default}" if new.default else "DROP DEFAULT"
    if old.is_required != new.is_required:
        yield "SET NOT NULL" if new.is_required else "DROP NOT NULL"
    if old.storage != new.storage:
        yield f"SET STORAGE {new.storage or 'EXTENDED'}"


def _of_comments(old: Catalogue, new: Catalogue, dropped: list[str]) -> Iterator[str]:
    for (label, part), comment in sorted(new.comments.items()):
        if comment != (None if label in dropped else old.comments.get((label, part))):
            yield f"COMMENT ON {part} IS {sql.quote(comment)}"


def _of_grants(old: Catalogue, new: Catalogue, dropped: list[str]) -> Iterator[str]:
    made = [label for label in new.code if label in dropped or label not in old.code]
    had = {grant for grant in old.grants if grant[0] not in dropped}
    # PostgreSQL lets everyone call a new function.
    had |= {(label, f"EXECUTE ON {label}", "PUBLIC") for label in made if new.code[label].head}
    yield from (f"REVOKE {right} FROM {role}" for _, right, role in sorted(had - new.grants))
    yield from (f"GRANT {right} TO {role}" for _, right, role in sorted(new.grants - had))
