"""Write a grid to a file, in the format that its extension names.

.tif is Geodetic TIFF, .gtx is GTX, .gri is GRAVSOFT, .bin and .01 are KMS binary, and .isg is ISG.
Heights are written in m and rates in mm/yr. NAME@VERSION names an earlier version.

Example:
  registry export grid href href.tif --target-crs EPSG:5941
"""

from pathlib import Path

import click

from registry.cli.options import FILE, database, json_option
from registry.cli.output import emit, progress, warn
from registry.db.grids import grid_to_hand_out
from registry.errors import RegistryError
from registry.formats.grids.contents import RATES, GridFile
from registry.formats.grids.crs_codes import checked_vertical_code, vertical_code
from registry.formats.grids.writing import write_grid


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
    if grid.rate_type and not sd:
        warnings.append(
            f"{file.name} does not say that its uplift is {grid.rate_type}. "
            f"To import it again, give --rate-type {grid.rate_type}."
        )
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
