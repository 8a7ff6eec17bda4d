"""GTX grids: a big-endian 40-byte header, then float32 rows from south to north."""

import struct

import numpy as np

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.surfaces.grid import Grid, check_size

_HEADER = struct.Struct(">4d2i")
_NODATA = np.float32(-88.8888)
_PROJ_NODATA_BEYOND = 1000
"""PROJ also takes values this far from zero as nodata, and some published files rely on that."""


def read(data: bytes) -> GridFile:
    if len(data) < _HEADER.size:
        raise RegistryError(f"It is shorter than the {_HEADER.size} bytes of a GTX header.")
    south, west, dlat, dlon, rows, columns = _HEADER.unpack_from(data)
    check_size(rows, columns)
    size = _HEADER.size + 4 * rows * columns
    if len(data) != size:
        raise RegistryError(f"{rows} × {columns} nodes take {size} bytes, but the file has {len(data)}.")
    stored = np.frombuffer(data, ">f4", offset=_HEADER.size).reshape(rows, columns)
    values = np.where(stored == _NODATA, np.nan, stored.astype(np.float64))
    return GridFile(
        Grid(south, west, dlat, dlon, values), "GTX", height_unit="m", nodata_from=_PROJ_NODATA_BEYOND
    )


def write(contents: GridFile) -> bytes:
    grid = contents.grid
    stored = grid.values[0].astype(">f4")
    # The geoid passes through -88.8888 m in the Indian Ocean: move such a value by its last bit.
    stored[stored == _NODATA] = np.nextafter(_NODATA, np.float32(0))
    stored[np.isnan(stored)] = _NODATA
    return _HEADER.pack(grid.south, grid.west, grid.dlat, grid.dlon, *stored.shape) + bytes(stored.tobytes())
