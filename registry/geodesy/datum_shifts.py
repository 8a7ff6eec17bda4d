"""From one datum to another by PROJ: closely enough to look up a grid, or exactly enough for a height.

The two differ by a factor of a thousand. A geoid seldom slopes by more than 0.1 mm in a metre, so a position may be
some metres off. An ellipsoidal height passes its whole error on. Neither is ever left to a ballpark transformation,
which ignores the difference between the datums, and nothing is fetched.
"""

import re
import warnings
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.geodesy.frames import is_etrs89, same_frame

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

Area: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north, in degrees. West is the larger across 180°."""

POSITION_ACCURACY_M, HEIGHT_ACCURACY_M = 10.0, 0.01
"""The poorest accuracy, as EPSG states it, of a transformation that is used."""
WGS84 = 4326

_ETRS89 = 4258
_EARTH_CENTRED_AXIS_M = 6_378_137.0
_CODE = re.compile(r"\s*EPSG\s*:\s*([0-9]{4,6})\s*", re.IGNORECASE)
# Each stands for several realisations that differ by centimetres, and EPSG ties some of them to it with accuracy 0.
_ENSEMBLE = re.compile(r"(?:^|of |to )(ETRS89|WGS 84)(?= to | \(\d+\)$|$)")


@dataclass(frozen=True)
class Shift:
    """PROJ's pipelines, one after the other, between longitude and latitude in degrees."""

    pipelines: tuple[str, ...]
    name: str = ""
    accuracy_m: float = 0.0

    @property
    def needs_epoch(self) -> bool:
        return any("t_epoch" in pipeline for pipeline in self.pipelines)

    def positions(
        self, latitude: Floats, longitude: Floats, *, epoch: Floats | None = None, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        """Without an epoch, at the transformation's own: the plates move too slowly to matter to a look-up."""
        return self._apply(latitude, longitude, np.zeros_like(latitude), epoch, inverse)[:2]

    def height_change_m(
        self, latitude: Floats, longitude: Floats, height_m: Floats, epoch: Floats | None
    ) -> Floats:
        """What to add to an ellipsoidal height. NaN where an epoch is needed and there is none."""
        change_m = self._apply(latitude, longitude, height_m, epoch, False)[2] - height_m
        has_epoch = epoch is not None and np.isfinite(epoch)
        return np.where(has_epoch, change_m, np.nan) if self.needs_epoch else change_m

    def _apply(
        self, latitude: Floats, longitude: Floats, height_m: Floats, epoch: Floats | None, inverse: bool
    ) -> tuple[Floats, Floats, Floats]:
        shape = np.shape(latitude)
        # PROJ reads an infinite time as none.
        time = np.nan_to_num(np.broadcast_to(np.nan if epoch is None else epoch, shape), nan=np.inf).ravel()
        x, y, z = (np.ravel(axis) for axis in (longitude, latitude, height_m))
        for pipeline in self.pipelines[:: -1 if inverse else 1]:
            direction = "INVERSE" if inverse else "FORWARD"
            found = _transformer(pipeline).transform(*_as_arrays(x, y, z, time), direction=direction)
            x, y, z = (np.asarray(axis, float) for axis in found[:3])
        north, east, up = (np.where(np.isfinite(axis), axis, np.nan).reshape(shape) for axis in (y, x, z))
        return north, east, up


def _as_arrays(*axes: Floats) -> list[Floats | list[float]]:
    """pyproj takes an array of one for a number, which NumPy warns of."""
    return [axis.tolist() if axis.size == 1 else axis for axis in axes]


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


def is_earth_centred(crs: "CRS") -> bool:
    """Whether it has the ellipsoid that GNSS heights are given on."""
    return crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre - _EARTH_CENTRED_AXIS_M) < 0.001


def frame_name(frame: str) -> str:
    """EPSG's name for the datum of a code such as EPSG:7912. Any other name stands."""
    return str(geographic(int(code[1])).name) if (code := _CODE.fullmatch(frame)) else frame.strip()


def one_frame(one: str, other: str) -> bool:
    """As ``same_frame``, where either may be an EPSG code, and blanks and brackets do not count."""
    return same_frame(one, other) or same_frame(*(_letters(frame_name(name)) for name in (one, other)))


def frame_crs(frame: str) -> "CRS | None":
    """The geographic system of a frame's name or code. None if EPSG does not know it."""
    if code := _CODE.fullmatch(frame):
        return geographic(int(code[1]))
    number = _ETRS89 if _letters(frame) == "ETRS89" else _codes_by_name().get(_letters(frame))
    return None if number is None else geographic(number)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).upper()


@cache
def _codes_by_name() -> dict[str, int]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return {
        _letters(found.name): int(found.code) for found in query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS)
    }


@lru_cache(maxsize=64)
def position_shift(source: "CRS", target: "CRS", area: Area) -> Shift | None:
    """The way from one geographic system to another in an area. None if positions stay as they are."""
    if source.equals(target, ignore_axis_order=True) or (is_etrs89(source.name) and is_etrs89(target.name)):
        return None
    steps = [_best(source, target, area, POSITION_ACCURACY_M)]
    if steps[0] is None:
        # PROJ does not look further where the direct way needs a grid that is not installed.
        hub = geographic(WGS84)
        steps = [_best(*ends, area, POSITION_ACCURACY_M) for ends in ((source, hub), (hub, target))]
    known = [step for step in steps if step]
    accuracy_m = float(np.linalg.norm([step.accuracy_m for step in known]))
    if len(known) < len(steps) or accuracy_m > POSITION_ACCURACY_M:
        raise RegistryError(
            f"PROJ knows no transformation of positions from {source.name} to {target.name} that is good to "
            f"{POSITION_ACCURACY_M:g} m there."
        )
    moving = tuple(line for step in known for line in step.pipelines if not line.startswith("proj=noop"))
    names = " and ".join(step.name for step in known if step.name)
    return Shift(moving, names, accuracy_m) if moving else None


@lru_cache(maxsize=64)
def height_shift(source: str, target: str, area: Area) -> Shift:
    """The exact way between two frames, by their names or codes."""
    start, end = frame_crs(source), frame_crs(target)
    if start is None or end is None:
        raise RegistryError(f"EPSG has no frame {source if start is None else target}.")
    if found := _best(start.to_3d(), end.to_3d(), area, HEIGHT_ACCURACY_M):
        return found
    raise RegistryError(
        f"PROJ knows no transformation of heights from {start.name} to {end.name} that is good to "
        f"{1000 * HEIGHT_ACCURACY_M:g} mm there."
    )


def _best(source: "CRS", target: "CRS", area: Area, accuracy_m: float) -> Shift | None:
    """The most accurate of those that hold in the whole area, or else the one that holds in most of it."""
    in_3d, usable = len(source.axis_info) == 3, []
    for found in _transformers(source, target, area):
        steps = [step.name for step in found.operations or () if step.type_name == "Transformation"]
        steps = steps or [step for step in found.description.split(" + ") if "axis order" not in step]
        passed = {ensemble for step in steps for ensemble in _ENSEMBLE.findall(step)} - {
            source.name,
            target.name,
        }
        # A transformation for positions alone sets the height aside, and hands it back unchanged.
        if 0 <= found.accuracy <= accuracy_m and not (in_3d and (passed or "v_3" in found.definition)):
            shift = Shift((found.definition,), " and ".join(steps), found.accuracy)
            usable.append((shift, found.area_of_use is not None and _holds(found.area_of_use.bounds, area)))
    if whole := [shift for shift, is_whole in usable if is_whole]:
        return min(whole, key=lambda shift: shift.accuracy_m)
    return usable[0][0] if usable else None


def _transformers(source: "CRS", target: "CRS", area: Area) -> list["Transformer"]:
    from pyproj import network
    from pyproj.aoi import AreaOfInterest
    from pyproj.transformer import TransformerGroup

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Best transformation is not available")
            options = {"always_xy": True, "allow_ballpark": False}
            return TransformerGroup(
                source, target, area_of_interest=AreaOfInterest(*area), **options
            ).transformers
    finally:
        network.set_network_enabled(was_enabled)


def _holds(outer: Area, inner: Area) -> bool:
    width, inner_width = ((east - west) % 360 or 360 for west, _, east, _ in (outer, inner))
    fits_across = width == 360 or (inner[0] - outer[0]) % 360 + inner_width <= width
    return fits_across and outer[1] <= inner[1] and inner[3] <= outer[3]
