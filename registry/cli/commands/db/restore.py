"""Restore a backup into an empty database: all of it, or nothing.

Log in as the database's owner. A registry that has never been used counts as empty.

Example:
  REGISTRY_HOME=/srv/restored registry db restore heights.backup
"""

from dataclasses import asdict
from pathlib import Path

import click

from registry.administration.restore import restore
from registry.cli.options import FILE, database, json_option
from registry.cli.output import emit, progress, warn


@click.command()
@click.argument("file", type=FILE)
@json_option
def command(file: Path) -> None:
    target = database()
    with progress("Restoring"):
        saved = restore(target, file)
    warn(saved.warnings)
    emit(
        {"file": str(file), **asdict(saved), "database": str(target)},
        f"Restored the backup of {saved.created_at} into {target}: {saved}.",
    )
