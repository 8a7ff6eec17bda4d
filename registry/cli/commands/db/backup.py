"""Save the whole registry in one file, with its users and their rights.

Others may go on working meanwhile. An existing file is replaced only when the new one is complete.

Example:
  registry db backup heights.backup
"""

from dataclasses import asdict
from pathlib import Path

import click

from registry.administration.backup import back_up
from registry.cli.options import FILE, database, json_option
from registry.cli.output import emit, progress, warn


@click.command()
@click.argument("file", type=FILE)
@json_option
def command(file: Path) -> None:
    target = database()
    with progress("Saving"):
        saved = back_up(target, file)
    warn(saved.warnings)
    emit({"file": str(file), **asdict(saved), "database": str(target)}, f"Saved {target} in {file}: {saved}.")
