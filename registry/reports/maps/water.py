"""Whether a straight line leaves the land, by the coastline of the maps. That is good to about a kilometre."""

import numpy as np
import shapely

from registry.arrays import Booleans
from registry.geodesy.longitudes import unwrapped
from registry.reports.maps.coast import Geometries, coast

_STOPS = 41
_MARGIN_DEGREES = 0.1


def crosses_water(lines: Geometries) -> Booleans:
    """For lines of two points: whether both lie on land, with sea or a lake between them."""
    if not len(lines):
        return np.zeros(0, dtype=bool)
    longitude, latitude = shapely.get_coordinates(lines).T
    ends = np.column_stack([unwrapped(longitude), latitude])
    stops = np.linspace(ends[::2], ends[1::2], _STOPS).reshape(-1, 2)
    west, south = ends.min(axis=0) - _MARGIN_DEGREES
    east, north = ends.max(axis=0) + _MARGIN_DEGREES
    found, points = coast((west, south, east, north)), shapely.STRtree(shapely.points(stops))
    is_dry: Booleans = np.zeros(len(stops), dtype=bool)
    for name in ("land", "lakes"):
        is_dry[points.query(found[name], predicate="intersects")[1]] = name == "land"
    by_stop = is_dry.reshape(_STOPS, -1)
    return np.asarray(by_stop[0] & by_stop[-1] & ~by_stop.all(axis=0))
