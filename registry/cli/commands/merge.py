"""Make one benchmark of two that are the same bolt.

It first shows whether they agree in position and height, and refuses if they are far apart. The observations go to
INTO, which keeps its own heights, and takes the duplicate's only where it has none. The duplicate's name becomes
an alias. A merge cannot be undone, so look first with --dry-run.

Example:
  registry merge 1204-17 G35N0113 --reason "The municipality's number for the same bolt"
"""

from typing import Any

import click

from registry.cli.changing import change
from registry.cli.options import database, is_set, json_option, reason_option
from registry.cli.output import emit, printable
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.imports.renaming import compared, merge


def _line(row: dict[str, Any]) -> str:
    if row["what"] == "position":
        return f"The positions are {row['difference_m']:.1f} m apart: {row['verdict']}."
    return (
        f"In {row['place']}, the duplicate differs by {row['difference_m'] * 1000:+.1f} mm: {row['verdict']}."
    )


def _lines(rows: list[dict[str, Any]]) -> str:
    unknown = [what for what in ("position", "height") if all(row["what"] != what for row in rows)]
    return "\n".join([*map(_line, rows), *(f"Their {what}s cannot be compared." for what in unknown)])


@click.command()
@click.argument("duplicate")
@click.argument("into")
@reason_option
@click.option("--dry-run", is_flag=True, help="Only compare the two.")
@click.option("--force", is_flag=True, help="Merge although they are far apart.")
@json_option
def command(duplicate: str, into: str, reason: str, dry_run: bool, force: bool) -> None:
    if dry_run:
        with database().connect() as connection:
            rows = compared(connection, duplicate, into)
        return emit({"comparison": rows}, _lines(rows))

    def work(revision: Revision) -> dict[str, Any]:
        rows = compared(revision.connection, duplicate, into)
        if not force and any(row["verdict"] == "disagrees" for row in rows):
            raise RegistryError(
                f"{_lines(rows)}\nNothing was merged. If the two are one bolt all the same, pass --force."
            )
        if not is_set("json"):
            click.echo(printable(_lines(rows)))
        revision.warnings += [_line(row) for row in rows if row["verdict"] != "agrees"]
        merge(revision, duplicate, into)
        return {"comparison": rows}

    change(reason, work)
