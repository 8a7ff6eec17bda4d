"""Write a grid to a file, in the format that its extension names.

.tif is Geodetic TIFF, .gtx is GTX, .gri is GRAVSOFT, .bin and .01 are KMS binary, and .isg is ISG.
Heights are written in m and rates in mm/yr. NAME@VERSION names an earlier version. A TIFF holds the grid's
CRS, frame, epochs and tide systems. The other formats get them in FILE.aux.xml.

Example:
  registry export grid href href.tif --target-crs EPSG:5941
"""

from pathlib import Path

import click

from registry.cli.options import FILE, database, json_option
from registry.cli.output import emit, progress, warn
from registry.db.published_grids import grid_to_hand_out
from registry.exports.grids import export_grid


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
        done = export_grid(grid, file, sd=sd, source_crs=source_crs, target_crs=target_crs)
    warnings += done.warnings
    warn(warnings)
    text = (
        f"Wrote {'the standard errors of ' * sd}{grid.label}, {grid.rows} × {grid.columns} nodes, to {file}."
    )
    if done.side_file:
        text += f" Keep {done.side_file.name} with it: that says what it means."
    fields = {"file": str(file), "side_file": done.side_file and str(done.side_file)}
    emit({**fields, "grid": grid.name, "version": grid.version, "warnings": warnings}, text)
