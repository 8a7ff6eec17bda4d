"""Benchmarks: their identifiers, their aliases, and what is known about them."""

from sqlalchemy import (
    CheckConstraint,
    Column,
    Index,
    PrimaryKeyConstraint,
    Text,
    UniqueConstraint,
    literal_column,
)

from .base import (
    benchmark_reference,
    integer,
    ledger_table,
    number,
    positive,
    reference,
    text,
    versioned_table,
)

ledger_table(
    "benchmark",
    "Every benchmark that has been in use, by its present identifier.",
    integer("benchmark_id", "The benchmark's internal number.", required=True),
    Column(
        "benchmark", Text(collation="C"), nullable=False, comment="The identifier. It is text: 007 is not 7."
    ),
    PrimaryKeyConstraint("benchmark_id"),
    UniqueConstraint("benchmark"),
    CheckConstraint("benchmark <> ''", name="benchmark_is_named"),
).info["changes"] = "is_renamed_only"

ledger_table(
    "name_change",
    "Renamed and merged benchmarks. A row here is the only way in which an identifier changes.",
    benchmark_reference(),
    text("old_name", "Its identifier before this revision.", required=True),
    text("new_name", "Its identifier after it.", required=True),
    reference(
        "merged_into", "benchmark.benchmark_id", "The benchmark of which it was a duplicate.", required=False
    ),
).append_constraint(PrimaryKeyConstraint("benchmark_id", "created_revision"))

versioned_table(
    "benchmark_version",
    "What is known about a benchmark. One with no current row is retired.",
    ("benchmark_id",),
    benchmark_reference(),
    text("name", "A descriptive name."),
    number("latitude", "Latitude in the registry's CRS, degrees.", check="BETWEEN -90 AND 90"),
    number("longitude", "Longitude in the registry's CRS, degrees.", check="BETWEEN -180 AND 180"),
    number("position_accuracy_m", "How far off the position may be.", check="BETWEEN 0 AND 1e7"),
    text("foundation", "What the mark is set in, such as bedrock."),
    number("moved_in", "The year in which the mark is shown to have moved."),
    positive("gravity_mgal", "Gravity at the mark."),
    text("kind", "The kind of mark, such as bolt."),
    text("description", "How to find the mark."),
    CheckConstraint("(latitude IS NULL) = (longitude IS NULL)", name="position_is_whole"),
    Index(
        "benchmark_version_closed",
        literal_column("closed_revision"),
        postgresql_where=literal_column("closed_revision IS NOT NULL"),
    ),
    Index("benchmark_version_moved", "benchmark_id", postgresql_where=literal_column("moved_in IS NOT NULL")),
)

versioned_table(
    "alias",
    "Other identifiers of a benchmark. Imports and look-ups accept them.",
    ("alias",),
    text("alias", "The other identifier.", required=True),
    benchmark_reference(),
    Index("alias_benchmark", "benchmark_id"),
)
