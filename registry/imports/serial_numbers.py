"""Marks with a serial number beside their name, as in NGS files. Within a project, the number tells them apart."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.formats.files import decode
from registry.formats.levels.field_book import FieldBook
from registry.formats.levels.translev import serial_numbers
from registry.wording import listing

_TEMPORARY = re.compile(r"(?i)T\.?B\.?M(?![a-z])")
_KEPT = """
SELECT source_file.source_name, content FROM core.source_file JOIN core.revision ON revision = created_revision
WHERE action = 'import lvl' ORDER BY revision
"""


def _compare_with_kept_files(
    connection: Connection, numbers: dict[str, dict[str, None]], *, again: bool
) -> list[str]:
    """``numbers`` are those of each name that the registry has. Another project numbers its marks anew."""
    earlier: dict[str, dict[str, str]] = {}
    for source, content in connection.execute(_KEPT) if numbers else ():
        for number, name in serial_numbers(_text(bytes(content))):
            earlier.setdefault(name, {}).setdefault(number, source)
    warnings = []
    for name, own in numbers.items():
        others = earlier.get(name, {})
        for number in (number for number in own if others and number not in others):
            in_project = [other for other in others if _project(other) == _project(number)]
            other = (in_project or list(others))[0]
            text = (
                f"{name!r} names the mark numbered {number}, and in {others[other]} the one numbered {other}."
            )
            if in_project and not again:
                raise RegistryError(
                    f"{text} Give it its own name in a copy, or pass --again if they are one mark."
                )
            if in_project or _TEMPORARY.match(name):
                warnings.append(f"{text} They were taken for one mark.")
    return warnings


def _text(content: bytes) -> str:
    """The encoding that was given for a kept file is not kept."""
    try:
        return decode(content, "", None)[0]
    except RegistryError:
        return content.decode("latin-1")


def _project(number: str) -> str:
    return number.rpartition(" ")[0]


def with_one_name_each(
    connection: Connection, books: Sequence[FieldBook], known: Container[str], *, again: bool
) -> list[str]:
    """Where marks have serial numbers, each number is one mark, however its name is typed. Returns warnings."""
    names: dict[str, dict[str, None]] = {}
    numbers: dict[str, dict[str, None]] = {}
    for number, name in (pair for book in books for pair in book.serial_numbers):
        names.setdefault(number, {})[name] = None
        numbers.setdefault(name, {})[number] = None
    for name, own in numbers.items():
        if len(own) > len(set(map(_project, own))):
            raise RegistryError(
                f"{name!r} names the marks numbered {listing(own)}. Give each its own name in a copy."
            )
    renamed: dict[str, str] = {}
    for spellings in names.values():
        chosen = min(spellings, key=lambda name: name not in known)
        alike = [
            name for name in spellings if name.upper().replace(" ", "") == chosen.upper().replace(" ", "")
        ]
        renamed |= {name: chosen for name in alike if name != chosen}
    for line in (line for book in books for line in book.lines) if renamed else ():
        line.set_ups = [
            replace(s, back=renamed.get(s.back, s.back), fore=renamed.get(s.fore, s.fore))
            for s in line.set_ups
        ]
    warnings = [
        f"Read by its serial number: {listing(f'{old!r} as {new!r}' for old, new in renamed.items())}."
    ] * bool(renamed)
    in_registry = {name: own for name, own in numbers.items() if name in known}
    warnings += _compare_with_kept_files(connection, in_registry, again=again)
    for number, spellings in names.items():
        if len(left := [name for name in spellings if name not in renamed]) > 1:
            warnings.append(
                f"The mark numbered {number} has the names {listing(map(repr, left))}. They were taken as written."
            )
    return warnings
