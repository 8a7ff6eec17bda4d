"""Import levelled differences, to minus from.

Columns: from, to; dh_m, dc_gpu, or forward_m and back_m; distance_m, distance_km, sd_m or sd_gpu; and any
of line, year or date, order, crossing_m, reduced_to_epoch, instrument, method, runs, set_ups, s0_mm,
and staff or the staff's corrections.

Example:
  registry import observations lines.csv --network east
"""

import click

from registry.cli.importing import import_command
from registry.cli.options import network_option
from registry.db.connection import Connection
from registry.imports.importing import ImportReport, ImportRequest
from registry.imports.observations import import_observations


@import_command()
@network_option
@click.option("--single-runs", is_flag=True, help="Each dh_m is one run. Pair it with its return.")
def command(connection: Connection, request: ImportRequest, network: str, single_runs: bool) -> ImportReport:
    return import_observations(connection, request, network, single_runs=single_runs)
