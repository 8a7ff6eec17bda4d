"""A stored grid as a file, with all that it means."""

from dataclasses import dataclass
from pathlib import Path

from registry.db.grids import StoredGrid
from registry.db.published_grids import SurfaceInAreas
from registry.errors import RegistryError
from registry.formats.grids.contents import RATES, SURFACES, GridFile
from registry.formats.grids.crs_codes import checked_vertical_code, vertical_code
from registry.formats.grids.side_files import one_sd
from registry.formats.grids.writing import write_grid
from registry.geodesy.frame_names import same_but_for_epoch
from registry.geodesy.position_shifts import WGS84, geographic


@dataclass(frozen=True)
class GridExport:
    side_file: Path | None
    """Holds what the format of the grid cannot."""
    warnings: list[str]


def export_grid(
    grid: StoredGrid,
    path: Path,
    *,
    sd: bool = False,
    source_crs: str | None = None,
    target_crs: str | None = None,
) -> GridExport:
    """With ``sd``, its standard errors are written in place of its values."""
    if isinstance(grid, SurfaceInAreas):
        raise RegistryError(
            f"{grid.name} is published only in some areas, so a reader cannot have the whole grid."
        )
    values = grid.sd if sd else grid
    if values is None:
        raise RegistryError(f"The grid {grid.label} has no standard errors.")
    warnings, codes = [], []
    for given, stored, system in (
        (source_crs, grid.source_epsg, grid.from_height_system),
        (target_crs, grid.target_epsg, grid.height_system),
    ):
        own = stored or vertical_code(system)
        code = checked_vertical_code(given) if given else own
        if own not in (None, code):
            warnings.append(f"{path.name} is labelled EPSG:{code} where {grid.label} has EPSG:{own}.")
        codes.append((code, system if own in (None, code) else None))
    (source, from_system), (target, system) = codes
    contents = GridFile(
        values,
        name=grid.name,
        kind=None if sd else grid.kind,
        unit="mm/yr" if grid.kind in RATES else "m",
        sd=None if sd else grid.sd,
        geographic_epsg=_crs_code(grid),
        gnss_frame=grid.frame if grid.is_in_other_frame else grid.gnss_frame,
        gnss_epoch=grid.gnss_epoch,
        gnss_tide_system=grid.gnss_tide_system,
        tide_system=grid.tide_system,
        epoch=grid.epoch,
        rate_type=(grid.rate_type or "levelled") if grid.kind == "uplift" else None,
        source_epsg=source,
        from_height_system=from_system,
        target_epsg=target,
        height_system=system,
    )
    side_file = write_grid(path, contents, with_side_file=True)
    warnings += grid.frame_warnings()
    if contents.kind == "geoid-correction":
        warnings.append(f"{grid.label} is a correction to a geoid, and gives no heights by itself.")
    if side_file and contents.sd and one_sd(contents) is None:
        warnings.append(f"{path.name} lacks the standard errors of {grid.label}. A TIFF keeps them.")
    lacking = ["--source-crs"] * (contents.kind == "offset" and not source)
    lacking += ["--target-crs"] * (contents.kind in ("offset", "height-reference") and not target)
    if lacking and not side_file:
        warnings.append(
            f"{path.name} does not name its height system. For that, give {' and '.join(lacking)}."
        )
    return GridExport(side_file, warnings)


def _crs_code(grid: StoredGrid) -> int:
    """A three-dimensional code speaks of the ellipsoidal heights too, and so is only for a surface in that frame."""
    code = grid.geographic_epsg or grid.registry.epsg
    try:
        crs = geographic(code)
    except RegistryError:
        return code
    if grid.kind not in SURFACES or (code == WGS84 and grid.frame is None):
        return code
    return (crs.to_3d() if same_but_for_epoch(grid.frame or crs.name, crs.name) else crs).to_epsg() or code
