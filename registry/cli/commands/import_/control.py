"""Import the known heights or geopotential numbers of a network.

Columns: benchmark; geopotential_gpu or height_m; and any of sd_gpu or sd_m (weighted, else fixed),
tide_system (mean), role (fixed, weighted, or datum for a free network), epoch,
measured_on (for a mark that has moved).

Example:
  registry import control control.csv --network east
"""

from registry.cli.importing import import_command
from registry.cli.options import network_option
from registry.db.connection import Connection
from registry.imports.control import import_control
from registry.imports.importing import ImportReport, ImportRequest


@import_command()
@network_option
def command(connection: Connection, request: ImportRequest, network: str) -> ImportReport:
    return import_control(connection, request, network)
