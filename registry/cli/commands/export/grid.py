"""Write a grid to a file, in the format that its extension names.

.tif is Geodetic TIFF, .gtx is GTX, .gri is GRAVSOFT, .bin and .01 are KMS binary, and .isg is ISG.
Heights are written in m and rates in mm/yr. NAME@VERSION names an earlier version.

Example:
  registry export grid href href.tif --target-crs EPSG:5941
"""

import shlex
from pathlib import Path

import click
import numpy as np

from registry.cli.options import FILE, database, json_option
from registry.cli.output import emit, progress, warn
from registry.db.grids import StoredGrid
from registry.db.published_grids import SurfaceInAreas, grid_to_hand_out
from registry.errors import RegistryError
from registry.formats.grids.contents import RATES, GridFile
from registry.formats.grids.crs_codes import checked_vertical_code, vertical_code
from registry.formats.grids.writing import kept_by, write_grid

_MEANING = {
    "rate_type": "its uplift is {}",
    "tide_system": "its tide system is {}",
    "epoch": "its epoch is {}",
    "gnss_frame": "it takes ellipsoidal heights in {}",
    "sd_m": "its standard error is {} m",
    "sd_mm_per_year": "its standard error is {} mm/yr",
}
"""By the option of ``import grid`` that states each."""


@click.command()
@click.argument("name")
@click.argument("file", type=FILE)
@click.option("--sd", is_flag=True, help="Write its standard errors in place of its values.")
@click.option("--source-crs", metavar="EPSG:CODE", help="The height system that an offset starts from.")
@click.option("--target-crs", metavar="EPSG:CODE", help="The height system that the grid leads to.")
@json_option
def command(name: str, file: Path, sd: bool, source_crs: str | None, target_crs: str | None) -> None:
    with progress(f"Writing {file.name}"), database().connect() as connection:
        grid, warnings = grid_to_hand_out(connection, name)
        if isinstance(grid, SurfaceInAreas):
            raise RegistryError(
                f"{name} is published only in some areas, so a reader cannot have the whole grid."
            )
        values = grid.sd if sd else grid
        if values is None:
            raise RegistryError(f"The grid {grid.label} has no standard errors.")
        source, target = (
            checked_vertical_code(given) if given else stored or vertical_code(system)
            for given, stored, system in (
                (source_crs, grid.source_epsg, grid.from_height_system),
                (target_crs, grid.target_epsg, grid.height_system),
            )
        )
        for code, stored, system in (
            (source, grid.source_epsg, grid.from_height_system),
            (target, grid.target_epsg, grid.height_system),
        ):
            if (own := stored or vertical_code(system)) not in (None, code):
                warnings.append(f"{file.name} is labelled EPSG:{code} where {grid.label} has EPSG:{own}.")
        contents = GridFile(
            values,
            name=grid.name,
            kind=None if sd else grid.kind,
            unit="mm/yr" if grid.kind in RATES else "m",
            tide_system=grid.tide_system,
            gnss_frame=grid.gnss_frame,
            geographic_epsg=grid.geographic_epsg,
            source_epsg=source,
            target_epsg=target,
        )
        write_grid(file, contents)
    warnings += grid.frame_warnings()
    if contents.kind == "geoid-correction":
        warnings.append(f"{grid.label} is a correction to a geoid, and gives no heights by itself.")
    if not sd:
        warnings += _what_is_lost(grid, file)
    lacking = ["--source-crs"] * (contents.kind == "offset" and not source)
    lacking += ["--target-crs"] * (contents.kind in ("offset", "height-reference") and not target)
    if lacking and file.suffix.lower() in (".tif", ".tiff"):
        warnings.append(
            f"{file.name} does not name its height system. For that, give {' and '.join(lacking)}."
        )
    warn(warnings)
    emit(
        {"file": str(file), "grid": grid.name, "version": grid.version, "warnings": warnings},
        f"Wrote {'the standard errors of ' * sd}{grid.label}, {grid.rows} × {grid.columns} nodes, to {file}.",
    )


def _what_is_lost(grid: StoredGrid, file: Path) -> list[str]:
    """What the registry knows of the grid and the file does not hold, with the options that give it back."""
    known = {key: getattr(grid, key, None) for key in _MEANING if key not in kept_by(file)}
    if grid.sd and grid.run_id is None:  # An imported grid has one figure for all nodes.
        known["sd_mm_per_year" if grid.kind in RATES else "sd_m"] = float(np.nanmax(grid.sd.values))
    unrestored = []
    if grid.kind != "height-reference" and grid.gnss_frame:
        known["gnss_frame"] = None
        unrestored.append(_MEANING["gnss_frame"].format(grid.gnss_frame))
    lost = {key: str(value) for key, value in known.items() if value is not None}
    if grid.gnss_epoch:
        unrestored.append(f"it takes ellipsoidal heights of the epoch {grid.gnss_epoch:g}")
    if grid.gnss_tide_system:
        unrestored.append(f"it takes ellipsoidal heights in the tide system {grid.gnss_tide_system}")
    warnings = []
    if lost:
        facts = ", or that ".join(_MEANING[key].format(value) for key, value in lost.items())
        options = " ".join(f"--{key.replace('_', '-')} {shlex.quote(value)}" for key, value in lost.items())
        warnings.append(f"{file.name} does not say that {facts}. To import it again, give {options}.")
    if unrestored:
        warnings.append(
            f"{file.name} does not say that {', or that '.join(unrestored)}. "
            "No import brings that back, so tell those who use the file."
        )
    return warnings
