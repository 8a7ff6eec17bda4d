"""A stored grid as the contents of a file."""

from registry.db.grids import StoredGrid
from registry.db.published_grids import SurfaceInAreas
from registry.errors import RegistryError
from registry.formats.grids.contents import RATES, GridFile
from registry.formats.grids.crs_codes import vertical_code


def grid_file(grid: StoredGrid, *, sd: bool = False) -> GridFile:
    """Its values, or its standard errors, labelled with what the registry knows of them."""
    if isinstance(grid, SurfaceInAreas):
        raise RegistryError(
            f"{grid.surface} is published only in some areas, so a reader cannot have the whole grid."
        )
    values = grid.sd if sd else grid
    if values is None:
        raise RegistryError(f"The grid {grid.label} has no standard errors.")
    return GridFile(
        values,
        name=grid.name,
        kind=None if sd else grid.kind,
        unit="mm/yr" if grid.kind in RATES else "m",
        tide_system=grid.tide_system,
        gnss_frame=grid.gnss_frame,
        geographic_epsg=grid.geographic_epsg,
        source_epsg=grid.source_epsg or vertical_code(grid.from_height_system),
        target_epsg=grid.target_epsg or vertical_code(grid.height_system),
    )
