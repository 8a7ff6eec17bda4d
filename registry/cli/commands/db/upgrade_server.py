"""Move the local server to the newest PostgreSQL on this machine.

Both versions must be installed, with PostGIS. Stop the workers first. The old server's files are kept.

Example:
  registry db upgrade-server
"""

from dataclasses import asdict

import click

from registry.administration.newer_server import upgrade_server
from registry.cli.options import database, json_option
from registry.cli.output import emit, progress, warn
from registry.wording import listing


@click.command()
@json_option
def command() -> None:
    with progress("Copying to the new server"):
        done = upgrade_server(database().own_server())
    warn(done.warnings)
    emit(
        asdict(done),
        f"Moved {listing(done.databases) or 'the server'} from PostgreSQL {done.old_version} to {done.version}. "
        f"Delete {done.old_folder} when you no longer need it."
        if done.old_folder
        else f"The local server has PostgreSQL {done.version}, and no newer one was found.",
    )
