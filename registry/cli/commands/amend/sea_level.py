"""Correct a tide gauge's mean of one month or one year.

The columns are level_m and is_doubtful.

Example:
  registry amend sea-level Tregde 1996-03 --set level_m=6.912 --reason "Two digits swapped"
"""

import click

from registry.cli.changing import change, set_option
from registry.cli.options import json_option, reason_option
from registry.imports.amendments import Settings
from registry.imports.sea_level import amend_sea_level


@click.command()
@click.argument("gauge")
@click.argument("when", metavar="YYYY[-MM]")
@set_option
@reason_option
@json_option
def command(gauge: str, when: str, settings: Settings, reason: str) -> None:
    change(reason, lambda revision: amend_sea_level(revision, gauge, when, settings))
