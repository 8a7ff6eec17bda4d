"""Import benchmarks, or new values for known ones.

Columns: benchmark; and any of latitude and longitude or north_m and east_m, position_accuracy_m, name,
aliases, foundation, moved_in, gravity_mgal, kind, description.

Example:
  registry import benchmarks marks.csv --crs EPSG:25832 --keep owner
"""

import click

from registry.cli.importing import import_command
from registry.cli.options import crs_option
from registry.db.connection import Connection
from registry.imports.benchmarks import import_benchmarks
from registry.imports.importing import ImportReport, ImportRequest


@import_command(benchmarks=False)
@crs_option
@click.option(
    "--keep", multiple=True, metavar="NAME", help="Also keep this column of your own. May be repeated."
)
def command(
    connection: Connection, request: ImportRequest, crs: str | None, keep: tuple[str, ...]
) -> ImportReport:
    return import_benchmarks(connection, request, crs, keep)
