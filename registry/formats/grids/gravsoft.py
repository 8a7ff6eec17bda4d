"""GRAVSOFT text grids: south, north, west, east, dlat, dlon, then the rows from north to south."""

import math

import numpy as np

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.formats.grids.lattice import between, count_nodes, east_of
from registry.formats.grids.text import decode, format_rows, parse_numbers

_NODATA = 9999.0
_STEP_ROUNDING = 0.005
"""The most by which a printed step may be off, relatively: 0.0083 for 30″ is 0.4 % short."""


def read(data: bytes) -> GridFile:
    text = decode(data)
    words = text[:1000].split(maxsplit=6)[:6]
    if len(words) < 6:
        raise RegistryError("A GRAVSOFT grid starts with six numbers: south, north, west, east, dlat, dlon.")
    try:
        south, north, west, east, dlat, dlon = map(float, words)
    except ValueError:
        raise RegistryError(f"Its header should be six numbers, but is {' '.join(words)[:120]!r}.") from None
    east = east_of(west, east)
    rows, columns = count_nodes(south, north, west, east, dlat, dlon)
    values = parse_numbers(text)[6:]
    shapes = [
        (count, len(values) // count)
        for count in _counts(north - south, dlat)
        if len(values) % count == 0 and len(values) // count in _counts(east - west, dlon)
    ]
    if len(shapes) != 1:
        raise RegistryError(
            f"Its header describes {rows} × {columns} = {rows * columns} nodes, but {len(values)} values follow."
        )
    values = np.where(values >= _NODATA, np.nan, values).reshape(shapes[0])[::-1]
    return GridFile(between(south, north, west, east, values), "GRAVSOFT", height_unit="m")


def _counts(span: float, step: float) -> range:
    """The numbers of nodes that a printed step may stand for."""
    cells = span / step
    slack = 0.0 if abs(cells - round(cells)) < 1e-6 else _STEP_ROUNDING * cells
    return range(min(math.ceil(cells - slack), round(cells)) + 1, max(int(cells + slack), round(cells)) + 2)


def write(contents: GridFile) -> bytes:
    grid = contents.grid
    header = (grid.south, grid.north, grid.west, grid.east, grid.dlat, grid.dlon)
    first_line = " ".join(f"{number:.14f}" for number in header)
    return f"{first_line}\n{format_rows(grid.values[0], _NODATA, per_line=8)}".encode()
