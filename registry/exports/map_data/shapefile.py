"""The heights of a shapefile, changed in a copy of its parts. The layout is that of Esri's description of 1998."""

import mmap
import shutil
import struct
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from registry.errors import RegistryError
from registry.exports.map_data.change import Task
from registry.exports.map_data.dbase import Table
from registry.exports.map_data.features import Layer, LayerChange, check_attributes
from registry.exports.map_data.labels import says_the_same
from registry.exports.map_data.vertices import NO_Z, Run, Vertices

_LABELS = ".heights"
COPIED = (".shp", ".shx", ".dbf", ".cpg", ".prj", ".qix", ".sbn", ".sbx", ".shp.xml", ".qml", _LABELS)
"""The parts that stay true. An index of attributes, or QGIS's own note of the CRS, would not."""
PARTS = (*COPIED, ".qpj", ".idm", ".ind")

_HEADER_BYTES, _FILE_CODE, _Z_RANGE_AT = 100, 9994, 68
_POINTS, _MULTIPOINTS, _WITH_PARTS, _MULTIPATCH = (1, 11, 21), (8, 18, 28), (3, 5, 13, 15, 23, 25), 31
_WITH_Z = (11, 13, 15, 18, _MULTIPATCH)
_BATCH_BYTES, _BATCH_FEATURES = 8_000_000, 50_000


def part(path: Path, suffix: str) -> Path | None:
    """Old programs write the endings in capitals."""
    return next(
        (own for end in (suffix, suffix.upper()) if (own := path.with_name(path.stem + end)).is_file()), None
    )


def _run(data: mmap.mmap, start: int, end: int, feature: int) -> tuple[Run, int | None] | None:
    """A shape's vertices, and the place of its range of Z."""
    [kind] = struct.unpack_from("<i", data, start)
    if kind == 0:
        return None
    if kind in _POINTS:
        count, xy = 1, start + 4
    elif kind in _MULTIPOINTS:
        [count], xy = struct.unpack_from("<I", data, start + 36), start + 40
    elif kind in (*_WITH_PARTS, _MULTIPATCH):
        parts, count = struct.unpack_from("<2I", data, start + 36)
        xy = start + 44 + parts * (8 if kind == _MULTIPATCH else 4)
    else:
        raise ValueError
    after, has_z = xy + 16 * count, kind in _WITH_Z
    z = after + 16 * (kind not in _POINTS)
    if (z + 8 * count if has_z else after) > min(end, len(data)):
        raise ValueError
    return (feature, count, xy, 16, z if has_z else NO_Z, 8, False), after if has_z and z > after else None


def _convert_shapes(task: Task, name: str, change: LayerChange, draft: Path, table: Table | None) -> None:
    with ExitStack() as files:
        shapes, index = (
            files.enter_context(draft.with_suffix(own).open("r+b")) for own in (draft.suffix, ".shx")
        )
        data = mmap.mmap(shapes.fileno(), 0)
        listed = index.read()[_HEADER_BYTES:]
        # The index counts in words of two bytes, and a record starts with eight bytes of its own.
        starts, lengths = 2 * np.frombuffer(listed[: len(listed) // 8 * 8], ">u4").reshape(-1, 2).T.astype(
            np.int64
        )
        if (table and table.count != len(starts)) or len(listed) % 8:
            raise RegistryError(f"The parts of {name} do not have the same number of features.")
        attributes = files.enter_context(draft.with_suffix(".dbf").open("wb")) if change.fields else None
        if table and attributes:
            table.write_header(attributes, change.fields)
        first, sizes, extremes = 0, lengths.cumsum(), [np.nan, np.nan]
        while first < len(starts):
            last = int(np.searchsorted(sizes, sizes[first] + _BATCH_BYTES)) + 1
            last = min(last, first + _BATCH_FEATURES, len(starts))
            rows, found = slice(first, last), []
            is_deleted = table.is_deleted(rows) if table else np.zeros(last - first, bool)
            for k, (start, length) in enumerate(
                zip(starts[rows].tolist(), lengths[rows].tolist(), strict=True)
            ):
                try:
                    if (
                        length
                        and not is_deleted[k]
                        and (shape := _run(data, start + 8, start + 8 + length, k))
                    ):
                        found.append(shape)
                except (ValueError, struct.error):
                    raise RegistryError(f"{name}, feature {first + k}, is damaged or cut short.") from None
            vertices = Vertices(data, [run for run, _ in found])
            old = {field: table.read(field, rows) for field in change.fields} if table else {}
            z, new = change.convert(vertices.features(range(first, last)), old)
            if change.has_z:
                vertices.write_z(z)
                lowest, highest = vertices.z_ranges(z, last - first)
                for (k, *_), at in found:
                    if at:
                        struct.pack_into("<2d", data, at, lowest[k], highest[k])
                extremes = [
                    np.fmin.reduce(lowest, initial=extremes[0]),
                    np.fmax.reduce(highest, initial=extremes[1]),
                ]
            if table and attributes:
                table.write_rows(attributes, rows, new)
            task.progress(name, last / len(starts))
            first = last
        if table and attributes:
            table.write_end(attributes)
        if change.has_z:
            data[_Z_RANGE_AT : _Z_RANGE_AT + 16] = z_range = struct.pack("<2d", *np.nan_to_num(extremes))
            index.seek(_Z_RANGE_AT)
            index.write(z_range)
        data.flush()


def _esri_wkt(crs: CRS) -> str:
    axis = crs.axis_info[-1]
    with suppress(CRSError):
        text = crs.to_wkt("WKT1_ESRI")
        # PROJ writes the ellipsoidal heights of a projection as metres, whatever their unit.
        unit = f'UNIT["{axis.unit_name}",{axis.unit_conversion_factor!r}]]'
        for candidate in (text, text.removesuffix('UNIT["Meter",1.0]]') + unit):
            if says_the_same(candidate, crs):
                return candidate
    raise RegistryError(
        f"A shapefile cannot be labelled {crs.name}, in the {axis.unit_name}. Use a GeoPackage."
    )


def convert_shapefile(task: Task, source: Path, draft: Path) -> None:
    parts = {suffix: own for suffix in COPIED if (own := part(source, suffix))} | {".shp": source}
    with source.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES or struct.unpack_from(">i", header) != (_FILE_CODE,):
        raise RegistryError(f"{source.name} is not a shapefile.")
    if ".shx" not in parts:
        raise RegistryError(f"{source.name} needs {source.stem}.shx beside it.")
    table = Table(parts[".dbf"], parts.get(".cpg")) if ".dbf" in parts else None
    crs, labels = (
        parts[own].read_text("utf-8-sig", "replace").strip() if own in parts else None
        for own in (".prj", _LABELS)
    )
    has_z = struct.unpack_from("<i", header, 32)[0] in _WITH_Z
    layer = Layer(source.name, crs or None, has_z, list(table.fields) if table else [], labels)
    check_attributes(task, source.name, [layer])
    change = LayerChange(task, layer)
    for suffix, own in parts.items():
        shutil.copyfile(own, draft if suffix == ".shp" else draft.with_name(draft.stem + suffix))
    _convert_shapes(task, source.name, change, draft, table)
    change.finish()
    for name in change.fields:
        if table and (field := table.fields[name]).roomy != (field.width, field.decimals):
            task.outcome.remark([f"{source.name}: {name} is widened to {field.roomy[1]} decimals."])
    if change.labels:
        draft.with_suffix(_LABELS).write_text(change.labels + "\n", "utf-8")
    if change.crs:
        draft.with_suffix(".prj").write_text(_esri_wkt(change.crs), "utf-8")
