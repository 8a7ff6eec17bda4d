"""Retire a tide gauge's means of some months, or of whole years.

Example:
  registry retire sea-level Tregde 1996-03 1997 --reason "The well was blocked"
"""

import click

from registry.cli.changing import change
from registry.cli.options import json_option, reason_option
from registry.imports.sea_level import retire_sea_level


@click.command()
@click.argument("gauge")
@click.argument("times", metavar="YYYY[-MM]...", nargs=-1, required=True)
@reason_option
@json_option
def command(gauge: str, times: tuple[str, ...], reason: str) -> None:
    change(reason, lambda revision: retire_sea_level(revision, gauge, times))
