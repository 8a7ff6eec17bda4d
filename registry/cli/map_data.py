"""The part of ``registry convert`` that is for map data."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import click

from registry.cli.options import F, database, is_set
from registry.cli.output import emit, printable, progress, warn
from registry.db.published_grids import grid_to_hand_out
from registry.errors import RegistryError
from registry.exports.map_data.request import FORMATS, Request
from registry.exports.point_conversion import CONVERTING
from registry.wording import counted, listing

_ONLY_FOR_MAPS = ("attributes", "z", "layers", "nodata", "target_crs")


def map_options(command: F) -> F:
    for option in (
        click.option(
            "--target-crs", metavar="EPSG:CODE", help="Map data: the new system, if the grid names none."
        ),
        click.option(
            "--nodata", multiple=True, metavar="NUMBER", help="Map data: a value that is no height, or none."
        ),
        click.option(
            "--layer", "layers", multiple=True, metavar="NAME", help="Only this layer of a GeoPackage."
        ),
        click.option("--z/--no-z", default=None, help="With --attribute: whether Z is converted too."),
        click.option(
            "--attribute", "attributes", multiple=True, metavar="NAME", help="Map data: a field of heights."
        ),
    ):
        command = option(command)
    return command


def is_map_data(file: Path, values: dict[str, Any]) -> bool:
    """Also takes the options that are for the other kind of file out of ``values``, and refuses any that is given."""
    is_map = file.suffix.lower() in FORMATS
    shared = {field.name for field in fields(Request)}
    foreign = [name for name in values if name not in shared] if is_map else _ONLY_FOR_MAPS
    given = [name for name in foreign if values.pop(name) not in (None, ())]
    flags = [own.opts[0] for own in click.get_current_context().command.params if own.name in given]
    if flags:
        kinds = ("tables", "map data") if is_map else ("map data", "a table")
        raise RegistryError(f"{listing(flags)} is for {kinds[0]}, and {file.name} is {kinds[1]}.")
    return is_map


def convert_map(file: Path, name: str, output: Path | None, values: dict[str, Any]) -> None:
    with progress(f"Converting {file.name}") as step, database().connect() as connection:
        from registry.exports.map_data.files import convert_map_data

        grid, warnings = grid_to_hand_out(connection, name, CONVERTING)

        def show(what: str, share: float) -> None:
            step(f"Converting {what}: {share:.0%}")

        done = convert_map_data(connection, grid, file, output, Request(**values), show)
    done.warnings[:0] = warnings
    warn(done.warnings)
    for note in done.notes * (not is_set("json")):
        click.echo(printable(note), err=True)
    emit(
        {"grid": grid.name, "version": grid.version, "file": str(output), **asdict(done)},
        f"Converted {counted(done.converted, 'height')} with {grid.label}, by {done.least_change_m:+.4f} to "
        f"{done.greatest_change_m:+.4f} m, and wrote {output}"
        + f" in {listing(done.crs)}" * bool(done.crs)
        + ".",
    )
