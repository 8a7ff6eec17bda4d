"""Retire an area. Releases that were published for it keep its outline.

Example:
  registry retire area Rygge --reason "Now a part of Moss"
"""

import click

from registry.cli.changing import change
from registry.cli.options import json_option, reason_option
from registry.imports.areas import retire_area


@click.command()
@click.argument("area")
@reason_option
@json_option
def command(area: str, reason: str) -> None:
    change(reason, lambda revision: retire_area(revision, area))
