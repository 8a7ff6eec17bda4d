"""KMS binary grids: a 64-byte header, then rows from north to south, each padded to 16 nodes."""

import struct

import numpy as np

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.formats.grids.lattice import between, count_nodes

_HEADER = struct.Struct("<i6d3i")
_FLOATS, _TRIPLES, _INTEGERS = 777, 770, 774
_NODATA, _INTEGER_NODATA = 9999.0, 2147483647


def recognises(data: bytes) -> bool:
    return int.from_bytes(data[:4], "little") in (_FLOATS, _TRIPLES, _INTEGERS)


def read(data: bytes) -> GridFile:
    if len(data) < _HEADER.size or not recognises(data):
        raise RegistryError(
            "It is neither a KMS binary grid, of the type 777, 770 or 774, nor a whole NGS grid."
        )
    code, south, north, west, east, dlat, dlon, *_ = _HEADER.unpack_from(data)
    bands = 3 if code == _TRIPLES else 1
    rows, columns = count_nodes(south, north, west, east, dlat, dlon, bands)
    size = _HEADER.size + 4 * rows * _padded(columns) * bands
    if len(data) != size:
        raise RegistryError(f"{rows} × {columns} nodes take {size} bytes, but the file has {len(data)}.")
    stored = np.frombuffer(data, "<i4" if code == _INTEGERS else "<f4", offset=_HEADER.size)
    values = stored.reshape(rows, -1, bands)[::-1, :columns].transpose(2, 0, 1).astype(np.float64)
    missing = values == _INTEGER_NODATA if code == _INTEGERS else values >= _NODATA
    values[:, missing.any(axis=0)] = np.nan
    return GridFile(
        between(south, north, west, east, values),
        "KMS binary",
        height_unit="m" if code == _FLOATS else None,
        band_order="neu" if code == _TRIPLES else None,
    )


def write(contents: GridFile) -> bytes:
    grid = contents.grid
    code = _TRIPLES if grid.bands == 3 else _FLOATS
    stored = np.full((grid.rows, _padded(grid.columns), grid.bands), _NODATA, "<f4")
    stored[::-1, : grid.columns] = np.where(np.isnan(grid.values), _NODATA, grid.values).transpose(1, 2, 0)
    header = _HEADER.pack(code, grid.south, grid.north, grid.west, grid.east, grid.dlat, grid.dlon, 0, 0, 0)
    return header + stored.tobytes()


def _padded(columns: int) -> int:
    return -(-columns // 16) * 16
