"""Retire the line between two benchmarks from a set of candidates.

Example:
  registry retire candidate G35N0041 G35N0048 --set roads --reason "Levelled in May"
"""

import click

from registry.cli.changing import change
from registry.cli.options import json_option, reason_option
from registry.imports.candidates import retire_candidate


@click.command()
@click.argument("start", metavar="FROM")
@click.argument("end", metavar="TO")
@click.option("--set", "name", required=True, metavar="NAME", help="The set of candidates.")
@reason_option
@json_option
def command(start: str, end: str, name: str, reason: str) -> None:
    change(reason, lambda revision: retire_candidate(revision, start, end, name))
