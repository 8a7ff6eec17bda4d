"""GNSS in a registry whose positions are on an old datum, such as MGI or Tokyo.

Those lie up to hundreds of metres from the Earth-centred ones that say what is up. 100 m tilts a vector by 16 mm a km.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from registry.db.crs import registry_crs
from registry.errors import RegistryError
from registry.geodesy.longitudes import unwrapped, wrapped
from registry.geodesy.position_shifts import (
    WGS84,
    Shift,
    frame_crs,
    geographic,
    has_gnss_ellipsoid,
    position_shift,
)
from registry.geodesy.position_system import PositionSystem
from registry.running.job import Context

from .points import Points

_MARGIN_DEGREES = 0.001


def shift_to_gnss(context: Context, points: Points) -> Shift:
    """What takes the registry's positions to WGS 84, if they are not within a few metres of it as they stand."""
    system, is_placed = registry_crs(context.connection), ~np.isnan(points.latitude)
    if system.is_geocentric or not is_placed.any():
        return Shift(())

    def find() -> dict[str, Any]:
        latitude, longitude = points.latitude[is_placed], unwrapped(points.longitude[is_placed])
        west, east = wrapped(np.array([longitude.min() - _MARGIN_DEGREES, longitude.max() + _MARGIN_DEGREES]))
        area = float(west), float(latitude.min()), float(east), float(latitude.max())
        try:
            shift = position_shift(geographic(system.epsg), geographic(WGS84), area) or Shift(())
        except RegistryError as error:
            raise RegistryError(
                f"Vectors and changes of frame need positions that are centred on the Earth. {error}"
            ) from None
        return asdict(shift) | {"pipelines": [*shift.pipelines]}

    found = context.pin("positions", find)
    return Shift(**found | {"pipelines": tuple(found["pipelines"])})


def check_ellipsoid(frame: str) -> None:
    """For the registry's own transformations. Heights on Bessel's ellipsoid are some 700 m from those on GRS80."""
    if (crs := frame_crs(frame)) and crs.ellipsoid and not has_gnss_ellipsoid(crs):
        raise RegistryError(
            f"{frame} has the ellipsoid {crs.ellipsoid.name}, and the registry's own transformations work on GRS80."
        )


def check_vector_frame(frame: str) -> None:
    crs = frame_crs(frame)
    if crs and (code := crs.to_epsg()) and not PositionSystem(code, crs.name).is_geocentric:
        raise RegistryError(
            f"The vectors are taken to be in {frame}, which is no frame of GNSS. Import them and their heights "
            "into a new network, with the --frame that they were computed in, such as ETRF2000 or ITRF2020."
        )
