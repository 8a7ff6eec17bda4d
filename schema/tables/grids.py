"""Grids: those that were imported, those that runs gave, and the versions of each name."""

from typing import Any

from sqlalchemy import (
    CheckConstraint,
    Column,
    Identity,
    Integer,
    LargeBinary,
    PrimaryKeyConstraint,
    UniqueConstraint,
)

from .base import integer, ledger_table, number, positive, record_table, result_table, text


def _identity_columns() -> list[Column[Any]]:
    return [
        text("name", "The grid's name.", required=True),
        text(
            "kind",
            "geoid or height-reference (H = h - value), geoid-correction (H = h - geoid - value), "
            "offset (new = old + value), uplift or velocity.",
            required=True,
            choices=("geoid", "height-reference", "geoid-correction", "offset", "uplift", "velocity"),
        ),
    ]


def _contents() -> list[Any]:
    return [
        *_identity_columns(),
        number("south", "The latitude of the first row of nodes, degrees.", required=True),
        number("west", "The longitude of the first column of nodes, degrees.", required=True),
        positive("dlat", "The spacing of the rows, degrees.", required=True),
        positive("dlon", "The spacing of the columns, degrees.", required=True),
        integer("rows", "The number of rows.", required=True),
        integer("columns", "The number of columns.", required=True),
        text(
            "tide_system",
            "The tide system of a geoid, or of the heights that a surface gives.",
            choices=("mean", "zero", "free"),
        ),
        number("epoch", "The epoch of a geoid, or of the heights that a surface gives."),
        text("gnss_tide_system", "The tide system of the ellipsoidal heights that a surface takes."),
        number("gnss_epoch", "The epoch of the ellipsoidal heights that a surface takes."),
        text("gnss_frame", "The reference frame of the ellipsoidal heights that a surface takes."),
        text("from_height_system", "The height system that an offset starts from, where it is known."),
        text("height_system", "The height system that it leads to, where it is known."),
        integer("geographic_epsg", "The EPSG code of its positions, where the file gave one."),
        integer("source_epsg", "The EPSG code of the heights that an offset starts from."),
        integer("target_epsg", "The EPSG code of the heights that it leads to."),
        Column(
            "nodes",
            LargeBinary,
            nullable=False,
            comment="Big-endian doubles by band, then row from the south, then column. NaN is nodata.",
        ),
        Column("sd_nodes", LargeBinary, comment="Their standard errors, laid out in the same way."),
        text(
            "rate_type",
            "What an uplift grid's rates are counted from, as in uplift_rate. NULL is levelled.",
            choices=("apparent", "levelled", "absolute"),
        ),
        CheckConstraint(
            "length(nodes) = 8 * rows * columns * CASE kind WHEN 'velocity' THEN 3 ELSE 1 END"
            " AND length(nodes) = coalesce(length(sd_nodes), length(nodes))"
        ),
    ]


ledger_table(
    "imported_grid",
    "The grids that were read from files.",
    *_contents(),
).append_constraint(PrimaryKeyConstraint("name", "created_revision"))

result_table("run_grid", "The grids that runs gave.", *_contents(), PrimaryKeyConstraint("run_id", "name"))

record_table(
    "grid",
    "The versions of each grid, numbered as they are stored. All versions of a name have one kind.",
    Column("grid_id", Integer, Identity(), primary_key=True, comment="This version's internal number."),
    *_identity_columns(),
    integer("version", "The grid's version, from 1.", required=True),
    integer("revision", "The revision that imported it, or that its run read.", required=True),
    integer("run_id", "The run that gave it. NULL if it was imported."),
    text("sha256", "The SHA-256 checksum of its lattice and values, whatever file held them.", required=True),
    UniqueConstraint("name", "version"),
)
