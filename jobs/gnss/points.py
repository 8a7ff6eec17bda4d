"""The points of a GNSS network, and the values of grids at them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from registry.arrays import Booleans, Floats, Integers
from registry.db.grids import StoredGrid
from registry.running.job import Context
from registry.surfaces.grid import Lookup
from registry.wording import listing

from .moved_marks import benchmark_of

_POINTS = """
SELECT benchmark_id, benchmark, latitude, longitude, position_accuracy_m
FROM core.benchmark_version AS known JOIN core.benchmark_at(%(revision)s) USING (benchmark_id)
WHERE benchmark_id = ANY (%(ids)s::integer[]) AND core.held_at(known.created_revision, closed_revision, %(revision)s)
"""


@dataclass(frozen=True)
class Points:
    """In the order of their ``benchmark_id``. A point's number is its place here. An earlier setting is negative."""

    benchmark_id: Integers
    benchmark: NDArray[np.object_]
    latitude: Floats
    longitude: Floats
    position_accuracy_m: Floats

    @classmethod
    def load(cls, context: Context, *benchmark_ids: pd.Series) -> "Points":
        context.depends_on("benchmarks")
        ids = np.unique(np.concatenate(benchmark_ids))
        marks = benchmark_of(ids)
        rows = (
            context.read(_POINTS, ids=marks.tolist())
            .set_index("benchmark_id")
            .loc[marks]
            .assign(benchmark_id=ids)
        )
        return cls(**{name: rows[name].to_numpy() for name in rows})

    def __len__(self) -> int:
        return len(self.benchmark_id)

    def numbers(self, benchmark_ids: pd.Series) -> Integers:
        return np.asarray(np.searchsorted(self.benchmark_id, benchmark_ids.to_numpy()))

    def names(self, chosen: Booleans | Integers) -> str:
        return listing(dict.fromkeys(self.benchmark[chosen]))

    def sample(self, grid: StoredGrid, lookup: Lookup = "bilinear") -> Floats:
        """A row for each point and a column for each band. NaN where the grid has no value."""
        bands = range(grid.bands)
        return np.column_stack([grid.sample(self.latitude, self.longitude, lookup, band) for band in bands])

    def why_missing(self, missing: Booleans, grid: StoredGrid | None = None) -> str:
        """Words for the points at which a grid, or any other function of position, gave no value."""
        unplaced = missing & np.isnan(self.latitude)
        causes = []
        if unplaced.any():
            causes.append(
                f"These points have no position: {self.names(unplaced)}. Import it with the benchmarks."
            )
        if grid and len(outside := np.flatnonzero(missing & ~unplaced)):
            places = (
                f"{self.benchmark[k]} ({self.latitude[k]:.4f}, {self.longitude[k]:.4f})" for k in outside
            )
            causes.append(
                f"These points lie outside the grid {grid.label} ({grid.extent}), or where it has no values: "
                f"{listing(places, 10)}."
            )
        return " ".join(causes)
