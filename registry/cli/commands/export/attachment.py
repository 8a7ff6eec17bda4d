"""Write a photo or a sketch to a file. A reader's login gets the public ones.

Example:
  registry export attachment 17 bolt.jpg
"""

from pathlib import Path

import click

from registry.cli.options import FILE, NUMBER, database, json_option
from registry.cli.output import emit
from registry.exports.attachments import write_attachment


@click.command()
@click.argument("number", metavar="ID", type=NUMBER)
@click.argument("file", type=FILE)
@json_option
def command(number: int, file: Path) -> None:
    with database().connect() as connection:
        size = write_attachment(connection, number, file)
    emit({"file": str(file), "bytes": size}, f"Wrote attachment {number} to {file}.")
