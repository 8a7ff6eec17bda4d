"""The plane that a report's maps share, and geometries as the page's script draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import Proj
from scipy.ndimage import binary_erosion

from registry.arrays import Floats
from registry.geodesy.longitudes import unwrapped, wrapped
from registry.reports.legends import round_steps
from registry.reports.maps.coast import Bounds, Geometries, coast
from registry.reports.wording import number
from registry.surfaces.grid import Grid

_SMALLEST_SPAN_M = 50.0
# The coastline is good to about a kilometre, and would put a town's benchmarks in the sea.
_SMALLEST_SPAN_WITH_COAST_M = 60_000.0
_RASTER_PIXELS = 640
_STEPS_ACROSS = 200_000
_KINDS = ("points", "lines", "areas")


@dataclass(frozen=True)
class Sheet:
    """An oblique stereographic projection about the middle of what is drawn. A sketch has none."""

    projection: Proj | None
    extent: Bounds
    """In the plane."""

    @classmethod
    def around(cls, geometries: Sequence[Geometries], *, is_sketch: bool) -> "Sheet | None":
        points = np.vstack([np.empty((0, 2)), *map(shapely.get_coordinates, geometries)])
        if not len(points):
            return None
        projection = None
        if not is_sketch:
            points[:, 0] = unwrapped(points[:, 0])
            longitude, latitude = (points.min(axis=0) + points.max(axis=0)) / 2
            projection = Proj(proj="stere", lat_0=latitude, lon_0=longitude, ellps="GRS80")
            points = np.column_stack(projection(*points.T))
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        half = np.maximum(np.ptp(points, axis=0), 1.0 if is_sketch else _SMALLEST_SPAN_M) / 2
        return cls(projection, (*(middle - half), *(middle + half)))

    @property
    def span(self) -> float:
        return max(self.extent[2] - self.extent[0], self.extent[3] - self.extent[1])

    @property
    def step(self) -> float:
        """Coordinates are given as whole numbers of this."""
        return min(self.span / _STEPS_ACROSS, 1.0)

    def shapes(self, geometries: Geometries) -> dict[str, Any]:
        """Each part's row and its run of coordinates. An area is given by its outline."""
        parts, row = shapely.get_parts(geometries, return_index=True)
        dimension = int(shapely.get_dimensions(parts).max(initial=0))
        keep = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
        parts = shapely.get_exterior_ring(parts[keep]) if dimension == 2 else parts[keep]
        x, y = shapely.get_coordinates(parts).T
        x, y = self.projection(x, y) if self.projection and len(x) else (x, y)
        return {
            "kind": _KINDS[dimension],
            "row": row[keep].tolist(),
            "start": np.append(0, shapely.get_num_coordinates(parts).cumsum()).tolist(),
            "x": np.rint(x / self.step).astype(int).tolist(),
            "y": np.rint(y / self.step).astype(int).tolist(),
        }

    def pixels(self, grid: Grid) -> Floats:
        """The grid's values over the extent, the top row first."""
        assert self.projection
        west, south, east, north = self.extent
        columns, rows = (
            max(round(_RASTER_PIXELS * side / self.span), 1) for side in (east - west, north - south)
        )
        x = west + (np.arange(columns) + 0.5) * (east - west) / columns
        y = north - (np.arange(rows) + 0.5) * (north - south) / rows
        longitude, latitude = self.projection(*np.meshgrid(x, y), inverse=True)
        return grid.sample(latitude.ravel(), longitude.ravel()).reshape(rows, columns)

    def background(self) -> dict[str, Any]:
        found: dict[str, Any] = {"extent": [edge / self.step for edge in self.extent]}
        if not self.projection:
            return found
        west, south, east, north = bounds = self._degrees(0.95)
        inner = self._degrees(0.5)
        meridians, parallels = (
            _continued(round_steps(inner[k], inner[k + 2], 6), bounds[k], bounds[k + 2]) for k in (0, 1)
        )
        along = np.linspace([west, south], [east, north], 60)
        lines = [np.column_stack([np.full(60, at), along[:, 1]]) for at in meridians]
        lines += [np.column_stack([along[:, 0], np.full(60, at)]) for at in parallels]
        labels = [
            f"{number(abs(round(at, 9)), '.8g')}°{sides[int(at < 0)]}"
            for values, sides in ((wrapped(meridians), "EW"), (parallels, "NS"))
            for at in values
        ]
        found |= {
            "metres": self.step,
            "graticule": {**self.shapes(shapely.linestrings(lines)), "labels": labels},
        }
        if self.span > _SMALLEST_SPAN_WITH_COAST_M:
            found["coast"] = {name: self.shapes(parts) for name, parts in coast(bounds).items()}
        return found

    def _degrees(self, reach: float) -> Bounds:
        """What holds the square that reaches so many spans from the middle."""
        assert self.projection
        west, south, east, north = self.extent
        across = np.linspace(-1, 1, 41) * reach * self.span
        square = np.meshgrid((west + east) / 2 + across, (south + north) / 2 + across)
        longitude, latitude = self.projection(*square, inverse=True)
        longitude = unwrapped(longitude, longitude[20, 20])
        return longitude.min(), latitude.min(), longitude.max(), latitude.max()


def _continued(steps: Floats, low: float, high: float) -> Floats:
    step = steps[1] - steps[0]
    return np.asarray(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1))


def outline(grid: Grid) -> Geometries:
    """The nodes at the edge of the grid's values."""
    valued = np.isfinite(grid.values[0])
    row, column = np.nonzero(valued & ~binary_erosion(valued))
    return np.asarray(shapely.points(grid.west + column * grid.dlon, grid.south + row * grid.dlat))
