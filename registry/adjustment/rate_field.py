"""A field of vertical rates as unknowns of an adjustment: values on a lattice, bilinear in between.

The signal has Whittle's covariance s² κd K₁(κd). Such a field solves (κ² - Δ) u = white noise (Lindgren, Rue
and Lindström, Journal of the Royal Statistical Society B 73, 2011), so its covariance enters as one sparse
condition for each node, and the normal equations stay sparse at any size.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.geodesy.longitudes import unwrapped

_KM_PER_DEGREE = 111.2
_HALF_VALUE = 1.2572
"""The x at which x K₁(x) = ½."""
_CELLS_PER_LENGTH = 5
# The edge of the lattice mirrors the field. This far out it adds some 6 % to the variance at the data.
_MARGIN_CELLS = 8
_MOST_NODES = 100_000
_HIGHEST_LATITUDE = 89.0


@dataclass(frozen=True)
class RateField:
    latitudes: Floats
    longitudes: Floats
    correlation_km: float
    """The distance at which the signal's correlation has fallen to one half."""

    @classmethod
    def around(cls, latitude: Floats, longitude: Floats, correlation_km: float) -> "RateField":
        longitude = unwrapped(longitude, longitude[0])
        dlat = correlation_km / _CELLS_PER_LENGTH / _KM_PER_DEGREE
        dlon = dlat / np.cos(np.radians((latitude.min() + latitude.max()) / 2))
        counts = [np.ceil(np.ptp(latitude) / dlat), np.ceil(np.ptp(longitude) / dlon)]
        if np.prod(np.add(counts, 2 * _MARGIN_CELLS + 1)) > _MOST_NODES:
            raise RegistryError(
                f"A correlation length of {correlation_km:g} km is too short for an area of "
                f"{np.ptp(latitude):.1f}° × {np.ptp(longitude):.1f}°. Choose a longer one, or look for a "
                "benchmark or station with a wrong position."
            )
        rows, columns = (np.arange(-_MARGIN_CELLS, count + _MARGIN_CELLS + 1) for count in counts)
        latitudes, longitudes = latitude.min() + dlat * rows, longitude.min() + dlon * columns
        if np.abs(latitudes).max() > _HIGHEST_LATITUDE or np.ptp(longitudes) >= 360:
            raise RegistryError(
                f"With a correlation length of {correlation_km:g} km the field of rates would reach a pole, "
                "or round the Earth. Choose a shorter one."
            )
        return cls(latitudes, longitudes, correlation_km)

    @property
    def size(self) -> int:
        return len(self.latitudes) * len(self.longitudes)

    @property
    def spacing(self) -> tuple[float, float]:
        """In degrees of latitude and of longitude."""
        return float(self.latitudes[1] - self.latitudes[0]), float(self.longitudes[1] - self.longitudes[0])

    def output_axes(self, subdivision: int) -> tuple[Floats, Floats]:
        """Finer latitudes and longitudes that include the nodes, up to one cell beyond the data."""

        def finer(axis: Floats) -> Floats:
            kept = axis[_MARGIN_CELLS - 1 : len(axis) - _MARGIN_CELLS + 1]
            return np.linspace(kept[0], kept[-1], subdivision * (len(kept) - 1) + 1)

        return finer(self.latitudes), finer(self.longitudes)

    def interpolation(self, latitude: Floats, longitude: Floats) -> sparse.csr_array:
        """The matrix that turns the nodes' values into those at places inside the lattice."""
        dlat, dlon = self.spacing
        row, up = np.divmod((latitude - self.latitudes[0]) / dlat, 1)
        column, right = np.divmod(
            (unwrapped(longitude, self.longitudes.mean()) - self.longitudes[0]) / dlon, 1
        )
        width = len(self.longitudes)
        if ((row < 0) | (row >= len(self.latitudes) - 1) | (column < 0) | (column >= width - 1)).any():
            raise RegistryError("Rates were asked for outside the area that was adjusted.")
        nodes = (row * width + column).astype(np.int32)[:, None] + np.array(
            [0, 1, width, width + 1], np.int32
        )
        weights = np.column_stack([(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right])
        bounds = 4 * np.arange(len(row) + 1, dtype=np.int32)
        return sparse.csr_array((weights.ravel(), nodes.ravel(), bounds), shape=(len(row), self.size))

    def trend_terms(self, degree: int) -> Floats:
        """A column for each term of a polynomial at the nodes, the constant first."""
        axes = (np.linspace(-1, 1, len(axis)) for axis in (self.latitudes, self.longitudes))
        north, east = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
        return np.column_stack([north**i * east**j for i in range(degree + 1) for j in range(degree + 1 - i)])

    def whitening(self) -> sparse.csr_array:
        """The matrix that turns a signal of variance 1 into independent values of variance 1."""
        rows, columns = len(self.latitudes), len(self.longitudes)
        dlat, dlon = self.spacing
        height_km = dlat * _KM_PER_DEGREE

        def width_km(latitudes: Floats) -> Floats:
            return np.asarray(dlon * _KM_PER_DEGREE * np.cos(np.radians(latitudes)))

        def differences(count: int) -> sparse.sparray:
            return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count))

        north = sparse.kron(differences(rows), sparse.eye_array(columns), format="csr")
        east = sparse.kron(sparse.eye_array(rows), differences(columns), format="csr")
        north_flow = np.repeat(width_km(self.latitudes[:-1] + dlat / 2) / height_km, columns)
        east_flow = np.repeat(height_km / width_km(self.latitudes), columns - 1)
        area_km2 = np.repeat(height_km * width_km(self.latitudes), columns)
        kappa2 = (_HALF_VALUE / self.correlation_km) ** 2
        operator = (
            sparse.diags_array(kappa2 * area_km2)
            + north.T @ sparse.diags_array(north_flow) @ north
            + east.T @ sparse.diags_array(east_flow) @ east
        )
        return sparse.csr_array(sparse.diags_array((4 * np.pi * kappa2 * area_km2) ** -0.5) @ operator)
