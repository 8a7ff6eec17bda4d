"""Say which database is in use, and what state it is in.

Example:
  registry db status
"""

import click

from registry.administration.database import schema_revision
from registry.administration.revisions import known_revisions
from registry.cli.options import database, json_option
from registry.cli.output import emit, figures


@click.command()
@json_option
def command() -> None:
    target = database()
    status: dict[str, object] = {
        "database": str(target),
        "running": not target.local or target.local.is_running(),
    }
    if status["running"]:
        with target.connect_unchecked() as connection:
            [(login, server)] = connection.execute("SELECT session_user, current_setting('server_version')")
            status |= {"login": login, "postgresql": server, "schema": schema_revision(connection)}
        status["program_schema"] = known_revisions()[-1]
    emit(status, figures(status))
