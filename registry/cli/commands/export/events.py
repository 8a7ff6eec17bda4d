"""Write the moved events that a run of movement proposes, as a file for import events.

Nothing is recorded until you import the file, so strike out what you doubt. An imported event takes the mark's
published heights out of service, if they are from before it.

Example:
  registry export events moved.csv --run 7
  registry import events moved.csv
"""

from pathlib import Path

import click

from registry.cli.options import FILE, NUMBER, database, json_option
from registry.cli.output import emit
from registry.wording import counted


@click.command()
@click.argument("file", type=FILE)
@click.option("--run", "run_id", metavar="RUN", type=NUMBER, help="A run of movement. By default the latest.")
@json_option
def command(file: Path, run_id: int | None) -> None:
    from registry.exports.events import write_events

    with database().connect() as connection:
        run, events, marks = write_events(connection, run_id, file)
    emit(
        {"file": str(file), "run_id": run.run_id, "events": events, "benchmarks": marks},
        f"Wrote {counted(events, 'event')} of {counted(marks, 'mark')} to {file}, "
        f"from run {run.run_id} on {run.network}.",
    )
