"""Import what has happened to marks, as registry record does for one.

Columns: benchmark; event (found, not-found, damaged, moved, replaced or destroyed); date or year; and
reason, if wanted.

Example:
  registry import events inspection.csv
"""

from registry.cli.importing import import_command
from registry.db.connection import Connection
from registry.imports.events import import_events
from registry.imports.importing import ImportReport, ImportRequest
from registry.publishing.dependents import doubt_warnings, newly_in_doubt


@import_command()
def command(connection: Connection, request: ImportRequest) -> ImportReport:
    report = import_events(connection, request)
    report.warnings.extend(doubt_warnings(newly_in_doubt(connection, report.revision or 0)))
    return report
