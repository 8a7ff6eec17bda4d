"""The BYN grids of Natural Resources Canada: an 80-byte header, then scaled integers from north to south."""

import struct
from typing import Any

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile, Kind
from registry.formats.grids.rasters import grid_of, opened

# GDAL reads the nodes, but does not pass on what they are.
_HEADER = struct.Struct("<22xh10xh4x4h2xhd8x2hf4x")
_SEPARATION, _HYBRID, _NAD83_CSRS_3D = 1, 2, 4955
_HEIGHT_SYSTEMS = {1: 5713, 2: 6647, 3: 5703}
"""CGVD28, CGVD2013 and NAVD88."""
_GNSS_ELLIPSOIDS = (0, 1)
"""GRS80 and WGS 84."""
_TIDE_SYSTEMS = {0: "free", 1: "mean", 2: "zero"}
_OTHER_DATA = {1: "the standard errors", 2: "the rates", 3: "the standard errors of the rates"}


def read(data: bytes) -> GridFile:
    if len(data) < _HEADER.size:
        raise RegistryError(f"It is shorter than the {_HEADER.size} bytes of a BYN header.")
    header = _HEADER.unpack_from(data)
    quantity, system, part, variant, frame, ellipsoid, is_scaled, potential, tide, year, epoch = header
    if part in _OTHER_DATA:
        raise RegistryError(f"It holds {_OTHER_DATA[part]} of a grid, and not its values.")
    if is_scaled == 1:
        raise RegistryError(
            "Its bounds are scaled, which GDAL does not read reliably. Convert it to GTX or TIFF."
        )
    with opened(data, "BYN", ".byn", "BYN") as raster:
        if quantity > _SEPARATION:
            raise RegistryError(f"It is a BYN grid of the type {quantity}, which is no geoid.")
        if ellipsoid not in _GNSS_ELLIPSOIDS:
            raise RegistryError(
                f"Its values count from the ellipsoid number {ellipsoid} of the format, which is 0.5 m or more from "
                "that of GNSS heights. Use the file for GRS80."
            )
        size = _HEADER.size + raster.height * raster.width * (2 if raster.dtypes[0] == "int16" else 4)
        if len(data) != size:
            raise RegistryError(
                f"{raster.height} × {raster.width} nodes take {size} bytes, but the file has {len(data)}."
            )
        grid = grid_of(raster)
    stated: dict[str, Any] = {"target_epsg": _HEIGHT_SYSTEMS.get(system)}
    if frame == 1:
        stated |= {"geographic_epsg": _NAD83_CSRS_3D, "implied_frame": "NAD83(CSRS)"}
    elif 1988 <= year <= 2100:
        stated["implied_frame"] = f"ITRF{year % 100 if year < 2000 else year}"
    # Older files have zeros or junk in the second half of the header, and a zero would mean tide free.
    if 6.2e7 < potential < 6.3e7:
        stated["tide_system"] = _TIDE_SYSTEMS.get(tide)
    if 1900 <= epoch <= 2100:
        stated["gnss_epoch" if variant == _HYBRID else "epoch"] = round(epoch, 3)
    kind: Kind | None = "height-reference" if quantity == _SEPARATION else None
    return GridFile(grid, "BYN", kind=kind, unit="m", is_3d=True, **stated)
