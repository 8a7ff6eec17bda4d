"""The system of latitude and longitude that positions are in, and the area where it has a meaning."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from registry.arrays import Booleans, Floats
from registry.geodesy.longitudes import unwrapped

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

# Agencies use a system somewhat beyond the area that EPSG gives it, as ETRS89 on the Canaries and the Azores.
_NEAR_DEGREES, _FAR_DEGREES = 7.0, 20.0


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
        """Whether its ellipsoid is that of GNSS. Its positions are then within a few metres of WGS 84."""
        ellipsoid = self.crs.ellipsoid
        return ellipsoid is not None and abs(ellipsoid.semi_major_metre - 6_378_137) < 0.01

    @property
    def reaches_180(self) -> bool:
        return bool(beyond_area(self.crs, np.zeros(1), np.full(1, 180.0))[1][0] <= _NEAR_DEGREES)

    def transformer_from(self, source: "CRS") -> "Transformer":
        """From east and north to longitude and latitude. Raises ``ProjError`` where PROJ could only guess."""
        from pyproj import Transformer

        return Transformer.from_crs(source.to_2d(), self.crs.to_2d(), always_xy=True, allow_ballpark=False)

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


def beyond_area(crs: "CRS", latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """How far each position lies outside the system's area, in degrees of latitude and of longitude."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    east += 360 * (east < west)
    with np.errstate(invalid="ignore"):
        longitude = unwrapped(longitude, (west + east) / 2)
        return np.abs(latitude - latitude.clip(south, north)), np.abs(longitude - longitude.clip(west, east))


def degrees_outside(crs: "CRS", latitude: Floats, longitude: Floats) -> Floats:
    return np.asarray(np.maximum(*beyond_area(crs, latitude, longitude)))
