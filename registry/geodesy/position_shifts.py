"""Positions from one datum to another by PROJ, closely enough to look up a grid.

A geoid seldom slopes by more than 0.1 mm in a metre, so a position may be some metres off. An ellipsoidal height
passes its whole error on, and needs ``frame_changes``. Neither is ever left to a ballpark transformation, which ignores
the difference between the datums.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.geodesy.frame_changes import offline_operations
from registry.geodesy.frame_names import frame_key, is_etrs89, split_epoch

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

Area: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north, in degrees. West is the larger across 180°."""

_WORST_ACCURACY_M = 10.0
"""The poorest accuracy, as EPSG states it, of a transformation that is used."""
WGS84, _ETRS89 = 4326, 4258

_GNSS_AXIS_M = 6_378_137.0


@dataclass(frozen=True)
class Shift:
    """PROJ's pipelines, one after the other, between longitude and latitude in degrees."""

    pipelines: tuple[str, ...]
    name: str = ""
    accuracy_m: float = 0.0

    def positions(
        self, latitude: Floats, longitude: Floats, *, epoch: Floats | None = None, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        """Without an epoch, at the transformation's own: the plates move too slowly to matter to a look-up."""
        shape, count = np.shape(latitude), np.size(latitude)
        # PROJ reads an infinite time as none. pyproj would take an array of one for a number, so one is added.
        years = np.nan_to_num(np.broadcast_to(np.nan if epoch is None else epoch, shape), nan=np.inf)
        x, y, z, t = (np.append(axis, np.nan) for axis in (longitude, latitude, np.zeros(count), years))
        for pipeline in self.pipelines[:: -1 if inverse else 1]:
            direction = "INVERSE" if inverse else "FORWARD"
            _transformer(pipeline).transform(x, y, z, t, direction=direction, inplace=True)
        north, east = (np.where(np.isfinite(axis), axis, np.nan)[:count].reshape(shape) for axis in (y, x))
        return north, east


@lru_cache(maxsize=64)
def _transformer(pipeline: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_pipeline(pipeline)


@lru_cache(maxsize=64)
def parsed_crs(crs: "CRS | str | int") -> "CRS":
    """A system that has a horizontal datum."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        found = CRS.from_user_input(crs)
    except CRSError:
        raise RegistryError(f"PROJ knows no CRS {str(crs)[:80]}. Name one as in EPSG:6318.") from None
    if not (found.is_geographic or found.is_projected or found.is_geocentric):
        raise RegistryError(f"{found.name} is not a system of positions.")
    return found


@lru_cache(maxsize=64)
def geographic(crs: "CRS | str | int") -> "CRS":
    """Latitude and longitude in degrees, on the datum of any system."""
    from pyproj.crs import GeographicCRS

    found = parsed_crs(crs)
    base = (found.source_crs if found.is_bound and found.source_crs else found).geodetic_crs
    assert base is not None
    if base.is_geocentric:
        return frame_crs(base.name) or GeographicCRS(base.name, base.datum)
    if base.axis_info[0].unit_name != "degree":
        return GeographicCRS(base.name, base.datum)
    return base.to_2d()


def to_degrees(north: Floats, east: Floats, crs: "CRS | str | int") -> tuple[Floats, Floats]:
    """Latitude and longitude on the system's own datum, from coordinates in its own unit."""
    if (pipeline := _unprojection(crs)) is None:
        return north, east
    return Shift((pipeline,)).positions(north, east)


@lru_cache(maxsize=64)
def _unprojection(crs: "CRS | str | int") -> str | None:
    from pyproj import Transformer

    found = parsed_crs(crs)
    if found.is_geocentric:
        raise RegistryError(f"The CRS is geocentric. Give latitude and longitude in {found.name}.")
    if found.is_geographic and found.axis_info[0].unit_name == "degree":
        return None
    return str(Transformer.from_crs(found.to_2d(), geographic(crs), always_xy=True).definition)


def has_gnss_ellipsoid(crs: "CRS") -> bool:
    """Whether it has the ellipsoid that GNSS heights are given on."""
    return crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre - _GNSS_AXIS_M) < 0.001


def is_3d(crs: "CRS | str | int") -> bool:
    """Whether it has ellipsoidal heights of its own. Those of a compound CRS are not ellipsoidal."""
    found = parsed_crs(crs)
    return len(found.axis_info) == 3 and not found.is_compound


def frame_of_heights(crs: "CRS | str | int", usual: str = "") -> str | None:
    """The frame of GNSS heights that come with positions in a CRS, if that tells. An old datum's map does not.

    Nor does plain WGS 84 in a list of points whose ``usual`` frame is ETRS89, which often goes by that name.
    """
    own = geographic(crs)
    is_vague = "unknown" in own.name.lower() or (frame_key(own.name) == "wgs84" and is_etrs89(usual))
    return str(own.name) if is_3d(crs) or (has_gnss_ellipsoid(own) and not is_vague) else None


def frame_crs(frame: str) -> "CRS | None":
    """The geographic system of a frame's name or code. None if EPSG does not know it."""
    code = _codes_by_name().get(frame_key(split_epoch(frame)[0]))
    return None if code is None else geographic(code)


@cache
def _codes_by_name() -> dict[str, int]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return {
        frame_key(found.name): int(found.code) for found in query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS)
    }


@lru_cache(maxsize=64)
def position_shift(source: "CRS", target: "CRS", area: Area) -> Shift | None:
    """The way from one geographic system to another in an area. None if positions stay as they are."""
    steps = [_best(source, target, area)]
    # PROJ does not look further where the direct way needs a grid that is not installed, or a frame is new to it.
    for code in [_ETRS89] * (is_etrs89(source.name) or is_etrs89(target.name)) + [WGS84]:
        if None in steps:
            hub = geographic(code)
            steps = [_best(*ends, area) for ends in ((source, hub), (hub, target))]
    known = [step for step in steps if step]
    accuracy_m = float(np.linalg.norm([step.accuracy_m for step in known]))
    if len(known) < len(steps) or accuracy_m > _WORST_ACCURACY_M:
        raise RegistryError(
            f"PROJ knows no transformation of positions from {source.name} to {target.name} that is good to "
            f"{_WORST_ACCURACY_M:g} m there."
        )
    moving = tuple(line for step in known for line in step.pipelines if not line.startswith("proj=noop"))
    names = " and ".join(step.name for step in known if step.name)
    return Shift(moving, names, accuracy_m) if moving else None


def _are_of_one_family(one: "CRS", other: "CRS") -> bool:
    """As two realisations of ETRS89 are, or NAD83(2011) and NAD83. They differ by a metre or two at most."""
    if not (has_gnss_ellipsoid(one) and has_gnss_ellipsoid(other)):
        return False
    if one.prime_meridian != other.prime_meridian or "unknown" in f"{one.name} {other.name}".lower():
        return False
    is_realised = realises(one.name, other.name) or realises(other.name, one.name)
    return is_realised or (is_etrs89(one.name) and is_etrs89(other.name))


def realises(frame: str, family: str) -> bool:
    """Whether a frame is one of those that a wider name stands for, as NAD83(CSRS)v7 is of NAD83(CSRS)."""
    key, wider = frame_key(frame), frame_key(family)
    return key.startswith((wider, "itrf", "igs", "igb") if wider == "wgs84" else wider)


def _best(source: "CRS", target: "CRS", area: Area) -> Shift | None:
    """The most accurate of those that hold in the whole area, or else the one that holds in most of it."""
    from pyproj.aoi import AreaOfInterest

    if source.equals(target, ignore_axis_order=True) or _are_of_one_family(source, target):
        return Shift(())
    usable = []
    for found in offline_operations(source, target, always_xy=True, area_of_interest=AreaOfInterest(*area)):
        if 0 <= found.accuracy <= _WORST_ACCURACY_M:
            is_whole = found.area_of_use is not None and _holds(found.area_of_use.bounds, area)
            usable.append(
                (Shift((found.definition,), named_steps(found.description), found.accuracy), is_whole)
            )
    if whole := [shift for shift, is_whole in usable if is_whole]:
        return min(whole, key=lambda shift: shift.accuracy_m)
    return usable[0][0] if usable else None


def named_steps(description: str) -> str:
    """EPSG's names for the transformations in PROJ's description of an operation."""
    conversions = ("axis order", "Conversion from", "Null geographic", "Inverse of Null", "Inverse of axis")
    return " and ".join(step for step in description.split(" + ") if not step.startswith(conversions))


def _holds(outer: Area, inner: Area) -> bool:
    width, inner_width = ((east - west) % 360 or 360 for west, _, east, _ in (outer, inner))
    fits_across = width == 360 or (inner[0] - outer[0]) % 360 + inner_width <= width
    return fits_across and outer[1] <= inner[1] and inner[3] <= outer[3]
