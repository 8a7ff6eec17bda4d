"""Import calibrations into the register of staffs.

Columns: staff, date, staff_scale_ppm; and staff_expansion_ppm_per_c with calibration_temperature_c if known.
New values for a staff and date correct the old ones, in every section whose column staff names it.

Example:
  registry import staffs calibrations.csv
"""

from registry.cli.importing import import_command
from registry.db.connection import Connection
from registry.imports.importing import ImportReport, ImportRequest
from registry.imports.staffs import import_staffs


@import_command(benchmarks=False)
def command(connection: Connection, request: ImportRequest) -> ImportReport:
    return import_staffs(connection, request)
