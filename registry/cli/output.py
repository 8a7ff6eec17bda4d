"""Results on standard output; warnings and progress on standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import click

from registry.cli.options import is_set
from registry.json_values import plain

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text must not be able to steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(printable(f"Warning: {message}"), err=True)


def emit(fields: Mapping[str, Any], text: str) -> None:
    """Print a command's result: the fields under ``--json``, otherwise the text."""
    click.echo(json.dumps(plain(fields), default=str) if is_set("json") else printable(text))


def _cell(value: Any) -> str:
    value = plain(value)
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else " ".join(str(value).splitlines())


def _is_number(value: Any) -> bool:
    if isinstance(value, str):
        return bool(re.fullmatch(r"[-+]?\d+\.\d+|", value))
    return value is None or (
        isinstance(plain(value), int | float | Decimal | None) and not isinstance(value, bool)
    )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], widths: list[int] | None = None) -> str:
    """Aligned columns. Nothing is cut or wrapped, so that a pipe gets every digit.

    A table that is printed in parts passes the same list of ``widths`` to each, and they grow as needed.
    """
    values = list(rows)
    cells = [list(header), *([_cell(value) for value in row] for row in values)]
    widths = widths or [0] * len(header)
    widths[:] = [max(least, *map(len, column)) for least, *column in zip(widths, *cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    pad = [str.rjust if all(_is_number(row[k]) for row in values) else str.ljust for k in range(len(header))]
    return "\n".join(
        "  ".join(pad[k](cell, widths[k]) for k, cell in enumerate(row)).rstrip() for row in cells
    )


def figures(fields: Mapping[str, Any]) -> str:
    """A line for each field that has a value."""
    width = max(map(len, fields), default=0)
    return "\n".join(f"{name.ljust(width)}  {_cell(value)}" for name, value in fields.items() if _cell(value))


@contextmanager
def progress(first_step: str) -> Iterator[Callable[[str], None]]:
    """Show the step in hand at a terminal, and nothing in a pipe. Call the value to name the next step."""
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(printable(first_step))) as status:
        yield lambda step: status.update(Text(printable(step)))
