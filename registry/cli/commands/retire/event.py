"""Retire mistaken events. The heights that they ended come back.

Example:
  registry retire event 4 --reason "Another bolt"
"""

import click

from registry.cli.changing import retire_each
from registry.cli.options import NUMBER, json_option, reason_option
from registry.imports.events import retire_event


@click.command()
@click.argument("numbers", metavar="ID...", type=NUMBER, nargs=-1, required=True)
@reason_option
@json_option
def command(numbers: tuple[int, ...], reason: str) -> None:
    retire_each(numbers, reason, retire_event)
