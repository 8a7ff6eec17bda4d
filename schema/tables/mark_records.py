"""What an agency records about a mark beside its position: events, own columns, attachments, and areas."""

from sqlalchemy import BigInteger, Column, Date, Index, LargeBinary

from .base import benchmark_reference, geometry, integer, ledger_table, number, text, versioned_table

versioned_table(
    "benchmark_event",
    "What has happened to the marks. A move, a replacement or a destruction ends a setting of the mark.",
    ("event_id",),
    integer("event_id", "The event's number.", required=True),
    benchmark_reference(),
    text(
        "event",
        "found, not-found, damaged, moved, replaced or destroyed.",
        required=True,
        choices=("found", "not-found", "damaged", "moved", "replaced", "destroyed"),
    ),
    Column("date", Date, comment="The day on which it happened. NULL if only the year is known."),
    number(
        "year",
        "When it happened, as a decimal year. A bare year is taken as its end: 1987.999.",
        required=True,
    ),
    text("reason", "What was seen, in the author's words."),
    Index("benchmark_event_benchmark", "benchmark_id"),
)

versioned_table(
    "benchmark_attribute",
    "An agency's own columns, such as owner.",
    ("benchmark_id", "attribute"),
    benchmark_reference(),
    text("attribute", "The column's name.", required=True),
    text("value", "Its value, as text.", required=True),
)

versioned_table(
    "attachment",
    "Photos and sketches of the marks.",
    ("attachment_id",),
    integer("attachment_id", "The attachment's number.", required=True),
    benchmark_reference(),
    text("file_name", "The name of the file.", required=True),
    text(
        "media_type",
        "The kind of file, by its contents.",
        required=True,
        choices=("image/jpeg", "image/png", "image/webp", "application/pdf"),
    ),
    text("caption", "What it shows."),
    Column("content", LargeBinary, nullable=False, comment="The file, byte for byte."),
    Index("attachment_benchmark", "benchmark_id"),
)

versioned_table(
    "disclosure",
    "What readers may see of that which is private by default.",
    ("kind", "key"),
    text(
        "kind",
        "column (one of the agency's own), attachment, or event (its reason).",
        required=True,
        choices=("column", "attachment", "event"),
    ),
    text("key", "The column's name, or the number of the attachment or the event.", required=True),
)

versioned_table(
    "area",
    "Named areas, such as municipalities.",
    ("area",),
    text("area", "The area's name.", required=True),
    geometry("geom", "MULTIPOLYGON", "Its outline."),
)

ledger_table(
    "area_part",
    "The areas cut into small pieces, in which a point is quickly found.",
    Column("area_row_id", BigInteger, nullable=False, comment="The version of the area."),
    number("size", "The size of the whole area, in square degrees.", required=True),
    geometry("geom", "POLYGON", "The piece."),
    Index("area_part_geom", "geom", postgresql_using="gist"),
)
