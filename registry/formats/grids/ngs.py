"""The binary geoid grids of the US National Geodetic Survey: a 44-byte header in either byte order, then float32."""

import struct

from registry.formats.grids.contents import GridFile
from registry.formats.grids.rasters import grid_of, opened

_HEADER_BYTES = 44


def recognises(data: bytes) -> bool:
    """It has no signature, but its header ends with its rows, its columns and a 1."""
    ends = [struct.unpack_from(f"{order}3i", data, 32) for order in "<>" if len(data) > _HEADER_BYTES]
    return any(kind == 1 and len(data) == _HEADER_BYTES + 4 * rows * columns for rows, columns, kind in ends)


def read(data: bytes) -> GridFile:
    """The file states no CRS. The one that GDAL gives is a guess from its name."""
    with opened(data, "NGSGEOID", ".bin", "NGS") as raster:
        return GridFile(grid_of(raster), "NGS binary", height_unit="m")
