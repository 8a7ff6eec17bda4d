"""Draft a revision from the changes in schema/, and write the data dictionary.

With a TITLE, this adds the next revision. Without, it renews the latest one, which must be unreleased.
"""

import tempfile
from importlib.resources import files
from pathlib import Path

import click

from registry.administration.database import Database
from registry.administration.drafting.dictionary import data_dictionary
from registry.administration.drafting.draft import draft
from registry.administration.local_server import LocalServer
from registry.errors import RegistryError


@click.command(help=__doc__)
@click.argument("title", required=False)
def main(title: str | None) -> None:
    with tempfile.TemporaryDirectory() as home:
        server = LocalServer(Path(home))
        try:
            written = draft(server, title)
            with Database.on(server, "described").connect_unchecked() as connection:
                dictionary = Path(str(files("registry.schema"))) / "README.md"
                dictionary.write_text(data_dictionary(connection), encoding="utf-8")
        except RegistryError as error:
            raise click.ClickException(str(error)) from None
        finally:
            server.stop("immediate")
    click.echo(f"Wrote {written}." if written else "The revisions already build schema/.")


if __name__ == "__main__":
    main()
