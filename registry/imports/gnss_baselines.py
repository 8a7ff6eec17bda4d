"""Importing, amending and retiring GNSS baselines."""

from typing import Any

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.imports.amendments import Settings, amended_table, correct, current_row
from registry.imports.checks import refuse
from registry.imports.frames import FRAME_COLUMN, stated_frames
from registry.imports.identifiers import benchmark_ids, network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import add_measurements
from registry.imports.section_units import check_distances

SD_COLUMN = Column("sd_m", positive=True, limits=(0, 1), hint="Standard errors are in metres")
COLUMNS = (
    Column("from", "text", required=True, synonyms=("start",)),
    Column("to", "text", required=True, synonyms=("end",)),
    Column(
        "dh_m",
        required=True,
        synonyms=("height_difference",),
        limits=(-9000, 9000),
        hint="Differences are in metres",
    ),
    Column(
        "distance_m", required=True, synonyms=("length", "slope_distance"), positive=True, limits=(0, 5e6)
    ),
    SD_COLUMN,
    Column("date", "date"),
    FRAME_COLUMN,
)
_CURRENT = """
SELECT baseline.*, network, start.benchmark AS "from", finish.benchmark AS "to"
FROM core.gnss_baseline AS baseline JOIN core.network USING (network_id)
JOIN core.benchmark AS start ON start.benchmark_id = from_id
JOIN core.benchmark AS finish ON finish.benchmark_id = to_id
WHERE gnss_baseline_id = %s AND closed_revision IS NULL
"""


def import_gnss_baselines(
    connection: Connection, request: ImportRequest, network: str, frame: str | None = None
) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)

    def store(revision: Revision) -> None:
        add_measurements(
            revision,
            "gnss_baseline",
            "gnss_baseline_id",
            _rows(revision, table, frame, create_benchmarks=request.create_benchmarks),
            table.problems,
            same_thing=("from_id", "to_id", "date"),
            reading=("from_id", "to_id", "dh_m"),
            scope={"network_id": network_id(revision, network)},
            again=request.again,
        )

    into = {"network": network, "frame": frame}
    return run_import(
        connection, request, "gnss-baselines", table.sha256, store, into=into, warnings=table.warnings
    )


def amend_gnss_baseline(revision: Revision, baseline_id: int, settings: Settings) -> None:
    row = _current(revision, baseline_id)
    table = amended_table(f"GNSS baseline {baseline_id}", row, COLUMNS, settings)
    new = _rows(revision, table)
    table.problems.raise_if_any()
    correct(revision, "gnss_baseline", "gnss_baseline_id", row, new)


def retire_gnss_baseline(revision: Revision, baseline_id: int) -> None:
    revision.close("gnss_baseline", [_current(revision, baseline_id)["row_id"]], "retired")


def _current(revision: Revision, baseline_id: int) -> dict[str, Any]:
    return current_row(revision, f"GNSS baseline {baseline_id}", _CURRENT, baseline_id)


def _rows(
    revision: Revision, table: Table, frame: str | None = None, *, create_benchmarks: bool = False
) -> pd.DataFrame:
    """The table in the columns of ``core.gnss_baseline``. What is wrong is added to its problems."""
    rows = table.frame
    refuse(
        table,
        rows["dh_m"].abs() > rows["distance_m"],
        "the height difference is larger than the slope distance. Is the distance in km?",
    )
    ends = pd.concat([rows["from"], rows["to"]])
    start, end = np.split(benchmark_ids(revision, ends, table.problems, create=create_benchmarks), 2)
    table.problems.add_rows(
        rows.index[(start == end) & (start != UNKNOWN)],
        lambda row: f"from and to are the same benchmark, {rows['to'][row]!r}",
    )
    rows = rows.drop(columns=["from", "to"]).assign(
        from_id=start, to_id=end, frame=stated_frames(revision, table, frame)
    )
    check_distances(revision.connection, table, rows, rows["distance_m"].to_numpy())
    return rows
