"""Importing, amending and retiring GNSS baselines."""

from typing import Any

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.imports.amendments import Settings, amended_table, correct, current_row
from registry.imports.checks import doubt, refuse
from registry.imports.frames import EPOCH_COLUMN, FRAME_COLUMN, stated_frames
from registry.imports.gnss_errors import (
    COVARIANCES,
    ERROR_COLUMNS,
    NOT_STORED,
    covariances,
    states_error,
    without_replaced_error,
)
from registry.imports.identifiers import benchmark_ids, network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import add_measurements
from registry.imports.section_units import check_distances, check_vectors

_VECTOR = ["dx_m", "dy_m", "dz_m"]
_LONGEST_M = 5e6
COLUMNS = (
    Column("from", "text", required=True, synonyms=("start",)),
    Column("to", "text", required=True, synonyms=("end",)),
    Column(
        "dh_m",
        synonyms=("height_difference",),
        limits=(-9000, 9000),
        hint="Differences are in metres",
    ),
    Column("distance_m", synonyms=("length", "slope_distance"), positive=True, limits=(0, _LONGEST_M)),
    *(
        Column(
            f"d{axis}_m", synonyms=(f"delta {axis}", f"Δ{axis}", f"∆{axis}"), limits=(-_LONGEST_M, _LONGEST_M)
        )
        for axis in "xyz"
    ),
    *ERROR_COLUMNS,
    Column("date", "date"),
    FRAME_COLUMN,
    EPOCH_COLUMN,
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
    if not (table.present >= {"dh_m", "distance_m"} or table.present >= set(_VECTOR)):
        raise RegistryError(
            f"{table.name} needs the columns dx_m, dy_m and dz_m, or dh_m and distance_m. "
            "If they go by other names, give --column NAME=HEADING."
        )

    def store(revision: Revision) -> None:
        add_measurements(
            revision,
            "gnss_baseline",
            "gnss_baseline_id",
            _rows(revision, table, frame, create_benchmarks=request.create_benchmarks),
            table.problems,
            same_thing=("from_id", "to_id", "date"),
            reading=("from_id", "to_id", "dh_m", *_VECTOR),
            scope={"network_id": network_id(revision, network)},
            again=request.again,
        )

    into = {"network": network, "frame": frame}
    return run_import(
        connection, request, "gnss-baselines", table.sha256, store, into=into, warnings=table.warnings
    )


def amend_gnss_baseline(revision: Revision, baseline_id: int, settings: Settings) -> None:
    row = without_replaced_error(_current(revision, baseline_id), settings)
    # A value given in the other form replaces the old form.
    if any(map(settings.get, _VECTOR)):
        row |= {"dh_m": None, "distance_m": None}
    elif settings.get("dh_m") and row["dh_m"] is None:
        if row["cov_xx_m2"] is not None:
            raise RegistryError("dh_m takes the place of the vector and its covariance, so set sd_m too.")
        row |= dict.fromkeys(_VECTOR)
    elif "distance_m" in settings and row["dh_m"] is None:
        raise RegistryError("The distance of a vector is its length. Set dx_m, dy_m and dz_m instead.")
    table = amended_table(f"GNSS baseline {baseline_id}", row, COLUMNS, settings)
    new = _rows(revision, table)
    table.problems.raise_if_any()
    revision.warnings += table.warnings
    correct(revision, "gnss_baseline", "gnss_baseline_id", row, new)


def retire_gnss_baseline(revision: Revision, baseline_id: int) -> None:
    revision.close("gnss_baseline", [_current(revision, baseline_id)["row_id"]], "retired")


def _current(revision: Revision, baseline_id: int) -> dict[str, Any]:
    return current_row(revision, f"GNSS baseline {baseline_id}", _CURRENT, baseline_id)


def _rows(
    revision: Revision, table: Table, frame: str | None = None, *, create_benchmarks: bool = False
) -> pd.DataFrame:
    """The table in the columns of ``core.gnss_baseline``. What is wrong is added to its problems."""
    _keep_one_form(table)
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
    rows = rows.drop(columns=["from", "to", EPOCH_COLUMN.name, *NOT_STORED]).assign(
        **covariances(table), from_id=start, to_id=end, frame=stated_frames(revision, table, frame)
    )
    check_distances(revision.connection, table, rows, rows["distance_m"].to_numpy())
    check_vectors(revision.connection, table, rows, rows[_VECTOR].to_numpy())
    return rows


def _keep_one_form(table: Table) -> None:
    """A row is a height difference with its distance, or else a vector, whose length is its distance."""
    rows = table.frame
    has_dh, of_vector = rows["dh_m"].notna(), [*_VECTOR, *COVARIANCES, *NOT_STORED]
    doubt(
        table,
        has_dh & rows[of_vector].notna().any(axis=1),
        "dh_m is stored, and no vector or covariance beside it. To store those, give --ignore dh_m",
    )
    rows.loc[has_dh, of_vector] = np.nan
    states_error(table)
    length_m = np.sqrt((rows[_VECTOR] ** 2).sum(axis=1, skipna=False)).round(6)
    refuse(table, has_dh & rows["distance_m"].isna(), "distance_m is empty")
    lacking = "dx_m, dy_m or dz_m" if table.present & set(_VECTOR) else "dh_m"
    refuse(table, ~has_dh & length_m.isna(), f"{lacking} is empty")
    refuse(table, length_m == 0, "the vector has no length")
    doubt(
        table,
        (length_m / rows["distance_m"] - 1).abs() > 0.05,
        "the distance is not the length of the vector, which is stored. Are they in one unit?",
    )
    rows["distance_m"] = length_m.fillna(rows["distance_m"])
