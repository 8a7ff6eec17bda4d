"""The heights of a GeoJSON file, changed in the document itself, so that members of any kind stay."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pyproj import CRS

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.exports.map_data.change import Task
from registry.exports.map_data.features import (
    DECIMALS,
    Features,
    Layer,
    LayerChange,
    check_attributes,
    numbers,
)
from registry.exports.map_data.labels import authority_code
from registry.formats import limits
from registry.formats.files import decode, read_bytes

_CRS84 = {"urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:OGC::CRS84"}
_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
_LABELS = "height_attributes"
_BATCH_FEATURES = 20_000

_Position = list[Any]


def _in_coordinates(coordinates: list[Any]) -> Iterator[_Position]:
    if coordinates and not isinstance(coordinates[0], list):
        if len(coordinates) < 2 or not all(type(own) in (int, float) for own in coordinates[:3]):
            raise ValueError(f"{coordinates} is no position")
        yield coordinates
    else:
        for part in coordinates:
            yield from _in_coordinates(part)


def _positions(
    node: dict[str, Any] | None, boxed: list[tuple[list[Any], list[_Position]]]
) -> list[_Position]:
    """Those of a feature or a geometry. A box with heights is added to ``boxed``, with the positions in it."""
    if node is None:
        return []
    if node["type"] == "Feature":
        found = _positions(node["geometry"], boxed)
    elif node["type"] == "GeometryCollection":
        found = [position for part in node["geometries"] for position in _positions(part, boxed)]
    elif node["type"] in _SHAPES:
        found = list(_in_coordinates(node["coordinates"]))
    else:
        raise ValueError(f"{node['type']!r} is no type of feature or geometry")
    if len(node.get("bbox") or ()) == 6:
        boxed.append((node["bbox"], found))
    return found


def _has_own_crs(node: Any) -> bool:
    return isinstance(node, dict) and any(node.get(member) for member in ("crs", "place", "coordRefSys"))


def _crs_name(crs: CRS) -> str:
    """A URN, where all parts have codes. GDAL also reads WKT there."""
    codes = [authority_code(part) for part in crs.sub_crs_list or [crs]]
    if None in codes:
        return crs.to_wkt()
    # GeoJSON has longitude first, which is what CRS84 says and EPSG:4326 does not.
    names = [f"{code[0]}::{code[1]}".replace("EPSG::4326", "OGC::CRS84") for code in codes if code]
    return f"urn:ogc:def:crs:{names[0]}" if len(names) == 1 else f"urn:ogc:def:crs,crs:{',crs:'.join(names)}"


def _changed(old: Floats, new: Floats) -> Iterator[tuple[int, float | None]]:
    places = np.flatnonzero((old != new) & ~np.isnan(old))
    for place, value in zip(places.tolist(), new[places].round(DECIMALS).tolist(), strict=True):
        yield place, None if math.isnan(value) else value


def _convert(
    change: LayerChange, name: str, first: int, items: list[dict[str, Any]], shapes: list[list[_Position]]
) -> None:
    names = [item.get("id", first + k) for k, item in enumerate(items)]
    positions = [position for shape in shapes for position in shape]
    x, y, z = np.array([[*position, np.nan][:3] for position in positions], float).reshape(-1, 3).T
    owner = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
    old = {
        field: numbers([(item.get("properties") or {}).get(field) for item in items], names, name, field)
        for field in change.fields
    }
    new_z, new = change.convert(Features(names, owner, x, y, z), old)
    for place, value in _changed(z, new_z):
        positions[place][2] = value
    for field in change.fields:
        for place, value in _changed(old[field], new[field]):
            items[place]["properties"][field] = value


def _write(file: TextIO, document: dict[str, Any]) -> None:
    """A feature a line, after the other members, where a reader that streams expects the CRS."""
    members = json.dumps({key: own for key, own in document.items() if key != "features"}, ensure_ascii=False)
    if document["type"] != "FeatureCollection":
        file.write(json.dumps(document, ensure_ascii=False) + "\n")
        return
    file.write(members.removesuffix("}") + ', "features": [')
    for place, feature in enumerate(document["features"]):
        file.write((",\n" if place else "\n") + json.dumps(feature, ensure_ascii=False))
    file.write("\n]}\n")


def convert_geojson(task: Task, source: Path, draft: Path) -> None:
    name, boxed = source.name, list[tuple[list[Any], list[_Position]]]()
    text, warnings = decode(read_bytes(source, limits.GEOJSON_BYTES), name)
    task.outcome.remark(warnings=warnings)
    try:
        document = json.loads(text)
        del text
        is_collection = document["type"] == "FeatureCollection"
        items = document["features"] if is_collection else [document]
        shapes = [_positions(item, boxed) for item in items]
        if is_collection and len(document.get("bbox") or ()) == 6:
            boxed.append((document["bbox"], [position for shape in shapes for position in shape]))
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else None
        fields = list({field: None for item in items for field in (item.get("properties") or {}).keys()})  # noqa: SIM118
        parts = [{**document, "crs": None}, *items * is_collection, *(item.get("geometry") for item in items)]
    except json.JSONDecodeError as error:
        raise RegistryError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"a member {error} is missing" if isinstance(error, KeyError) else error
        raise RegistryError(f"{name} is not GeoJSON: {cause}.") from None
    if any(map(_has_own_crs, parts)):
        raise RegistryError(f"{name} has a CRS on single features, or is JSON-FG. Save it as a GeoPackage.")
    has_z = any(len(position) > 2 for shape in shapes for position in shape)
    layer = Layer(name, None if crs in _CRS84 else crs, has_z, fields, json.dumps(document.get(_LABELS, {})))
    check_attributes(task, name, [layer])
    change = LayerChange(task, layer, is_geojson=True)
    for first in range(0, len(items), _BATCH_FEATURES):
        batch = slice(first, first + _BATCH_FEATURES)
        _convert(change, name, first, items[batch], shapes[batch])
        task.progress(name, min(batch.stop / len(items), 1))
    change.finish()
    for box, positions in boxed * change.has_z:
        if heights := [position[2] for position in positions if len(position) > 2]:
            box[2], box[5] = min(heights), max(heights)
    if change.crs:
        document["crs"] = {"type": "name", "properties": {"name": _crs_name(change.crs)}}
    if change.labels:
        document[_LABELS] = json.loads(change.labels)
    # Half of a surrogate pair is written back as the escape that it came as.
    with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        _write(file, document)
