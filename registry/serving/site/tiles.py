"""What the map draws: vector tiles of the marks and of the coast, and where the marks are."""

import math
import time
from functools import cache
from typing import Annotated

import numpy as np
import shapely
from fastapi import APIRouter, HTTPException, Path, Query, Response

from registry.arrays import Floats
from registry.db.connection import Connection
from registry.geodesy.longitudes import unwrapped
from registry.reports.maps.coast import coast
from registry.serving.site.pages import LONGEST_TEXT, SiteRoute, as_json
from registry.serving.site.state import Site, ThisSite, last_event

router = APIRouter(route_class=SiteRoute, tags=["Site"])

Index = Annotated[int, Path(ge=0, lt=2**18)]

_VECTOR_TILE = "application/vnd.mapbox-vector-tile"
_LAST_COAST_ZOOM = 4
"""Its tiles hold all the detail that the coastline has."""
_UNITS = 8192
_MARGIN = 1 / 64
_COAST = f"""
SELECT ST_AsMVT(shapes, %s::text, {_UNITS})
FROM (SELECT ST_GeomFromWKB(shape) AS geom FROM unnest(%b::bytea[]) AS shape) AS shapes
"""
_STRIPS = """
SELECT min(longitude), min(latitude), max(longitude), max(latitude) FROM api.benchmark
WHERE latitude IS NOT NULL GROUP BY floor(longitude)
"""


@router.get("/tiles/marks/{z}/{x}/{y}.pbf")
def mark_tile(
    site: ThisSite,
    z: Annotated[int, Path(ge=0, le=18)],
    x: Index,
    y: Index,
    system: Annotated[str, Query(max_length=LONGEST_TEXT)] = "",
) -> Response:
    """The marks as a Mapbox vector tile, with their class and state in one height system or in their newest."""
    with site.snapshot() as connection:
        [(tile,)] = connection.execute(
            "SELECT api.mark_tile(%s, %s, %s, %s)", [z, x, y, system or None], binary=True
        )
    return Response(tile, media_type=_VECTOR_TILE)


@cache
def _coast_tile(site: Site, z: int, x: int, y: int) -> bytes:
    def longitude(across: float) -> float:
        return float(np.clip(360 * across / 2**z - 180, -180, 180))

    def latitude(down: float) -> float:
        return math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * down / 2**z))))

    def in_tile(points: Floats) -> Floats:
        across, down = (
            (points[:, 0] + 180) / 360,
            0.5 - np.arcsinh(np.tan(np.radians(points[:, 1]))) / (2 * np.pi),
        )
        return np.asarray(np.round(_UNITS * (np.column_stack([across, down]) * 2**z - (x, y))))

    layers = coast(
        (longitude(x - _MARGIN), latitude(y + 1 + _MARGIN), longitude(x + 1 + _MARGIN), latitude(y - _MARGIN))
    )
    tile = b""
    with site.snapshot() as connection:
        for name, shapes in layers.items():
            drawn = shapely.transform(shapes[~shapely.is_empty(shapes)], in_tile)
            [(layer,)] = connection.execute(_COAST, [name, shapely.to_wkb(drawn).tolist()], binary=True)
            tile += layer
    return tile


@router.get("/tiles/coast/{z}/{x}/{y}.pbf", include_in_schema=False)
def coast_tile(
    site: ThisSite, z: Annotated[int, Path(ge=0, le=_LAST_COAST_ZOOM)], x: Index, y: Index
) -> Response:
    if max(x, y) >= 2**z:
        raise HTTPException(400, f"There is no tile {z}/{x}/{y}.")
    return Response(
        _coast_tile(site, z, x, y), media_type=_VECTOR_TILE, headers={"Cache-Control": "max-age=86400"}
    )


def bounds_of_marks(connection: Connection) -> list[float] | None:
    """West, south, east and north. Across 180°, east is over 180."""
    strips: Floats = np.array(connection.execute(_STRIPS, prepare=False).fetchall())
    if not len(strips):
        return None
    longitudes = unwrapped(strips[:, ::2].ravel())
    return [longitudes.min(), strips[:, 1].min(), longitudes.max(), strips[:, 3].max()]


@router.get("/tiles/bounds.json", include_in_schema=False)
def bounds(site: ThisSite) -> Response:
    """Finding them reads every mark. So that is done only after a change, and for a hundredth of the time at most."""
    kept = site.bounds
    with kept.lock, site.snapshot() as connection:
        event, start = last_event(connection), time.monotonic()
        if event != kept.event and start >= kept.good_until:
            kept.box, kept.event = bounds_of_marks(connection), event
            kept.good_until = start + 100 * (time.monotonic() - start)
    return as_json({"bounds": kept.box})
