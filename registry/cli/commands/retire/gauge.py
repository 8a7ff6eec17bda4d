"""Retire a tide gauge with all its values, or only one of its ties or levels.

Example:
  registry retire gauge Tregde --tie 2026-05-04 --reason "Levelled to the wrong bolt"
"""

import click

from registry.cli.changing import change
from registry.cli.options import json_option, reason_option
from registry.imports.gauges import UNDATED, retire_gauge


@click.command()
@click.argument("gauge")
@click.option("--tie", metavar="YYYY-MM-DD", help=f"Only the tie of this date, or the one that is {UNDATED}.")
@click.option("--level", metavar="NAME", help="Only this level.")
@reason_option
@json_option
def command(gauge: str, tie: str | None, level: str | None, reason: str) -> None:
    change(reason, lambda revision: retire_gauge(revision, gauge, tie, level))
