"""Create a login with one of the registry's roles.

A reader sees published data, an analyst all data, and an operator may also import, run jobs and publish.
The password is asked for at a terminal. The local server needs none.

Example:
  registry db add-user map-portal --role reader
"""

import sys

import click

from registry.administration.users import READER_TIMEOUT_S, ROLES, add_user
from registry.cli.options import database, json_option
from registry.cli.output import emit, warn


class _Role(click.Choice[str]):
    """A role's name, with or without its prefix."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return str(choice).removeprefix("registry_")


@click.command()
@click.argument("name")
@click.option("--role", required=True, type=_Role(ROLES), help="What the login may do.")
@click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")
@click.option(
    "--timeout",
    type=click.IntRange(0, 2_000_000),
    metavar="SECONDS",
    help=f"Cancel statements that take longer. 0 is never.  [default: {READER_TIMEOUT_S} for a reader, else 0]",
)
@click.option("--replace", is_flag=True, help="If the user exists, give it this role, timeout and password.")
@json_option
def command(name: str, role: str, password_stdin: bool, timeout: int | None, replace: bool) -> None:
    target, password = database(), None
    if password_stdin:
        password = sys.stdin.readline().rstrip("\r\n")
    elif sys.stdin.isatty() and not target.local:
        question = "Password (empty for none)"
        password = click.prompt(question, "", True, True, show_default=False, err=True) or None
    with target.connect(write=True) as connection:
        is_new = add_user(connection, name, role, password=password, timeout_s=timeout, replace=replace)
    if is_new and password is None and not target.local:
        warn([f"{name} has no password. To set one, run this again with --replace and --password-stdin."])
    emit(
        {"user": name, "role": role, "created": is_new, "database": str(target)},
        f"{'Added' if is_new else 'Changed'} the user {name}, a {role}, for {target}.",
    )
