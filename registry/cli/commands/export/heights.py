"""Export published heights, or a run's.

The file's name gives its format: .csv, .tsv, .xlsx, .geojson or .gpkg.

Example:
  registry export heights heights.gpkg --system NN2000
  registry export heights draft.xlsx --run 3
"""

from pathlib import Path

import click

from registry.cli.options import FILE, NUMBER, database, json_option
from registry.cli.output import emit, progress, warn
from registry.db.crs import registry_crs
from registry.errors import RegistryError
from registry.exports.heights import heights_of_run, published_heights, write_heights
from registry.wording import counted


@click.command()
@click.argument("file", type=FILE)
@click.option("--system", metavar="NAME", help="The height system, if there are several.")
@click.option("--run", "run_id", metavar="RUN", type=NUMBER, help="A run's heights, published or not.")
@json_option
def command(file: Path, system: str | None, run_id: int | None) -> None:
    if system is not None and run_id is not None:
        raise RegistryError("Choose one of --system and --run.")
    with progress(f"Writing {file.name}"), database().connect() as connection:
        if run_id is None:
            heights = published_heights(connection, system)
            system = heights["height_system"][0]
        else:
            heights = heights_of_run(connection, run_id)
        warnings = write_heights(file, heights, registry_crs(connection))
    warn(warnings)
    emit(
        {
            "file": str(file),
            "heights": len(heights),
            "height_system": system,
            "run_id": run_id,
            "warnings": warnings,
        },
        f"Wrote {counted(len(heights), 'height')} of {system or f'run {run_id}'} to {file}.",
    )
