"""The exact transformations that PROJ knows between two reference frames, at the epoch of the coordinates.

Exact means a chain of Helmert transformations in three dimensions, good to a few centimetres by EPSG's account.
That leaves out ballpark transformations, those that keep the height, and those to an ensemble such as WGS 84. It
also leaves out grids, so a result depends on no download and on no file that one machine has and another lacks.
"""

import re
import warnings
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.geodesy.frame_names import frame_key, frame_name, same_but_for_epoch, split_epoch
from registry.geodesy.longitudes import unwrapped

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_WORST_ACCURACY_M = 0.05
_EXACT_STEPS = {"pipeline", "helmert", "cart", "noop"}
_RATE = re.compile(r"\bd(?:r?[xyz]|s)=-?[0.]*[1-9]")
_REALISES = {
    name: itrf
    for itrf, names in {
        "itrf97": "igs97",
        "itrf2000": "igs00 igb00",
        "itrf2005": "igs05",
        "itrf2008": "igs08 igb08",
        "itrf2014": "igs14 igb14",
        "itrf2020": "igs20 igb20",
    }.items()
    for name in names.split()
}
"""The IGS aligns each of its frames to an ITRF. EPSG says so by a null transformation that PROJ cannot run."""
_NEAR_DEGREES = 7.0
"""A frame is used somewhat beyond the area that EPSG gives it, as ETRF2000 is on the Canaries."""


@dataclass(frozen=True)
class FrameChange:
    """Between two frames at one epoch. It does not move a point through time."""

    source: str
    target: str
    description: str
    pipeline: str
    """For PROJ, on longitude, latitude, height and epoch. Empty if the frames are the same."""
    accuracy_m: float = 0.0
    """As EPSG states it."""

    @property
    def needs_epoch(self) -> bool:
        return bool(_RATE.search(self.pipeline))

    def apply(
        self, latitude: Floats, longitude: Floats, height_m: Floats, epoch: float | Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and ellipsoidal height in the target frame. NaN gives NaN."""
        if not self.pipeline:
            return latitude, longitude, height_m
        years = np.broadcast_to(np.nan if epoch is None else epoch, np.shape(latitude)).astype(float)
        if self.needs_epoch and np.isnan(years).any():
            raise RegistryError(
                f"The transformation from {self.source} to {self.target} changes with time, so it needs the epoch "
                f"of the coordinates. Write it after their frame, as in {self.source}@2020.5."
            )
        east, north, up_m, _ = _transformer(self.pipeline).transform(
            longitude, latitude, height_m, np.nan_to_num(years)
        )
        is_lost = ~np.isfinite(np.asarray(east) + north + up_m)
        return (
            np.where(is_lost, np.nan, north),
            np.where(is_lost, np.nan, east),
            np.where(is_lost, np.nan, up_m),
        )


def exact_change(source: str, target: str, latitude: Floats, longitude: Floats) -> FrameChange | None:
    """The best way for points at these positions, if there is one. Frames go by name or code; epochs are ignored."""
    source, target = (split_epoch(frame_name(frame))[0] for frame in (source, target))
    if same_but_for_epoch(source, target):
        return FrameChange(source, target, "no change", "")
    ways = [(_degrees_outside(area, latitude, longitude), way) for area, way in _ways(source, target)]
    near = [(outside > 0, way) for outside, way in ways if outside <= _NEAR_DEGREES]
    return min(near, key=lambda item: item[0])[1] if near else None


def why_no_change(source: str, target: str) -> str:
    """A sentence for where ``exact_change`` finds none."""
    names = [split_epoch(frame_name(frame))[0] for frame in (source, target)]
    for name, crs in zip(names, map(_geocentric, names), strict=True):
        if crs is None:
            return f"EPSG has no three-dimensional frame called {name}."
        if name.upper() in ("ETRS89", "WGS 84", "WGS84"):
            example = "ETRF2000" if name.upper() == "ETRS89" else "WGS 84 (G2139)"
            return (
                f"{name} stands for several frames that differ by centimetres. Name one, such as {example}."
            )
    return f"PROJ knows no way from {names[0]} to {names[1]} here that is exact and needs no grid."


def is_global(frame: str) -> bool:
    """Whether the plates move in it, as in ITRF2014, or it is fixed to one of them."""
    crs = _geocentric(frame)
    return bool(crs and crs.area_of_use and crs.area_of_use.bounds == (-180, -90, 180, 90))


@cache
def _geocentric_codes() -> dict[str, str]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return {frame_key(info.name): info.code for info in query_crs_info("EPSG", [PJType.GEOCENTRIC_CRS])}


def _geocentric(frame: str) -> "CRS | None":
    from pyproj import CRS

    key = frame_key(split_epoch(frame)[0])
    code = _geocentric_codes().get(_REALISES.get(key, key))
    return CRS.from_epsg(code) if code else None


@cache
def _ways(source: str, target: str) -> list[tuple[tuple[float, ...], FrameChange]]:
    """Each with its area, the most accurate and then the shortest first."""
    start, end = _geocentric(source), _geocentric(target)
    if start is None or end is None:
        return []
    if start == end:
        return [((-180, -90, 180, 90), FrameChange(source, target, "no change", ""))]
    exact = [
        way
        for way in offline_operations(start, end)
        if 0 <= way.accuracy <= _WORST_ACCURACY_M
        and set(re.findall(r"proj=(\w+)", way.definition)) <= _EXACT_STEPS
        and "geog2D" not in way.description
    ]
    exact.sort(key=lambda way: (way.accuracy, way.definition.count("proj=helmert")))
    return [
        (
            way.area_of_use.bounds if way.area_of_use else (-180, -90, 180, 90),
            FrameChange(
                source, target, way.description, _on_ellipsoids(way.definition, start, end), way.accuracy
            ),
        )
        for way in exact
    ]


def offline_operations(start: "CRS", end: "CRS", **options: Any) -> list["Transformer"]:
    """All that PROJ can do without fetching a grid, but the ballpark ones."""
    from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]
    from pyproj.transformer import TransformerGroup

    was_on = is_network_enabled()
    set_network_enabled(False)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the grids that are missing
            return list(TransformerGroup(start, end, allow_ballpark=False, **options).transformers)
    except IndexError:  # pyproj's, in wording that warning for an operation that names no grid
        return []
    finally:
        set_network_enabled(was_on)


def _on_ellipsoids(geocentric: str, start: "CRS", end: "CRS") -> str:
    def cart(crs: "CRS") -> str:
        assert crs.ellipsoid
        return f"proj=cart a={crs.ellipsoid.semi_major_metre!r} b={crs.ellipsoid.semi_minor_metre!r}"

    steps = geocentric.removeprefix("proj=pipeline step ")
    return f"proj=pipeline step {cart(start)} step {steps} step inv {cart(end)}"


@cache
def _transformer(pipeline: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_pipeline(pipeline)


def _degrees_outside(area: tuple[float, ...], latitude: Floats, longitude: Floats) -> float:
    west, south, east, north = area
    east += 360 * (east < west)
    with np.errstate(invalid="ignore"):
        longitude = unwrapped(longitude, (west + east) / 2)
    beyond = np.r_[south - latitude, latitude - north, west - longitude, longitude - east]
    return float(np.fmax.reduce(beyond, initial=0.0))
