"""The binary geoid grids of the US National Geodetic Survey: a 44-byte header in either byte order, then float32.

GDAL reads the format too, but refuses a grid that reaches the pole.
"""

import struct

import numpy as np

from registry.formats.grids.contents import GridFile
from registry.surfaces.grid import Grid, check_size

_HEADER_BYTES = 44


def _byte_order(data: bytes) -> str | None:
    """It has no signature, but its header ends with its rows, its columns and a 1."""
    for order in "<>" * (len(data) > _HEADER_BYTES):
        rows, columns, kind = struct.unpack_from(f"{order}3i", data, 32)
        if kind == 1 and len(data) == _HEADER_BYTES + 4 * rows * columns:
            return order
    return None


def recognises(data: bytes) -> bool:
    return _byte_order(data) is not None


def read(data: bytes) -> GridFile:
    """The rows run from south to north. The file states no CRS."""
    order = _byte_order(data)
    south, west, dlat, dlon, rows, columns = struct.unpack_from(f"{order}4d2i", data)
    check_size(rows, columns)
    values = np.frombuffer(data, f"{order}f4", offset=_HEADER_BYTES).reshape(rows, columns)
    return GridFile(Grid(south, west, dlat, dlon, values.astype(np.float64)), "NGS binary", height_unit="m")
