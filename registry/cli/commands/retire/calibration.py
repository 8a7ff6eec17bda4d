"""Retire one calibration of a staff.

Example:
  registry retire calibration N3-17 2024-04-02 --reason "Wrong date"
"""

from datetime import datetime

import click

from registry.cli.changing import change
from registry.cli.options import json_option, reason_option
from registry.imports.staffs import retire_calibration


@click.command()
@click.argument("staff")
@click.argument("date", metavar="YYYY-MM-DD", type=click.DateTime(["%Y-%m-%d"]))
@reason_option
@json_option
def command(staff: str, date: datetime, reason: str) -> None:
    change(reason, lambda revision: retire_calibration(revision, staff, date.date()))
