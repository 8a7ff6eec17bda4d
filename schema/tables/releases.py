"""Height systems and their releases.

A release copies what it publishes. The views in ``api`` read these tables alone, so no filter stands
between a reader and unpublished data, and none has to be a barrier that would keep indexes from use.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    UniqueConstraint,
    literal_column,
)

from .base import geometry, integer, measure, record_table, text
from .runs import height_columns


def event_columns(verb: str) -> list[Column[Any]]:
    return [
        integer("event", "Its place among all publications and withdrawals, from 1.", required=True),
        text("author", f"The database login that {verb} it.", required=True),
    ]


record_table(
    "height_system",
    "A datum, a height type, a tide system and an epoch. Its first release defines it.",
    Column(
        "height_system_id",
        Integer,
        primary_key=True,
        autoincrement=False,
        comment="The system's internal number.",
    ),
    text("height_system", "The height system's name.", required=True),
    text("datum", "The name of the datum, if its first run gave one."),
    text("height_type", "The kind of height, such as normal.", required=True),
    text("tide_system", "The tide system of the heights."),
    measure("epoch", "The epoch of the heights, as a decimal year."),
    UniqueConstraint("height_system"),
    CheckConstraint("height_system_id < 1000", name="at_most_999_height_systems"),
)

record_table(
    "release",
    "The publication of a run in a height system, everywhere or inside a region.",
    Column("release_id", Integer, Identity(), primary_key=True, comment="Rises with each publication."),
    Column(
        "height_system_id",
        ForeignKey("height_system.height_system_id"),
        nullable=False,
        comment="The system.",
    ),
    text("release", "The release's name.", required=True),
    Column("run_id", ForeignKey("run.run_id"), nullable=False, comment="The run that it publishes."),
    geometry("region", "MULTIPOLYGON", "Where it applies. NULL is everywhere."),
    text("note", "What the publisher says about it."),
    Column("published_at", DateTime(timezone=True), nullable=False, comment="When it was published."),
    *event_columns("published"),
    UniqueConstraint("height_system_id", "release"),
)

record_table(
    "withdrawal",
    "A release that no longer applies. The heights that it replaced apply again.",
    Column("release_id", ForeignKey("release.release_id"), primary_key=True, comment="The release."),
    text("reason", "Why it was withdrawn.", required=True),
    Column("withdrawn_at", DateTime(timezone=True), nullable=False, comment="When it was withdrawn."),
    *event_columns("withdrew"),
)

record_table(
    "published_height",
    "The heights of each release, with the benchmarks as the run knew them.",
    Column("published_height_id", BigInteger, Identity(), primary_key=True, comment="The row's number."),
    integer("release_id", "The release.", required=True),
    integer("height_system_id", "The release's height system.", required=True),
    integer("benchmark_id", "The benchmark's internal number.", required=True),
    text("benchmark", "The identifier. It is text: 007 is not 7.", required=True),
    text("name", "A descriptive name."),
    measure("latitude", "ETRS89 latitude, degrees."),
    measure("longitude", "ETRS89 longitude, degrees."),
    measure("position_accuracy_m", "How far off the position may be."),
    geometry("geom", "POINT", "The position, ETRS89."),
    *height_columns(),
    Index("published_height_benchmark_id", "benchmark_id", "height_system_id", "release_id", unique=True),
    Index("published_height_benchmark", "benchmark"),
    Index("published_height_release", "release_id"),
    Index("published_height_geom", "geom", postgresql_using="gist"),
    # The id of api.height. It is kept small, since GDAL may read it into 32 bits.
    Index("published_height_feature", literal_column("(benchmark_id::bigint * 1000 + height_system_id)")),
)
