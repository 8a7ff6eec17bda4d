"""Conditions on a geometry column, as trees of CQL2.

A client writes and reads CRS84, and the registry may have another CRS. So each test is made on the geometry as the
client gets it. A wider box in the registry's own CRS stands before the test, only to let the index do the work.
"""

import math
from typing import Any

import shapely
from shapely.geometry import mapping, shape

Tree = dict[str, Any]
Box = tuple[float, float, float, float]
"""West, south, east and north. It lies across 180° if west is the greater."""

_CRS84 = 4326
_LARGEST_DATUM_SHIFT_M = 5000
_LEAST_METRES_PER_DEGREE = 110_000
_STRAIGHT_DEGREES = 0.05


def call(name: str, *arguments: Any) -> Tree:
    return {"op": name, "args": list(arguments)}


def checked_box(numbers: list[float]) -> Box:
    """Of six numbers, the third and the last are heights, which geometries do not have."""
    if len(numbers) not in (4, 6) or not all(isinstance(own, int | float) for own in numbers):
        raise ValueError("A box is four numbers: west, south, east and north.")
    (west, south), (east, north) = numbers[:2], numbers[len(numbers) // 2 :][:2]
    if not (abs(west) <= 180 and abs(east) <= 180 and -90 <= south <= north <= 90):
        raise ValueError(f"{numbers} is no box. Give west, south, east and north in degrees.")
    return west, south, east, north


def _every_turn(box: Box) -> list[Box]:
    """The box in each turn of the longitudes, since a grid's outline may run on past 180°."""
    west, south, east, north = box
    if west > east:
        return [(west, south, east + 360, north), (west - 360, south, east, north)]
    return [(west + turn, south, east + turn, north) for turn in (0, 360, -360)]


def _outline(boxes: list[Box]) -> shapely.Geometry:
    """A box without width or height is a line or a point."""
    return shapely.union_all([shapely.box(*box).convex_hull for box in boxes])


def box_geometry(box: Box) -> Tree:
    west, south, east, north = box
    parts = [(west, south, 180, north), (-180, south, east, north)] if west > east else [box]
    return dict(mapping(_outline(parts)))


def as_served(column: Tree) -> Tree:
    return call("st_transform", column, _CRS84)


def _near(column: Tree, srid: int, box: Box, distance_m: float = 0) -> Tree:
    west, south, east, north = box
    margin = (distance_m + _LARGEST_DATUM_SHIFT_M) / _LEAST_METRES_PER_DEGREE
    south, north = max(south - margin, -90), min(north + margin, 90)
    margin = min(margin / math.cos(math.radians(max(-south, north))), 360)
    turns = _every_turn((west, south, east, north))
    envelopes = [call("st_makeenvelope", w - margin, s, e + margin, n, srid) for w, s, e, n in turns]
    return call("or", *(call("s_intersects", column, envelope) for envelope in envelopes))


def _bounds(geometry: Tree) -> Box:
    try:
        west, south, east, north = shape(geometry).bounds
    except (shapely.errors.ShapelyError, TypeError, KeyError, IndexError, ValueError) as error:
        raise ValueError(f"A geometry in the filter is not valid: {error}") from None
    if not math.isfinite(west + south + east + north):
        raise ValueError("A geometry in the filter is empty.")
    return west, south, east, north


def in_box(column: Tree, srid: int, box: Box) -> Tree:
    outline = dict(mapping(_outline(_every_turn(box))))
    return call("and", _near(column, srid, box), call("s_intersects", as_served(column), outline))


def meeting(test: Tree, column: Tree, srid: int, geometry: Tree) -> Tree:
    """A test that can hold only where the column meets the geometry."""
    return call("and", _near(column, srid, _bounds(geometry)), test)


def within_distance(column: Tree, srid: int, geometry: Tree, distance_m: float) -> Tree:
    """On the ellipsoid. An edge is straight in longitude and latitude, as in the other tests."""
    box = checked_box(list(_bounds(geometry)))
    ends = (
        call("geography", call("st_segmentize", own, _STRAIGHT_DEGREES))
        for own in (as_served(column), geometry)
    )
    return call("and", _near(column, srid, box, distance_m), call("st_dwithin", *ends, distance_m))
