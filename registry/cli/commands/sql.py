"""Run one query and print its rows. It cannot write.

Example:
  registry sql "SELECT benchmark, height_m FROM api.height LIMIT 5" --csv
"""

import json
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain

import click

from registry.cli.options import database, is_set, json_option
from registry.cli.output import printable, progress, table
from registry.db.queries import Rows, in_batches
from registry.errors import RegistryError
from registry.json_values import plain
from registry.wording import counted


@click.command()
@click.argument("query")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@json_option
def command(query: str, as_csv: bool) -> None:
    if as_csv and is_set("json"):
        raise RegistryError("Choose one of --csv and --json.")
    with ExitStack() as stack:
        with progress("Querying"):
            connection = stack.enter_context(database().connect())
            columns, batches = stack.enter_context(in_batches(connection, query))
            first = next(batches, [])
        header, rest = [column.name for column in columns], chain.from_iterable(batches)
        if as_csv:
            from registry.formats.tables.writer import write_csv

            write_csv(sys.stdout, header, chain(first, rest))
        elif is_set("json"):
            _print_json(header, chain([first], batches))
        else:
            widths, count = [0] * len(header), len(first)
            click.echo(printable(table(header, first, widths)))
            for rows in batches:
                click.echo(printable(table(header, rows, widths).split("\n", 2)[2]))
                count += len(rows)
            click.echo(f"({counted(count, 'row')})")


def _print_json(header: list[str], batches: Iterable[Rows]) -> None:
    if len(set(header)) < len(header):
        raise RegistryError("Two columns have the same name, which JSON cannot hold. Rename one with AS.")
    click.echo(f'{{"columns": {json.dumps(header)}, "rows": [', nl=False)
    for number, rows in enumerate(batches):
        objects = json.dumps(plain([dict(zip(header, row, strict=True)) for row in rows]), default=str)
        click.echo(", " * (number > 0) + objects[1:-1], nl=False)
    click.echo("]}")
