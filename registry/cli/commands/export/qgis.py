"""Write a QGIS project, with styled layers for the published heights and a run.

The layers read the database, so they show what is current whenever the project is opened. The file has no password:
QGIS asks for it.

Example:
  registry export qgis heights.qgz
  registry export qgis review.qgz --run 3 --system NN2000
"""

from pathlib import Path

import click

from registry.cli.options import FILE, NUMBER, database, json_option
from registry.cli.output import emit, progress
from registry.wording import counted


@click.command()
@click.argument("file", type=FILE)
@click.option("--run", "run_id", metavar="RUN", type=NUMBER, help="Add a run's results, published or not.")
@click.option("--system", metavar="NAME", help="One height system.  [default: a layer for each]")
@json_option
def command(file: Path, run_id: int | None, system: str | None) -> None:
    with progress(f"Writing {file.name}"), database().connect() as connection:
        from registry.reports.qgis.project import write_project

        groups = write_project(connection, file, system, run_id)
    names = [layer.name for layers in groups.values() for layer in layers]
    emit(
        {"file": str(file), "run_id": run_id, "layers": names},
        f"Wrote {counted(len(names), 'layer')} to {file}. Open it in QGIS while the database is running.",
    )
