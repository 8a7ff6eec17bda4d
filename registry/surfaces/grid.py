"""A regular grid in latitude and longitude, and look-up between its nodes."""

from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from registry.arrays import Floats, Integers
from registry.errors import RegistryError

Lookup: TypeAlias = Literal["bilinear", "spline"]

MAX_VALUES = 100_000_000
"""The most values in one grid, all bands counted. A national grid has about one million."""

ON_NODE = 1e-7
"""Within this fraction of a cell a position is on the node, so rounding cannot push it off the edge."""

_SPLINE_WINDOW = 8
_SPLINE_BATCH = 50_000


def check_size(rows: int, columns: int, bands: int = 1) -> None:
    """Refuse a grid that is too small to interpolate in, or too large, before memory is taken for it."""
    if rows < 2 or columns < 2 or bands < 1:
        raise RegistryError(f"A grid needs at least 2 rows and 2 columns; this one has {rows} × {columns}.")
    if rows * columns * bands > MAX_VALUES:
        raise RegistryError(
            f"A grid of {rows:,} × {columns:,} nodes is past the limit of {MAX_VALUES:,} values, bands and "
            "standard errors counted. Use a smaller area or a wider spacing."
        )


class Placement(Protocol):
    """From the datum of the positions that a grid is asked about to that of its nodes."""

    def positions(
        self, latitude: Floats, longitude: Floats, *, inverse: bool = False
    ) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class Grid:
    """Values on the nodes of a lattice in degrees, whose south-west node is at ``south``, ``west``.

    ``values`` has the shape (bands, rows, columns), rows from south to north, and NaN for nodata. An array
    of (rows, columns) is taken as one band. Stored surfaces and offsets are in m, uplift is in mm/yr, and
    velocity is in mm/yr with the bands north, east, up.
    """

    south: float
    west: float
    dlat: float
    dlon: float
    values: Floats
    placement: Placement | None = field(default=None, kw_only=True)
    """With it, ``sample`` and ``nodes`` speak of positions in another datum than the lattice is in."""

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64)
        if values.ndim not in (2, 3):
            raise RegistryError(f"Grid values need the shape (bands, rows, columns), not {values.shape}.")
        object.__setattr__(self, "values", values[np.newaxis] if values.ndim == 2 else values)
        for name in ("south", "west", "dlat", "dlon"):
            object.__setattr__(self, name, float(getattr(self, name)))
        check_size(self.rows, self.columns, self.bands)
        if not (self.dlat > 0 and self.dlon > 0):
            raise RegistryError(f"Grid spacing must be positive, not {self.dlat:g}° × {self.dlon:g}°.")
        slack = 1e-6
        if not (
            -90 - slack <= self.south < self.north <= 90 + slack
            and -360 - slack <= self.west < self.east <= min(self.west, 360) + 360 + slack
        ):
            raise RegistryError(f"The grid is not in degrees of latitude and longitude: {self.extent}.")

    @property
    def bands(self) -> int:
        return int(self.values.shape[0])

    @property
    def rows(self) -> int:
        return int(self.values.shape[1])

    @property
    def columns(self) -> int:
        return int(self.values.shape[2])

    @property
    def north(self) -> float:
        return self.south + (self.rows - 1) * self.dlat

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.dlon

    @property
    def latitudes(self) -> Floats:
        """The latitude of each row."""
        return self.south + np.arange(self.rows, dtype=np.float64) * self.dlat

    @property
    def longitudes(self) -> Floats:
        """The longitude of each column."""
        return self.west + np.arange(self.columns, dtype=np.float64) * self.dlon

    @property
    def extent(self) -> str:
        """The area covered, in words for a message."""
        return f"latitude {self.south:g} to {self.north:g}, longitude {self.west:g} to {self.east:g}"

    @property
    def area(self) -> tuple[float, float, float, float]:
        """West, south, east and north, with longitudes within ±180. West is the larger across 180°."""
        south, north = max(self.south, -90), min(self.north, 90)
        if self.columns * self.dlon >= 360 - 1e-6:
            return -180, south, 180, north
        return (self.west + 180) % 360 - 180, south, 180 - (180 - self.east) % 360, north

    def from_lattice(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Places on the lattice, as ``sample`` takes them."""
        if self.placement is None:
            return latitude, longitude
        return self.placement.positions(latitude, longitude, inverse=True)

    def nodes(self) -> tuple[Floats, Floats]:
        """The latitude and longitude of every node, each with the shape (rows, columns)."""
        latitude, longitude = np.broadcast_arrays(self.latitudes[:, np.newaxis], self.longitudes)
        return self.from_lattice(latitude, longitude)

    def sample(
        self, latitude: ArrayLike, longitude: ArrayLike, method: Lookup = "bilinear", band: int = 0
    ) -> Floats:
        """Interpolate one band at positions in degrees. NaN outside the grid and in cells that touch nodata.

        ``spline`` is a natural cubic spline through the 8 × 8 nodes around the position. Where those include
        nodata it gives the bilinear value, so both methods have the same valid area.
        """
        if method not in ("bilinear", "spline"):
            raise RegistryError(f"Unknown grid look-up {method!r}. Choose bilinear or spline.")
        north, east = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        if self.placement:
            north, east = self.placement.positions(north, east)
        values = self.values[band]
        if abs(self.columns * self.dlon - 360) < 1e-6:
            values = np.concatenate([values, values[:, :1]], axis=1)
        with np.errstate(invalid="ignore"):
            row = _snap((north.ravel() - self.south) / self.dlat)
            slack = ON_NODE * self.dlon
            column = _snap(((east.ravel() - self.west + slack) % 360 - slack) / self.dlon)
        inside = (row >= 0) & (row <= self.rows - 1) & (column >= 0) & (column <= values.shape[1] - 1)
        row, column = row[inside], column[inside]
        found = _bilinear(values, row, column)
        if method == "spline":
            for start in range(0, len(row), _SPLINE_BATCH):
                batch = slice(start, start + _SPLINE_BATCH)
                smooth = _spline(values, row[batch], column[batch])
                found[batch] = np.where(np.isnan(smooth), found[batch], smooth)
        result = np.full(north.size, np.nan)
        result[inside] = found
        return result.reshape(north.shape)


def _snap(index: Floats) -> Floats:
    nearest = np.rint(index)
    return np.where(np.abs(index - nearest) <= ON_NODE, nearest, index)


def _bilinear(values: Floats, row: Floats, column: Floats) -> Floats:
    # On a grid line floor and ceiling agree, so nodata that has no weight is never read.
    south, north = np.floor(row).astype(np.intp), np.ceil(row).astype(np.intp)
    west, east = np.floor(column).astype(np.intp), np.ceil(column).astype(np.intp)
    up, right = row - south, column - west
    lower = (1 - right) * values[south, west] + right * values[south, east]
    upper = (1 - right) * values[north, west] + right * values[north, east]
    return np.asarray((1 - up) * lower + up * upper)


def _spline(values: Floats, row: Floats, column: Floats) -> Floats:
    rows, row_weights = _spline_window(row, values.shape[0])
    columns, column_weights = _spline_window(column, values.shape[1])
    window = values[rows[:, :, np.newaxis], columns[:, np.newaxis, :]]
    return np.asarray(np.einsum("pi,pij,pj->p", row_weights, window, column_weights))


def _spline_window(index: Floats, count: int) -> tuple[Integers, Floats]:
    """The nodes around each index along one axis, and their weights in a natural cubic spline."""
    from scipy.interpolate import CubicSpline

    size = min(_SPLINE_WINDOW, count)
    first = np.clip(np.floor(index).astype(np.intp) - (size // 2 - 1), 0, count - size)
    weights = CubicSpline(np.arange(size), np.eye(size), bc_type="natural")(index - first)
    return first[:, np.newaxis] + np.arange(size), weights
