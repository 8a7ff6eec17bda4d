"""The options that say where a tide gauge and its zero are."""

import datetime
from typing import Any

import click

from registry.cli.options import assignments
from registry.errors import RegistryError
from registry.imports.gauges import UNDATED, GaugeFacts


def gauge_options(command: Any) -> Any:
    """``gauge_facts`` takes their values."""
    options = (
        click.option("--benchmark", metavar="NAME", help="The benchmark that the gauge is tied to."),
        click.option("--zero-below-m", type=float, help="How far the gauge's zero is below it."),
        click.option(
            "--date",
            metavar="YYYY-MM-DD",
            help=f"The day from which the tie holds. {UNDATED} names a stored tie that has none.",
        ),
        click.option("--tie-sd-m", type=float, help="The standard error of the tie.  [default: 0.001]"),
        click.option(
            "--same-zero/--new-zero",
            default=None,
            help="Whether the zero is known to be that of the tie before.",
        ),
        click.option(
            "--level",
            multiple=True,
            metavar="NAME=METRES",
            help="Another level, such as chart datum, above the gauge's zero. May be repeated.",
        ),
        click.option(
            "--latitude", metavar="DEGREES", help="Where the gauge is. By default at its benchmark."
        ),
        click.option("--longitude", metavar="DEGREES", help="With --latitude."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def gauge_facts(values: dict[str, Any]) -> GaugeFacts:
    levels, date = {}, values.pop("date")
    for name, text in assignments(values.pop("level"), "--level").items():
        try:
            levels[name] = float(text)
        except ValueError:
            raise RegistryError(
                f"--level {name}={text}: give metres above the gauge's zero, such as 6.48."
            ) from None
    try:
        day = None if date in (None, UNDATED) else datetime.datetime.strptime(date, "%Y-%m-%d").date()
    except ValueError:
        raise RegistryError(f"--date {date}: write the day as YYYY-MM-DD.") from None
    return GaugeFacts(date=day, is_undated=date == UNDATED or None, levels=levels, **values)
