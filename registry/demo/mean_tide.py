"""A published offset for the demo's site to convert with: from NN2000, which is zero tide, to the mean tide system."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from registry.db.connection import Connection
from registry.formats.grids.contents import GridFile
from registry.formats.grids.writing import write_grid
from registry.geodesy.tides import height_shift_m
from registry.imports.grids import import_grid
from registry.imports.importing import ImportRequest
from registry.publishing.releases import publish_surface
from registry.surfaces.grid import Grid

NAME = "mean-tide"
_NN2000 = 5941
_NOTE = "A demo, not an official grid. It adds the permanent tide by its formula, which depends on the latitude alone."


def publish_offset(connection: Connection, progress: Callable[[str], None]) -> None:
    """Import and publish, unless that has been done."""
    if connection.execute("SELECT FROM api.surface WHERE surface = %s", [NAME]).rowcount:
        return
    progress("Publishing an offset grid")
    latitudes = np.arange(57, 72.1, 0.25)
    grid = Grid(57, 4, 0.25, 1, np.tile(height_shift_m(latitudes, "zero", "mean")[:, None], 29))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{NAME}.tif"
        write_grid(path, GridFile(grid, name=NAME, kind="offset", unit="m", source_epsg=_NN2000))
        import_grid(
            connection, ImportRequest(path), NAME, "offset", tide_system="mean", epoch=2000, sd_m=0.0001
        )
    publish_surface(connection, NAME, "NN2000 mean tide", NAME, _NOTE)
