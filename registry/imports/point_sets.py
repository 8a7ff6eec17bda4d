"""Importing the points that surfaces are fitted to: GNSS/levelling points, and common points of two systems."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from registry.db import bulk
from registry.db.connection import Connection
from registry.db.crs import crs_for_import
from registry.db.history import Revision
from registry.db.names import UNKNOWN, look_up
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.frame_names import is_etrs89, same_frame
from registry.geodesy.position_shifts import frame_of_heights, is_3d
from registry.geodesy.position_system import PositionSystem
from registry.imports.amendments import current_row
from registry.imports.benchmarks import IDENTIFIER_SYNONYMS, YEARS
from registry.imports.checks import refuse
from registry.imports.control import TIDE_SYSTEMS
from registry.imports.frames import FRAME_COLUMN
from registry.imports.identifiers import add_identifiers
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.positions import POSITION_COLUMNS, required_positions
from registry.imports.rows import without_repeats
from registry.surfaces.plausibility import look_swapped
from registry.surfaces.samples import on_sphere
from registry.wording import listing

SetKind: TypeAlias = Literal["gnss-levelling", "common-points"]

_LARGEST_SEPARATION_M = 130
_LARGEST_OFFSET_M = 100
_SAME_PLACE_M = 1000
_METRES = "Heights are in metres"


def height_column(name: str, *synonyms: str, required: bool = False) -> Column:
    return Column(name, required=required, synonyms=synonyms, limits=(-5000, 9000), hint=_METRES)


GEOID_COLUMN = Column(
    "geoid_m",
    synonyms=("geoid height", "quasigeoid", "zeta"),
    limits=(-_LARGEST_SEPARATION_M, _LARGEST_SEPARATION_M),
    hint=_METRES,
)
# Both answer to "h", so that the reader asks which is meant.
ELLIPSOIDAL_SYNONYMS = ("h", "h ell", "ellipsoid height")
LEVELLED_SYNONYMS = ("h", "normal height", "orthometric height", "levelled height")

_SHARED = (
    Column("benchmark", "text", required=True, synonyms=IDENTIFIER_SYNONYMS),
    *POSITION_COLUMNS,
    Column("name", "text"),
    Column("group", "text", synonyms=("point_group",)),
    Column("sd_m", positive=True, limits=(0, 2), hint="Standard errors are in metres"),
    Column("height_system", "text", synonyms=("datum", "to_height_system")),
)
COLUMNS: dict[SetKind, tuple[Column, ...]] = {
    "gnss-levelling": (
        *_SHARED,
        height_column("ellipsoidal_height_m", *ELLIPSOIDAL_SYNONYMS, required=True),
        height_column("height_m", *LEVELLED_SYNONYMS),
        GEOID_COLUMN,
        Column("height_type", "text"),
        Column("height_epoch", limits=YEARS),
        Column("gnss_epoch", limits=YEARS),
        Column("uplift_mm_per_year", limits=(-500, 500)),
        Column("height_tide_system", "text", choices=TIDE_SYSTEMS),
        Column("gnss_tide_system", "text", choices=TIDE_SYSTEMS),
        FRAME_COLUMN,
    ),
    "common-points": (
        *_SHARED,
        height_column("height_from_m", "old height", required=True),
        height_column("height_to_m", "new height", required=True),
        Column("from_height_system", "text"),
    ),
}
_STORED_AS = {"group": "point_group", "height_to_m": "height_m"}
_REGISTERED = """
SELECT benchmark_id, latitude, longitude, position_accuracy_m FROM core.benchmark_version
WHERE closed_revision IS NULL AND benchmark_id = ANY (%s)
"""
_POINT = """
SELECT row_id FROM core.set_point JOIN core.point_set USING (point_set_id)
WHERE point_set = %s AND benchmark = %s AND closed_revision IS NULL
"""


def import_point_set(
    connection: Connection, request: ImportRequest, kind: SetKind, name: str, crs: str | None = None
) -> ImportReport:
    """Add points to a set, and give known ones the file's values. Columns that it lacks keep theirs."""
    table = read_table(request.path, COLUMNS[kind], request.read)
    rows = _rows(table, kind, crs, crs_for_import(connection))

    def store(revision: Revision) -> None:
        scope = {"point_set_id": _set_id(revision, name, kind)}
        stored = revision.rows("set_point", scope)
        everywhere = pd.concat([rows, stored])
        swapped = look_swapped(everywhere["latitude"].to_numpy(), everywhere["longitude"].to_numpy())
        table.problems.add_rows(
            rows.index[swapped[: len(rows)] & (not request.again)],
            lambda row: (
                f"{rows['benchmark'][row]} is far from the other points, but among them with latitude and "
                "longitude swapped. Mend it, or pass --again if it is right"
            ),
        )
        table.problems.raise_if_any()
        _meet_benchmarks(revision, rows, create=request.create_benchmarks)
        revision.counts.update(revision.merge("set_point", rows, ["benchmark"], scope))

    into = {"set": name, "crs": crs}
    return run_import(connection, request, kind, table.sha256, store, into=into, warnings=table.warnings)


def retire_point(revision: Revision, benchmark: str, name: str) -> None:
    row = current_row(revision, f"point {benchmark!r} in the set {name!r}", _POINT, name, benchmark)
    revision.subjects.add(f"set:{name}")
    revision.close("set_point", [row["row_id"]], "retired")


def _rows(table: Table, kind: SetKind, crs: str | None, system: PositionSystem) -> pd.DataFrame:
    if kind == "gnss-levelling" and "height_m" not in table.present:
        raise RegistryError(
            f"{table.name} has no column height_m. If it goes by another name, give --column height_m=HEADING. "
            "Its cells may be empty for points that are not levelled."
        )
    latitude, longitude = required_positions(table, crs, system)
    kept = [c.name for c in COLUMNS[kind] if c.name in table.present and c not in POSITION_COLUMNS]
    rows = table.frame[kept].rename(columns=_STORED_AS).assign(latitude=latitude, longitude=longitude)
    if kind == "gnss-levelling" and (frame := _frame_of(crs, system)):
        stated = table.frame["frame"]
        if stated.isna().any() and not same_frame(frame, system.name):
            table.warnings.append(
                f"{table.name}: the ellipsoidal heights are taken to be in {frame}, as --crs says. "
                "If only the positions are, add a column frame."
            )
        rows["frame"] = stated.fillna(frame)
    other, largest = ("height_from_m", _LARGEST_OFFSET_M)
    if kind == "gnss-levelling":
        other, largest = "ellipsoidal_height_m", _LARGEST_SEPARATION_M
    refuse(
        table, (rows[other] - rows["height_m"]).abs() > largest, f"its two heights are over {largest} m apart"
    )
    rows = without_repeats(rows, "benchmark", rows["benchmark"], table.problems)
    return rows[np.isfinite(rows["latitude"] + rows["longitude"])]


def _frame_of(crs: str | None, system: PositionSystem) -> str | None:
    """Only the positions are transformed, so the heights stay in the frame of the CRS.

    A map in ETRS89 leaves it to ``fit-surface --gnss-frame`` to say what they are in.
    """
    if crs is None or (frame := frame_of_heights(crs, system.name)) is None:
        return None
    return None if is_etrs89(frame) and same_frame(frame, system.name) and not is_3d(crs) else frame


def _set_id(revision: Revision, name: str, kind: SetKind) -> int:
    if not name or name != name.strip():
        raise RegistryError(f"{name!r} cannot name a set: it is empty, or has a space at one end.")
    revision.subjects.add(f"set:{name}")
    query = "SELECT point_set_id, kind FROM core.point_set WHERE point_set = %s"
    for set_id, stored_kind in revision.connection.execute(query, [name]):
        if stored_kind != kind:
            raise RegistryError(f"The set {name!r} is of the kind {stored_kind}. Give these another name.")
        return int(set_id)
    ids = revision.next_ids("point_set", "point_set_id", 1)
    revision.append("point_set", pd.DataFrame({"point_set_id": ids, "point_set": [name], "kind": [kind]}))
    return int(ids[0])


def _meet_benchmarks(revision: Revision, rows: pd.DataFrame, *, create: bool) -> None:
    """Warn of points that lie elsewhere than the benchmarks of their names, and add unknown ones on request."""
    ids = look_up(revision.connection, rows["benchmark"].tolist())
    known = bulk.read(revision.connection, _REGISTERED, [ids.tolist()]).set_index("benchmark_id").reindex(ids)
    here, there = (on_sphere(frame["latitude"], frame["longitude"]) for frame in (rows, known))
    allowed_m = _SAME_PLACE_M + 3 * known["position_accuracy_m"].fillna(0).to_numpy()
    if len(elsewhere := rows["benchmark"][1000 * np.linalg.norm(here - there, axis=1) > allowed_m]):
        revision.warnings.append(
            f"These points lie far from the registry's benchmarks of the same names: {listing(elsewhere)}. "
            "Are latitude and longitude swapped?"
        )
    if create and len(new := rows[ids == UNKNOWN]):
        described = new[new.columns.intersection(["name", "latitude", "longitude"])]
        new_ids = add_identifiers(revision, new["benchmark"].tolist())
        revision.add("benchmark_version", described.assign(benchmark_id=new_ids))
        revision.counts["benchmarks_created"] += len(new)
        revision.subjects.add("benchmarks")
