"""Options that many commands take, and the database that they choose."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from registry.errors import RegistryError

if TYPE_CHECKING:
    from registry.administration.database import Database

F = TypeVar("F", bound=Callable[..., Any] | click.Command)

FILE = click.Path(dir_okay=False, path_type=Path)
NUMBER = click.IntRange(0, 2**31 - 1)
"""The number of a run, a revision or an observation."""


def flag(name: str, help: str) -> Callable[[F], F]:
    """A flag that holds for the whole call, wherever in it it stands."""

    def remember(context: click.Context, _: click.Parameter, given: bool) -> None:
        context.meta[name] = given or context.meta.get(name, False)

    return click.option(f"--{name}", is_flag=True, expose_value=False, callback=remember, help=help)


def is_set(name: str) -> bool:
    return bool(click.get_current_context().meta.get(name))


def json_option(command: F) -> F:
    return flag("json", "Print one JSON object.")(command)


def network_option(command: F) -> F:
    return click.option("--network", required=True, metavar="NAME", help="The network.")(command)


def point_set_option(command: F) -> F:
    return click.option("--set", "name", required=True, metavar="NAME", help="The set of points.")(command)


def crs_option(command: F) -> F:
    return click.option(
        "--crs",
        metavar="EPSG:CODE",
        help="The system of the positions, if not the registry's own, in degrees.",
    )(command)


def reason_option(command: F) -> F:
    return click.option("--reason", required=True, help="Why. It is kept with the change.")(command)


def assignments(pairs: tuple[str, ...], option: str) -> dict[str, str]:
    """The values of an option that is written NAME=VALUE and may be repeated."""
    found: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise RegistryError(f"{option} {pair}: write it as NAME=VALUE.")
        if name.strip() in found:
            raise RegistryError(f"{option} names {name} twice.")
        found[name.strip()] = value
    return found


def database() -> "Database":
    from registry.administration.database import Database

    return Database.chosen(demo=is_set("demo"))
