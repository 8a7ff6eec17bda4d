"""From the bounds and spacing in a header to the nodes of a grid."""

import math
import re

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.surfaces.grid import Grid, check_size


def check_degrees(south: float, north: float) -> None:
    if abs(south) > 100 or abs(north) > 100:
        raise RegistryError(
            f"Its bounds ({south:.0f} to {north:.0f}) are map coordinates such as UTM. "
            "The registry keeps grids in latitude and longitude: resample it first, for instance with gdalwarp."
        )


def last_digit(printed: str) -> float:
    """The value of a 1 in the last decimal place of a number."""
    decimals = re.fullmatch(r"[-+]?\d*\.(\d{1,15})", printed.strip())
    return 10.0 ** -len(decimals[1]) if decimals else 0.0


def unrounded(printed: str) -> float:
    """Degrees as they were before printing: 0.0167 is 1′, if whole seconds round to four or more decimals so."""
    degrees, digit = float(printed), last_digit(printed)
    if not (0 < digit < 1.1e-4 and 10 * digit <= abs(degrees) <= 720):
        return degrees
    whole = round(degrees * 3600) / 3600
    return whole if abs(whole - degrees) <= digit / 2 else degrees


def east_of(west: float, east: float) -> float:
    """A grid across 180° may give its bounds as 165 and -175."""
    return east + 360 if east < 0 < west else east


def count_nodes(
    south: float, north: float, west: float, east: float, dlat: float, dlon: float, bands: int = 1
) -> tuple[int, int]:
    """The rows and columns that six header numbers describe."""
    header = (south, north, west, east, dlat, dlon)
    if not (all(map(math.isfinite, header)) and south < north and west < east and min(dlat, dlon) > 1e-9):
        raise RegistryError(
            "Its header should be south, north, west, east, latitude step and longitude step, "
            f"but is {' '.join(f'{number:g}' for number in header)}."
        )
    check_degrees(south, north)
    rows, columns = round((north - south) / dlat) + 1, round(min((east - west) / dlon, 1e15)) + 1
    check_size(rows, columns, bands)
    return rows, columns


def between(south: float, north: float, west: float, east: float, values: Floats) -> Grid:
    """The grid with these outermost nodes. Printed steps are often rounded, so they follow from the count."""
    rows, columns = values.shape[-2:]
    check_size(rows, columns)
    return Grid(south, west, (north - south) / (rows - 1), (east - west) / (columns - 1), values)
