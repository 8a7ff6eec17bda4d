"""Columns that are not read, but change the meaning of one that is: its signs, its units or its decimals."""

import re

import numpy as np

from registry.errors import Problems
from registry.formats.tables.cells import Sheet
from registry.formats.tables.headings import Match, unit_of
from registry.formats.tables.numbers import loose_numbers
from registry.formats.tables.units import UNITS, plain

_MINUS = {"-", "−", "–", "÷"}
_SIGN_HEADING = re.compile(r"sign|fortegn|vorzeichen|^$")
_RISES = {"r", "rise", "up", "u", "stigning", "opp", "steigt"}
_FALLS = {"f", "fall", "down", "d", "ned", "fällt"}
_RISE_HEADING = re.compile(r"^rf$|^ud$|rise|fall|updown")
_INVERTED = re.compile(r"(?i)(?<!not )(inverted|upside.?down|\binv\.? (staff|rod)|(staff|rod) inv\b|omvendt)")
_UNIT_HEADING = re.compile(r"unit|enhet|einheit|^$")


def refuse_qualifiers(sheet: Sheet, problems: Problems) -> None:
    numbers = {match.position: match for match in sheet.matches if match.column.kind != "text"}
    read = sheet.ignored | {match.position for match in sheet.matches}
    for position, cells in enumerate(sheet.columns):
        if position not in read and position - 1 in numbers:
            _refuse_decimals(sheet, position, numbers[position - 1], problems)
        if position not in read and cells.dtype == object and numbers:
            _refuse_signs(sheet, position, numbers, problems)
            _refuse_units(sheet, position, numbers, problems)
            _refuse_falls(sheet, position, numbers, problems)
        if position not in sheet.ignored and position not in numbers and cells.dtype == object:
            _refuse_inverted_staffs(sheet, position, numbers, problems)


def _refuse_signs(sheet: Sheet, position: int, numbers: dict[int, Match], problems: Problems) -> None:
    """A dash also stands for an empty remark, so a plus or the heading must show that these are signs."""
    shapes = sheet.shapes(position)
    if not shapes.distinct <= {*_MINUS, "+", ""}:
        return
    heading = plain(sheet.header[position])
    if "+" in shapes.distinct or (_SIGN_HEADING.search(heading) and (heading or position + 1 in numbers)):
        problems.add_rows(
            sheet.rows[np.array(shapes.positions(_MINUS & shapes.distinct), dtype=int)],
            f"{_called(sheet, position)} has a minus. Write it with its number{_or_ignore(sheet, position)}",
        )


def _refuse_falls(sheet: Sheet, position: int, numbers: dict[int, Match], problems: Problems) -> None:
    """R and F also stand for return and forward, but then some of the differences have a minus."""
    shapes = sheet.shapes(position)
    words = {plain(word) for word in shapes.distinct} - {""}
    is_headed = _RISE_HEADING.search(plain(sheet.header[position]))
    if not words <= _RISES | _FALLS or not (is_headed or words & _RISES or words & {"fall", "down"}):
        return
    falls = shapes.positions([word for word in shapes.distinct if plain(word) in _FALLS])
    for match in numbers.values():
        if (
            match.column.name in ("dh_m", "dc_gpu")
            and not (loose_numbers(sheet.columns[match.position]) < 0).any()
        ):
            problems.add_rows(
                sheet.rows[falls],
                f"{_called(sheet, position)} says that this is a fall. "
                f"Write a minus with its number{_or_ignore(sheet, position)}",
            )


def _refuse_inverted_staffs(
    sheet: Sheet, position: int, numbers: dict[int, Match], problems: Problems
) -> None:
    sights = [
        m for m in numbers.values() if m.column.name in ("backsight_m", "intermediate_m", "foresight_m")
    ]
    if not sights:
        return
    shapes = sheet.shapes(position)
    if said := shapes.positions([words for words in shapes.distinct if _INVERTED.search(words)]):
        readings = np.array([loose_numbers(sheet.columns[match.position][said]) for match in sights])
        problems.add_rows(
            sheet.rows[said][(readings > 0).any(axis=0) & ~(readings < 0).any(axis=0)],
            f"{_called(sheet, position)} speaks of an inverted staff, whose reading is negative. "
            f"Write a minus with its number{_or_ignore(sheet, position)}",
        )


def _refuse_units(sheet: Sheet, position: int, numbers: dict[int, Match], problems: Problems) -> None:
    shapes = sheet.shapes(position)
    words = shapes.distinct - {""}
    if not all(plain(word) in UNITS for word in words):
        return
    # MM and KM are also people's initials.
    if any(word.isupper() for word in words) and not _UNIT_HEADING.search(plain(sheet.header[position])):
        return
    for word in sorted(words):
        unit = UNITS[plain(word)]
        alike = [m for m in numbers.values() if (own := unit_of(m.column)) and own.quantity == unit.quantity]
        meant = [m for m in alike if not m.unit] or alike
        meant = [m for m in alike if m.position == position - 1 and (not m.unit or len(words) > 1)] or meant
        if meant and not any((own := m.unit or unit_of(m.column)) and own.admits(unit) for m in meant):
            problems.add_rows(
                sheet.rows[shapes.positions([word])],
                f"{_called(sheet, position)} says {word}, which {sheet.header[meant[0].position]} is not read in. "
                f"Give each column one unit, in its heading{_or_ignore(sheet, position)}",
            )


def _refuse_decimals(sheet: Sheet, position: int, before: Match, problems: Problems) -> None:
    """Old forms have a column for the metres and one for the millimetres."""
    if plain(sheet.header[position]) not in ("", "mm", "cm") or before.column.positive:
        return
    if (before.unit or unit_of(before.column)) == UNITS["m"]:
        whole, rest = (loose_numbers(sheet.columns[k]) for k in (before.position, position))
        if not (whole % 1 > 0).any():
            problems.add_rows(
                sheet.rows[~np.isnan(whole) & (rest > 0)],
                f"{_called(sheet, position)} may hold the decimals of {sheet.header[before.position]}. "
                f"Write them as one number{_or_ignore(sheet, position)}",
            )


def _called(sheet: Sheet, position: int) -> str:
    return f"the column {sheet.header[position]!r}" if sheet.header[position] else f"column {position + 1}"


def _or_ignore(sheet: Sheet, position: int) -> str:
    heading = sheet.header[position]
    return f', or give --ignore "{heading}" if it means something else' if heading else ""
