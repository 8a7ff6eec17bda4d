"""The polygon of a region, from the files that a GIS writes."""

import io
import json
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import MultiPolygon, Polygon, shape

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.files import decode, read_bytes
from registry.formats.tables.texts import clean_text
from registry.geodesy.longitudes import unwrapped, wrapped
from registry.geodesy.position_system import PositionSystem
from registry.wording import listing

_GEOPACKAGE, _SHAPEFILE, _ZIP = b"SQLite format 3\0", b"\0\0\x27\x0a", b"PK\x03\x04"
_WGS84 = "EPSG:4326"
# A straight edge on a map is curved in latitude and longitude: by a few centimetres over this length.
_EDGE_M = 500.0
_NAME_FIELDS = ("area", "name", "navn")

_Features = tuple[list[Any], dict[str, list[Any]], str | None]
"""The geometries, the values of each field, and the coordinate system."""


def read_region(path: Path, system: PositionSystem) -> Polygon | MultiPolygon:
    """The united polygons of a GeoJSON, GeoPackage, shapefile or WKT file, in longitude and latitude."""
    shapes, _, crs = _read_features(path, read_bytes(path, limits.REGION_BYTES))
    return _united(shapes, crs, path.name, system)


def read_areas(
    path: Path, data: bytes, field: str | None, system: PositionSystem
) -> dict[str, Polygon | MultiPolygon]:
    """The polygons of each name in a field. Features that share a name are one area."""
    shapes, fields, crs = _read_features(path, data)
    # In a GIS, a field named area often has the size.
    usual = [
        name for name, own in fields.items() if name.casefold() in _NAME_FIELDS and str in map(type, own)
    ]
    chosen = [field] if field is not None else usual or list(fields)
    if len(chosen) != 1 or chosen[0] not in fields:
        raise RegistryError(
            f"{path.name}: say which field has the areas' names, with --name-field. Its fields are: "
            f"{listing(fields) or 'none'}."
        )
    areas: dict[str, list[Any]] = {}
    for number, (value, outline) in enumerate(zip(fields[chosen[0]], shapes, strict=True), 1):
        try:
            name = (
                "" if pd.isna(value) else clean_text(f"{value:.15g}" if isinstance(value, float) else value)
            )
        except ValueError as error:
            raise RegistryError(f"{path.name}, feature {number}: its {chosen[0]} {error}.") from None
        if not name:
            raise RegistryError(f"{path.name}, feature {number}: its {chosen[0]} is empty.")
        areas.setdefault(name, []).append(outline)
    return {name: _united(parts, crs, f"{path.name}, area {name},", system) for name, parts in areas.items()}


def _read_features(path: Path, data: bytes) -> _Features:
    if data.startswith((_GEOPACKAGE, _SHAPEFILE, _ZIP)):
        return _read_layer(path, data)
    text = decode(data, path.name)[0].strip()
    return _read_geojson(text, path.name) if text.startswith("{") else _read_wkt(text, path.name)


def _united(shapes: list[Any], crs: str | None, name: str, system: PositionSystem) -> Any:
    region = shapely.union_all(_polygons(shapes, name))
    if crs:
        region = _to_degrees(region, crs, name, system)
    west, south, east, north = region.bounds
    if not (-180 <= west <= east <= 360 and -90 <= south <= north <= 90):
        raise RegistryError(
            f"{name} has coordinates such as {west:.10g}, {north:.10g}, which are not degrees. "
            "Save it with its coordinate system. In WKT, that is a prefix such as SRID=25832;"
        )
    if system.reaches_180 and any(map(_has_edge_round_the_world, shapely.get_parts(region))):
        raise RegistryError(
            f"{name} has an edge that goes more than half way round the world. If it is meant to cross 180°, "
            "cut the polygon there, or write -179 as 181."
        )
    return _cut_at_180(_valid(region, name)) if east > 180 else _valid(region, name)


def _has_edge_round_the_world(polygon: Polygon) -> bool:
    steps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
    return bool(((steps > 180) & (steps < 360)).any())


def _cut_at_180(region: Any) -> Any:
    halves = [
        shapely.transform(region, lambda xy, turn=turn: xy - (turn, 0)) & shapely.box(-180, -90, 180, 90)
        for turn in (0, 360)
    ]
    return shapely.union_all([part for part in shapely.get_parts(halves) if part.area])


def _polygons(shapes: list[Any], name: str) -> list[Polygon]:
    polygons, waiting = [], [item for item in shapes if item is not None and not item.is_empty]
    while waiting:
        item = waiting.pop()
        if hasattr(item, "geoms"):
            waiting.extend(part for part in item.geoms if not part.is_empty)
        elif isinstance(item, Polygon):
            polygons.append(_valid(shapely.force_2d(item), name))
        else:
            raise RegistryError(f"{name} holds a {item.geom_type}. A region is made of polygons only.")
    if not polygons:
        raise RegistryError(f"{name} holds no polygon.")
    return polygons


def _valid(region: Any, name: str) -> Any:
    if not region.is_valid:
        raise RegistryError(
            f"{name} has a polygon that is not valid: {shapely.is_valid_reason(region)}. Mend it in a GIS."
        )
    return region


def _read_geojson(text: str, name: str) -> _Features:
    try:
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        geometries = [item["geometry"] if item["type"] == "Feature" else item for item in features]
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else _WGS84
        properties = [item.get("properties") or {} for item in features]
        fields = {
            key: [own.get(key) for own in properties] for key in {key: 0 for own in properties for key in own}
        }
        with np.errstate(invalid="ignore"):
            return [shape(geometry) if geometry else None for geometry in geometries], fields, crs
    except json.JSONDecodeError as error:
        raise RegistryError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}.") from error
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError, ShapelyError) as error:
        raise RegistryError(f"{name} is not GeoJSON with polygons ({error}).") from error


def _read_wkt(text: str, name: str) -> _Features:
    prefix = re.match(r"SRID=(\d+);", text, re.IGNORECASE)
    if text.upper().count("GEOMETRYCOLLECTION") > limits.XML_DEPTH:
        raise RegistryError(f"{name} has more than {limits.XML_DEPTH} geometry collections.")
    try:
        with np.errstate(invalid="ignore"):
            region = shapely.from_wkt(text[prefix.end() :] if prefix else text)
    except (ShapelyError, NotImplementedError) as error:
        raise RegistryError(
            f"{name} is not a GeoJSON, GeoPackage, shapefile (.shp) or WKT file. As WKT: {str(error)[:100]}"
        ) from error
    return [region], {}, f"EPSG:{prefix[1]}" if prefix else None


def _read_layer(path: Path, data: bytes) -> _Features:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    name = path.name
    try:
        source = str(path.resolve())
        if data.startswith(_ZIP):
            source = f"/vsizip/{{{source}}}/{_zipped_shapefile(data, name)}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [(layer, kind) for layer, kind in pyogrio.list_layers(source) if kind]
            layers = [layer for layer in layers if re.search("Polygon|Surface|Unknown", layer[1])] or layers
            if len(layers) != 1:
                raise RegistryError(
                    f"{name} must have one layer of polygons, but has "
                    f"{listing(layer for layer, _ in layers) or 'none'}. Save the region on its own."
                )
            meta, _, geometries, values = pyogrio.raw.read(source, layer=layers[0][0])
        shapes = list(shapely.from_wkb(geometries))
    except (DataSourceError, DataLayerError, ShapelyError, zipfile.BadZipFile) as error:
        raise RegistryError(f"Cannot read {name}: {error}") from error
    return shapes, {key: list(own) for key, own in zip(meta["fields"], values, strict=True)}, meta["crs"]


def _zipped_shapefile(data: bytes, name: str) -> str:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.REGION_BYTES:
            raise RegistryError(f"{name} unpacks to more than {limits.REGION_BYTES / limits.MEGABYTE:g} MB.")
        found = [
            member
            for member in archive.namelist()
            if member.lower().endswith(".shp") and archive.open(member).read(4) == _SHAPEFILE
        ]
    if len(found) != 1:
        raise RegistryError(f"{name} must hold one shapefile, but holds {listing(found) or 'none'}.")
    return found[0]


def _to_degrees(region: Any, crs: str, name: str, system: PositionSystem) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    def moved(xy: Floats) -> Floats:
        longitude, latitude = transformer.transform(xy[:, 0], xy[:, 1], errcheck=True)
        # PROJ may turn a longitude by 360°, which would tear a polygon.
        longitude = unwrapped(longitude) if source.is_projected else xy[:, 0] + wrapped(longitude - xy[:, 0])
        return np.column_stack([longitude, latitude])

    try:
        source = CRS.from_user_input(crs).to_2d()
        alike = [system.crs, *([_WGS84, "OGC:CRS84"] if system.is_geocentric else [])]
        if any(source.equals(degrees, ignore_axis_order=True) for degrees in alike):
            return region
        transformer = system.transformer_from(source)
        if source.is_projected:
            # The second term keeps an absurdly large polygon from filling the memory.
            region = shapely.segmentize(region, max(_EDGE_M, region.length / 100_000))
        return shapely.transform(region, moved)
    except ProjError as error:
        raise RegistryError(f"Cannot turn the coordinates of {name} into {system.name}: {error}") from error
