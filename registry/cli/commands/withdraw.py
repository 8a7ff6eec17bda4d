"""Withdraw a release. The heights or the surface that it replaced apply again.

It stays readable in api.height_history or api.surface, marked as withdrawn.

Example:
  registry withdraw --system NN2000 --release 2012 --reason "Wrong uplift model"
"""

import click

from registry.cli.options import database, json_option, reason_option
from registry.cli.output import emit, warn
from registry.publishing.releases import withdraw


@click.command()
@click.option("--system", required=True, metavar="NAME", help="The height system.")
@click.option("--release", required=True, metavar="NAME", help="The release.")
@reason_option
@json_option
def command(system: str, release: str, reason: str) -> None:
    target = database()
    with target.connect(write=True) as connection:
        warnings = withdraw(connection, system, release, reason)
    warn(warnings)
    emit(
        {"height_system": system, "release": release, "warnings": warnings, "database": str(target)},
        f"Withdrew release {release} of {system} in {target}.",
    )
