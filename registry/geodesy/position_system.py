"""The system of latitude and longitude that positions are in, and the area where it has a meaning."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from registry.arrays import Booleans, Floats
from registry.geodesy.frame_changes import offline_operations
from registry.geodesy.longitudes import unwrapped
from registry.geodesy.position_shifts import WGS84, geographic, has_gnss_ellipsoid

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

# Agencies use a system somewhat beyond the area that EPSG gives it, as ETRS89 on the Canaries and the Azores.
_NEAR_DEGREES, _FAR_DEGREES = 7.0, 20.0
_GEOCENTRIC_M = 5.0


@dataclass(frozen=True)
class PositionSystem:
    """A geographic CRS in degrees from Greenwich."""

    epsg: int
    name: str
    keeps_to_area: bool = False
    """Whether a file whose positions lie far outside the area is refused, rather than doubted."""

    @cached_property
    def crs(self) -> "CRS":
        from pyproj import CRS

        return CRS.from_epsg(self.epsg)

    @property
    def is_geocentric(self) -> bool:
        """Whether its positions are within a few metres of WGS 84, and on the ellipsoid of GNSS."""
        return self.epsg == ETRS89.epsg or _is_geocentric(self.epsg)

    @property
    def reaches_180(self) -> bool:
        return bool(beyond_area(self.crs, np.zeros(1), np.full(1, 180.0))[1][0] <= _NEAR_DEGREES)

    def transformer_from(self, source: "CRS") -> "Transformer":
        """From east and north to longitude and latitude. Raises ``ProjError`` where PROJ could only guess."""
        from pyproj import Transformer

        return Transformer.from_crs(source.to_2d(), self.crs.to_2d(), always_xy=True, allow_ballpark=False)

    def accuracy_from_m(self, crs: str, latitude: Floats, longitude: Floats) -> float:
        """The poorest that EPSG states for the ways that ``transformer_from`` takes at the outermost positions."""
        source, worst_m = geographic(crs), 0.0
        if np.isnan(latitude).all() or source.equals(self.crs, ignore_axis_order=True):
            return worst_m
        transformer = self.transformer_from(source)
        for k in {find(axis) for axis in (latitude, longitude) for find in (np.nanargmin, np.nanargmax)}:
            if np.isfinite(transformer.transform(longitude[k], latitude[k])[0]):
                way = transformer if transformer.accuracy >= 0 else transformer.get_last_used_operation()
                worst_m = max(worst_m, way.accuracy)
        return worst_m

    def is_far(self, latitude: Floats, longitude: Floats) -> Booleans:
        return degrees_outside(self.crs, latitude, longitude) > _FAR_DEGREES

    def look_swapped(self, latitude: Floats, longitude: Floats) -> Booleans:
        """The positions that lie outside the area, and would lie inside if swapped."""
        is_outside = degrees_outside(self.crs, latitude, longitude) > _NEAR_DEGREES
        return is_outside & (degrees_outside(self.crs, longitude, latitude) <= _NEAR_DEGREES)

    def lack_a_sign(self, latitude: Floats, longitude: Floats) -> Booleans:
        """The positions that lie outside the area, and would lie inside with a minus for west or south."""
        mirrored = [(latitude, -np.abs(longitude)), (-np.abs(latitude), longitude)]
        mirrored.append((-np.abs(latitude), -np.abs(longitude)))
        nearest = np.min([degrees_outside(self.crs, *position) for position in mirrored], axis=0)
        return np.asarray((degrees_outside(self.crs, latitude, longitude) > _NEAR_DEGREES) & (nearest == 0))


ETRS89 = PositionSystem(4258, "ETRS89")


@cache
def _is_geocentric(epsg: int) -> bool:
    """The ellipsoid alone does not tell: Greece's GGRS87 has that of GNSS, 320 m from the Earth's centre."""
    crs = geographic(epsg)
    if not has_gnss_ellipsoid(crs):
        return False
    ways = offline_operations(crs, geographic(WGS84))
    shifts_m = re.findall(r"\b[xyz]=(\S+)", ways[0].definition) if ways else []
    return all(abs(float(shift_m)) < _GEOCENTRIC_M for shift_m in shifts_m)


def beyond_area(crs: "CRS", latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """How far each position lies outside the system's area, in degrees of latitude and of longitude."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    east += 360 * (east < west)
    with np.errstate(invalid="ignore"):
        longitude = unwrapped(longitude, (west + east) / 2)
        return np.abs(latitude - latitude.clip(south, north)), np.abs(longitude - longitude.clip(west, east))


def degrees_outside(crs: "CRS", latitude: Floats, longitude: Floats) -> Floats:
    return np.asarray(np.maximum(*beyond_area(crs, latitude, longitude)))
