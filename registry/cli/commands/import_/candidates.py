"""Import lines that could be levelled into a set, for plan.

Columns: from, to and distance_km. If known: crossing_m, and sd_m if the usual weights do not suit the line. A line
that the set has already, in either direction, gets the new values.

Example:
  registry import candidates roads.csv --set roads
"""

import click

from registry.cli.importing import import_command
from registry.db.connection import Connection
from registry.imports.candidates import import_candidates
from registry.imports.importing import ImportReport, ImportRequest


@import_command()
@click.option("--set", "name", required=True, metavar="NAME", help="The set of candidates.")
def command(connection: Connection, request: ImportRequest, name: str) -> ImportReport:
    return import_candidates(connection, request, name)
