"""The kinds of table, and the columns that they are made of.

Every table is in schema ``core``. Its kind decides the triggers and grants that ``schema/build.py`` gives it.
"""

from typing import Any

from geoalchemy2 import Geometry
from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)
from sqlalchemy.schema import SchemaItem

SRID = 4258
"""ETRS89. A registry in another CRS is built with that one's code wherever the schema has this number."""

metadata = MetaData(schema="core")


def number(name: str, comment: str, *, required: bool = False, check: str | None = None) -> Column[Any]:
    """A finite double, or one that meets ``check``, such as ``BETWEEN -90 AND 90``."""
    condition = f'"{name}" {check}' if check else f"abs(\"{name}\") < 'Infinity'"
    return Column(name, Double, CheckConstraint(condition), nullable=not required, comment=comment)


def positive(name: str, comment: str, *, required: bool = False) -> Column[Any]:
    # PostgreSQL sorts NaN above every number, so "> 0" alone would let it in.
    return number(name, comment, required=required, check=f"> 0 AND \"{name}\" < 'Infinity'")


def measure(name: str, comment: str, *, required: bool = False) -> Column[Any]:
    """A double that a job computed. It has no check, since results come by the million."""
    return Column(name, Double, nullable=not required, comment=comment)


def integer(name: str, comment: str, *, required: bool = False) -> Column[Any]:
    return Column(name, Integer, nullable=not required, autoincrement=False, comment=comment)


def text(name: str, comment: str, *, required: bool = False, choices: tuple[str, ...] = ()) -> Column[Any]:
    listed = ", ".join(f"'{choice}'" for choice in choices)
    checks = [CheckConstraint(f'"{name}" IN ({listed})')] if choices else []
    return Column(name, Text, *checks, nullable=not required, comment=comment)


def moment(name: str, comment: str) -> Column[Any]:
    return Column(name, DateTime(timezone=True), nullable=False, comment=comment)


def geometry(name: str, kind: str, comment: str) -> Column[Any]:
    return Column(name, Geometry(kind, srid=SRID, spatial_index=False), comment=comment)


def reference(name: str, target: str, comment: str, *, required: bool = True) -> Column[Any]:
    """An integer that must exist in ``target``, a key written ``table.column``.

    No row is ever deleted, so one check for each statement is as safe as a foreign key, which would
    check each row and take most of a bulk load's time.
    """
    return Column(
        name, Integer, nullable=not required, autoincrement=False, comment=comment, info={"to": target}
    )


def benchmark_reference(name: str = "benchmark_id", comment: str = "The benchmark.") -> Column[Any]:
    return reference(name, "benchmark.benchmark_id", comment)


def _created_revision() -> Column[Any]:
    return integer("created_revision", "The revision that added this row.", required=True)


def ledger_table(name: str, comment: str, *items: SchemaItem) -> Table:
    """Rows are added in a revision, and never change."""
    return Table(name, metadata, *items, _created_revision(), comment=comment, info={"kind": "ledger"})


def versioned_table(name: str, comment: str, key: tuple[str, ...], *items: SchemaItem) -> Table:
    """Rows are added in one revision and may be closed in a later one. ``key`` has one open row at most."""
    return Table(
        name,
        metadata,
        Column(
            "row_id", BigInteger, primary_key=True, autoincrement=False, comment="This version of the row."
        ),
        *items,
        _created_revision(),
        integer("closed_revision", "The revision that closed this row. NULL while it is current."),
        text(
            "closed_as",
            "Why it was closed: corrected (it was wrong), superseded (a newer value came) or retired.",
            choices=("corrected", "superseded", "retired"),
        ),
        UniqueConstraint(
            *key, "closed_revision", name=f"{name}_one_current", postgresql_nulls_not_distinct=True
        ),
        comment=comment,
        info={"kind": "versioned"},
    )


def result_table(name: str, comment: str, *items: SchemaItem) -> Table:
    """Rows are added in the transaction that finishes their run, and never change.

    Give it a ``PrimaryKeyConstraint`` that starts with ``run_id``: ``verify`` pairs rows by it.
    """
    run = Column("run_id", Integer, nullable=False, autoincrement=False, comment="The run.")
    return Table(name, metadata, run, *items, comment=comment, info={"kind": "result"})


def state_table(name: str, comment: str, *items: SchemaItem) -> Table:
    """Rows change by rules of their own, whose triggers and grants are in ``schema/functions``."""
    return Table(name, metadata, *items, comment=comment, info={"kind": "state"})


def record_table(name: str, comment: str, *items: SchemaItem) -> Table:
    """Rows are added by a function in ``schema/functions`` alone, and never change."""
    return Table(name, metadata, *items, comment=comment, info={"kind": "record"})
