"""Add or correct a tide gauge's tie, its other levels, or its position.

A tie with a new --date is added, and holds from that day. One with the date of a stored tie corrects it.

Example:
  registry amend gauge Tregde --benchmark B2 --zero-below-m 9.412 --date 2026-05-04 --same-zero --reason "New bolt"
  registry amend gauge Tregde --level "chart datum=6.57" --reason "From the tide tables"
"""

from typing import Any

import click

from registry.cli.changing import change
from registry.cli.gauge_options import gauge_facts, gauge_options
from registry.cli.options import json_option, reason_option
from registry.imports.gauges import GaugeFacts, amend_gauge


@click.command()
@click.argument("gauge")
@gauge_options
@reason_option
@json_option
def command(gauge: str, reason: str, **values: Any) -> None:
    if (facts := gauge_facts(values)) == GaugeFacts():
        raise click.UsageError("Give a tie, a --level or a position.")
    change(reason, lambda revision: amend_gauge(revision, gauge, facts))
