"""Importing, amending and retiring campaign heights and network RTK heights."""

from typing import Any

import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.imports.amendments import Settings, amended_table, correct, current_row
from registry.imports.checks import doubt
from registry.imports.frames import EPOCH_COLUMN, FRAME_COLUMN, stated_frames
from registry.imports.gnss_errors import (
    ERROR_COLUMNS,
    NOT_STORED,
    covariances,
    states_error,
    without_replaced_error,
)
from registry.imports.identifiers import benchmark_ids, network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import add_measurements
from registry.wording import listing

_METHODS = {"campaign": "campaign", "rtk": "rtk", "network rtk": "rtk", "nrtk": "rtk", "cpos": "rtk"}

COLUMNS = (
    Column("benchmark", "text", required=True),
    Column(
        "ellipsoidal_height_m",
        required=True,
        synonyms=("ellipsoid_height", "h_ell"),
        limits=(-600, 9000),
        hint="Heights are in metres",
    ),
    Column("method", "text", required=True, choices=_METHODS),
    *ERROR_COLUMNS,
    Column("date", "date"),
    Column("session", "text"),
    FRAME_COLUMN,
    EPOCH_COLUMN,
)
_CURRENT = """
SELECT height.*, network, benchmark
FROM core.gnss_height AS height JOIN core.network USING (network_id) JOIN core.benchmark USING (benchmark_id)
WHERE gnss_height_id = %s AND closed_revision IS NULL
"""
_HELD_TWICE = """
SELECT format('%%s (%%s)', benchmark, string_agg(ellipsoidal_height_m::text, ' and ' ORDER BY gnss_height_id))
FROM core.gnss_height JOIN core.benchmark USING (benchmark_id)
WHERE network_id = %s AND method = 'campaign' AND closed_revision IS NULL
GROUP BY benchmark, substring(frame FROM '@ *([0-9.]+)$')
HAVING count(DISTINCT (ellipsoidal_height_m, frame)) > 1 ORDER BY benchmark
"""


def import_gnss_heights(
    connection: Connection, request: ImportRequest, network: str, frame: str | None = None
) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)

    def store(revision: Revision) -> None:
        network_number = network_id(revision, network)
        add_measurements(
            revision,
            "gnss_height",
            "gnss_height_id",
            _rows(revision, table, frame, create_benchmarks=request.create_benchmarks),
            table.problems,
            same_thing=("benchmark_id", "method", "date", "session"),
            reading=("benchmark_id", "method", "ellipsoidal_height_m"),
            scope={"network_id": network_number},
            again=request.again,
        )
        _check_held_once(revision, network_number, table.name)

    into = {"network": network, "frame": frame}
    return run_import(
        connection, request, "gnss-heights", table.sha256, store, into=into, warnings=table.warnings
    )


def amend_gnss_height(revision: Revision, height_id: int, settings: Settings) -> None:
    row = without_replaced_error(_current(revision, height_id), settings)
    table = amended_table(f"GNSS height {height_id}", row, COLUMNS, settings)
    new = _rows(revision, table)
    table.problems.raise_if_any()
    correct(revision, "gnss_height", "gnss_height_id", row, new)
    _check_held_once(revision, row["network_id"], "this amendment")


def retire_gnss_height(revision: Revision, height_id: int) -> None:
    revision.close("gnss_height", [_current(revision, height_id)["row_id"]], "retired")


def _current(revision: Revision, height_id: int) -> dict[str, Any]:
    return current_row(revision, f"GNSS height {height_id}", _CURRENT, height_id)


def _check_held_once(revision: Revision, network_number: int, source: str) -> None:
    if twice := [point for (point,) in revision.connection.execute(_HELD_TWICE, [network_number])]:
        raise RegistryError(
            f"With {source}, these points would have campaign heights that differ in value or frame: "
            f"{listing(twice)}. A point has one for each epoch. Change the old one with registry amend "
            "gnss-height, or retire it."
        )


def _rows(
    revision: Revision, table: Table, frame: str | None = None, *, create_benchmarks: bool = False
) -> pd.DataFrame:
    """The table in the columns of ``core.gnss_height``. What is wrong is added to its problems."""
    rows = table.frame
    doubt(
        table,
        ~states_error(table) & (rows["method"] == "rtk"),
        "an RTK height has no sd_m and no covariance, so adjust-gnss will need --rtk-sd-m",
    )
    return rows.drop(columns=["benchmark", EPOCH_COLUMN.name, *NOT_STORED]).assign(
        **covariances(table),
        benchmark_id=benchmark_ids(revision, rows["benchmark"], table.problems, create=create_benchmarks),
        frame=stated_frames(revision, table, frame),
    )
