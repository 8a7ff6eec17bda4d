"""Retire photos or sketches.

Example:
  registry retire attachment 17 --reason "Another bolt"
"""

import click

from registry.cli.changing import retire_each
from registry.cli.options import NUMBER, json_option, reason_option
from registry.imports.attachments import retire_attachment


@click.command()
@click.argument("numbers", metavar="ID...", type=NUMBER, nargs=-1, required=True)
@reason_option
@json_option
def command(numbers: tuple[int, ...], reason: str) -> None:
    retire_each(numbers, reason, retire_attachment)
