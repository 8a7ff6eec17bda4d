"""The heights of a GeoPackage, changed with SQL in a copy of it. The layout is that of OGC 12-128."""

import re
import sqlite3
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from registry.errors import RegistryError
from registry.exports.map_data.change import Task
from registry.exports.map_data.features import Layer, LayerChange, check_attributes, numbers
from registry.exports.map_data.geopackage_schema import (
    add_system,
    read_epoch,
    read_labels,
    read_system,
    redefine,
    write_labels,
)
from registry.exports.map_data.vertices import NO_Z, Run, Vertices, walk_wkb
from registry.wording import listing

_LAYERS = """
SELECT table_name, column_name, srs_id, type = 'view' FROM gpkg_geometry_columns
JOIN sqlite_master ON name = table_name COLLATE NOCASE AND type IN ('table', 'view') ORDER BY table_name
"""
_TERRAIN = "SELECT table_name FROM gpkg_contents WHERE data_type = '2d-gridded-coverage'"
_WITHOUT_GEOMETRY = """
SELECT own.name FROM gpkg_contents JOIN sqlite_master AS own ON own.name = table_name AND own.type = 'table'
WHERE data_type = 'attributes' AND ? COLLATE NOCASE IN (SELECT name FROM pragma_table_info(own.name))
"""
_TRIGGERS = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'"
_BATCH_BYTES, _BATCH_FEATURES = 8_000_000, 50_000
# By the header's code: none; X and Y; with Z; with M; with both.
_ENVELOPE_BYTES, _Z_IN_ENVELOPE, _Z_RANGE_AT = (0, 32, 48, 48, 64), (2, 4), 40
_EXTENDED = 0x20


@dataclass(frozen=True)
class _Table(Layer):
    table: str
    geometry: str
    srs_id: int
    is_view: bool


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _header(blob: bytes | bytearray, at: int = 0) -> tuple[str, int]:
    """The header's byte order, and the code of its envelope."""
    if blob[at : at + 2] != b"GP" or blob[at + 3] & _EXTENDED:
        raise ValueError("it is no standard geometry of a GeoPackage")
    return "<" if blob[at + 3] & 1 else ">", blob[at + 3] >> 1 & 7


def _runs(blob: bytes | bytearray, start: int, end: int, feature: int, where: str, name: object) -> list[Run]:
    runs: list[Run] = []
    try:
        if walk_wkb(blob, start + 8 + _ENVELOPE_BYTES[_header(blob, start)[1]], feature, runs) > end:
            raise ValueError("it is cut short")
    except (ValueError, LookupError, struct.error, RecursionError) as error:
        cause = error if type(error) is ValueError else "it is damaged"
        raise RegistryError(f"{where}, feature {name}: its geometry cannot be read, as {cause}.") from None
    return runs


def _tables(database: sqlite3.Connection, file: str, wanted: Sequence[str]) -> Iterator[_Table]:
    rows = database.execute(_LAYERS).fetchall()
    for name in wanted:
        if name not in [row[0] for row in rows]:
            raise RegistryError(
                f"{file} has no layer {name}. Its layers are: {listing(row[0] for row in rows)}."
            )
    for table, geometry, srs_id, is_view in rows:
        name = f"{file}, layer {table}"
        columns = [] if is_view else database.execute(f"PRAGMA table_info({_quoted(table)})").fetchall()
        fields = [
            own for _, own, _, _, _, is_key in columns if not is_key and own.lower() != geometry.lower()
        ]
        # What a layer declares of Z is often wrong, so its geometries are asked.
        query = f"SELECT rowid, CAST({_quoted(geometry)} AS BLOB) FROM {_quoted(table)}"
        blobs = [] if is_view or (wanted and table not in wanted) else database.cursor().execute(query)
        has_z = any(
            run[4] != NO_Z for key, blob in blobs if blob for run in _runs(blob, 0, len(blob), 0, name, key)
        )
        if isinstance(blobs, sqlite3.Cursor):
            blobs.close()
        crs, labels = read_system(database, srs_id), read_labels(database, table)
        yield _Table(name, crs, has_z, fields, labels, table, geometry, srs_id, is_view)


@contextmanager
def _without_triggers(database: sqlite3.Connection) -> Iterator[None]:
    """Those of the spatial index call functions that only a GIS has. No X or Y changes, so the index stays right."""
    triggers = database.execute(_TRIGGERS).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {_quoted(name)}")
    yield
    for _, definition in triggers:
        database.execute(definition)


def _allow_fractions(database: sqlite3.Connection, task: Task, table: _Table, field: str) -> None:
    """A GIS would cut off the decimals in a column of integers. SQLite stores both kinds alike."""
    declared = "SELECT type FROM pragma_table_info(?) WHERE name = ?"
    [(kind,)] = database.execute(declared, [table.table, field])
    if "INT" not in kind.upper():
        return
    name = "|".join(map(re.escape, (_quoted(field), f"[{field}]", f"`{field}`", f"'{field}'", field)))
    if not redefine(database, table.table, rf"([(,]\s*(?:{name})\s+){re.escape(kind)}(?!\w)", r"\1REAL"):
        raise RegistryError(
            f"{table.name}: {field} holds whole numbers. Make it a field of real numbers first."
        )
    task.outcome.remark([f"{table.name}: {field} held whole numbers, and now holds real ones."])


def _batches(database: sqlite3.Connection, table: _Table, fields: list[str]) -> Iterator[list[Any]]:
    columns = ", ".join([f"CAST({_quoted(table.geometry)} AS BLOB)", *map(_quoted, fields)])
    query = f"SELECT rowid, {columns} FROM {_quoted(table.table)} WHERE rowid > ? ORDER BY rowid"
    last = -np.inf
    while True:
        rows, size = [], 0
        with closing(database.execute(query, [last])) as cursor:
            for row in cursor:
                rows.append(row)
                size += len(row[1] or b"")
                if size > _BATCH_BYTES or len(rows) == _BATCH_FEATURES:
                    break
        if not rows:
            return
        yield rows
        last = rows[-1][0]


def _convert_rows(
    rows: list[Any], table: _Table, change: LayerChange, srs_id: int
) -> Iterator[tuple[Any, ...]]:
    """The geometry, the attributes and the key of each row."""
    keys, blobs, *columns = zip(*rows, strict=True)
    data = bytearray().join(blob or b"" for blob in blobs)
    ends = np.cumsum([len(blob or b"") for blob in blobs]).tolist()
    spans = list(zip([0, *ends[:-1]], ends, strict=True))
    runs = [
        run for k, span in enumerate(spans) if blobs[k] for run in _runs(data, *span, k, table.name, keys[k])
    ]
    vertices = Vertices(data, runs)
    old = {
        name: numbers(own, keys, table.name, name) for name, own in zip(change.fields, columns, strict=True)
    }
    z, new = change.convert(vertices.features(keys), old)
    vertices.write_z(z)
    geometries = list(blobs)
    for k, ((start, end), *z_range) in enumerate(zip(spans, *vertices.z_ranges(z, len(keys)), strict=True)):
        if blobs[k]:
            order, envelope = _header(data, start)
            struct.pack_into(f"{order}i", data, start + 4, srs_id)
            if envelope in _Z_IN_ENVELOPE and change.has_z:
                struct.pack_into(f"{order}2d", data, start + _Z_RANGE_AT, *z_range)
            geometries[k] = data[start:end]
    # SQLite stores NaN as NULL.
    return zip(geometries, *(new[name].tolist() for name in change.fields), keys, strict=True)


def _relabel(database: sqlite3.Connection, table: _Table, srs_id: int) -> None:
    now = "last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
    for update in ("gpkg_geometry_columns SET srs_id = ?", f"gpkg_contents SET srs_id = ?, {now}"):
        database.execute(f"UPDATE {update} WHERE table_name = ? COLLATE NOCASE", [srs_id, table.table])


def _convert_table(database: sqlite3.Connection, task: Task, table: _Table, change: LayerChange) -> None:
    srs_id = add_system(database, change.crs, table.srs_id) if change.crs else table.srs_id
    for field in change.fields:
        _allow_fractions(database, task, table, field)
    assignments = ", ".join(f"{_quoted(name)} = ?" for name in (table.geometry, *change.fields))
    # A table's own rule for conflicts could pass over a row, or delete another.
    update = f"UPDATE OR ABORT {_quoted(table.table)} SET {assignments} WHERE rowid = ?"
    [(total,)], done = database.execute(f"SELECT count(*) FROM {_quoted(table.table)}"), 0
    for rows in _batches(database, table, change.fields):
        database.executemany(update, _convert_rows(rows, table, change, srs_id))
        done += len(rows)
        task.progress(table.name, done / total)
    change.finish()
    _relabel(database, table, srs_id)
    if change.labels:
        write_labels(database, table.table, change.labels)


def _relabel_view(database: sqlite3.Connection, task: Task, view: _Table) -> None:
    """A view shows the geometries of a table, whose headers say whether that was converted."""
    geometry = f"CAST({_quoted(view.geometry)} AS BLOB)"
    query = f"SELECT {geometry} FROM {_quoted(view.table)} WHERE {geometry} NOTNULL LIMIT 1"
    try:
        for (blob,) in database.execute(query).fetchall():
            _relabel(database, view, struct.unpack_from(f"{_header(blob)[0]}i", blob, 4)[0])
    except (sqlite3.OperationalError, ValueError, IndexError, struct.error):
        task.outcome.remark(
            warnings=[f"{view.name} is a view that only a GIS can run. It keeps its old label."]
        )


def _convert_tables(database: sqlite3.Connection, task: Task, file: str) -> None:
    wanted = task.request.layers
    tables = list(_tables(database, file, wanted))
    chosen = [own for own in tables if not own.is_view and (not wanted or own.table in wanted)]
    check_attributes(task, file, chosen)
    changes = [
        (own, LayerChange(task, own, epoch=read_epoch(database, own.srs_id)))
        for own in chosen
        if LayerChange.is_needed(task, own)
    ]
    with _without_triggers(database):
        for table, change in changes:
            _convert_table(database, task, table, change)
        for view in tables:
            if view.is_view and any(view.srs_id == table.srs_id for table, _ in changes):
                _relabel_view(database, task, view)
    for field in task.request.attributes:
        if unplaced := [name for (name,) in database.execute(_WITHOUT_GEOMETRY, [field])]:
            words = f"{field} stays in the old system in {listing(unplaced)}, whose rows have no positions."
            task.outcome.remark(warnings=[words])
    converted = [table for table, _ in changes]
    if left := [own.table for own in tables if not own.is_view and own not in converted]:
        task.outcome.remark([f"These layers are copied unchanged: {listing(left)}."])
    if terrain := [name for (name,) in database.execute(_TERRAIN)]:
        if not wanted:
            raise RegistryError(
                f"{file} also has the terrain model {listing(terrain)}, which would stay in the old system. "
                "Convert that as a GeoTIFF, and name the other layers with --layer."
            )
        task.outcome.remark(warnings=[f"The terrain model {listing(terrain)} stays in the old system."])


def convert_geopackage(task: Task, source: Path, draft: Path) -> None:
    try:
        with closing(sqlite3.connect(draft, isolation_level=None)) as database:
            # Unlike a copy of the file, this has what an open GIS still holds in its log.
            has_log = source.with_name(f"{source.name}-wal").exists() or Path(f"{source}-journal").exists()
            address = f"{source.resolve().as_uri()}?{'mode=ro' if has_log else 'immutable=1'}"
            with closing(sqlite3.connect(address, uri=True)) as original:
                original.backup(database)
            database.execute("BEGIN")
            _convert_tables(database, task, source.name)
            database.execute("COMMIT")
    except sqlite3.Error as error:
        raise RegistryError(f"Cannot convert {source.name} as a GeoPackage: {error}.") from None
