"""Which rows of a table are its header: one row of headings, a row of groups over it, and a row of units under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from registry.formats.tables.headings import Headings
from registry.formats.tables.units import UNITS, plain, split_unit

Row = Sequence[str]

_OTHER_UNITS = {"year", "yr", "a", "c", "degc", "text", "unit", "units", "ppm", "no", "min", "sec", "s", "d"}
_DATE_PATTERN = re.compile(r"(dd?|mm?|yy|yyyy|åååå|jjjj|tt){3}|yyyy")
_BRACKETS = re.compile(r"[(\[](.*)[)\]]$")
_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d.,: /-]*")


@dataclass(frozen=True)
class Header:
    cells: list[str]
    score: tuple[int, float]
    line: int
    """The row that names the most columns, counted from 0."""
    end: int
    """The first row that may hold data."""
    above: Sequence[Row] = ()
    written: Sequence[Row] = ()

    def warnings(self, name: str) -> list[str]:
        """A warning if something above the header is as wide as the table and has figures, as data would."""
        width = sum(map(bool, self.cells))
        for number, row in enumerate(self.above, 1):
            if sum(map(bool, row)) >= width and any(cell.lstrip("+-")[:1].isdigit() for cell in row):
                return [f"{name}: row {number} is above the header in row {self.line + 1} and was not read."]
        return []


def find_header(rows: Sequence[Row], headings: Headings, *, is_aligned: bool = True) -> Header | None:
    """The header that names the most columns; the first of equals.

    Where rows are not ``is_aligned``, an empty cell leaves no trace, so two rows of headings cannot be joined.
    """
    if headings.given:
        return Header(list(headings.given), headings.score(headings.given), 0, 0)
    scores = [headings.score(row) for row in rows]
    if not scores or not max(scores)[0]:
        return None
    line = scores.index(max(scores))
    cells, first, last = list(rows[line]), line, line
    for upper in (line, line - 1) if is_aligned else ():
        if 0 <= upper < len(rows) - 1 and (first, last) == (line, line):
            joined = _joined(rows[upper], rows[upper + 1], headings)
            if joined and headings.worth(joined) > headings.worth(cells):
                cells, first, last = joined, upper, upper + 1
    below = next((k for k in range(last + 1, len(rows)) if any(rows[k])), None)
    if below is not None and is_units_row(rows[below]):
        cells, last = with_units(cells, rows[below]), below
    return Header(cells, headings.score(cells), line, last + 1, rows[:first], rows[first : last + 1])


def _joined(upper: Row, lower: Row, headings: Headings) -> list[str] | None:
    """``Height difference (mm)`` over ``Forward`` and ``Back`` gives ``Forward (mm)`` and ``Back (mm)``."""
    if is_units_row(lower) or any(_FIGURE.fullmatch(cell) for cell in (*upper, *lower)):
        return None
    if upper and upper[0] and sum(map(bool, upper)) == 1:
        return None  # A title.
    if is_units_row(upper):
        return with_units(lower, upper)
    width = max(len(upper), len(lower))
    joined, group, leader = [], "", None
    for over, under in zip(*([*row, *[""] * (width - len(row))] for row in (upper, lower)), strict=True):
        column = headings.column_of(under)
        if over:
            group, leader = over, column
        elif column and not (leader and (leader.kind, leader.limits) == (column.kind, column.limits)):
            # A group reaches over the columns of its own kind, and its unit must reach no further.
            group = ""
        joined.append(_heading(group, under, headings) if under else over)
    return joined


def _heading(over: str, under: str, headings: Headings) -> str:
    bracketed = re.search(r"[(\[][^(\[]*[)\]]$", over)
    unit = bracketed[0] if bracketed else f"({over.split()[-1]})" if split_unit(over)[1] else ""
    stem = over.removesuffix(unit).strip()
    if split_unit(under)[1] or not any(plain(word) in UNITS for word in re.split(r"[^\w²]|_|\d", unit)):
        unit = ""
    column = headings.column_of(under)
    if column and column.kind != "number":
        return under
    for heading in (f"{stem} {under} {unit}", f"{under} {unit}"):
        if headings.column_of(heading.strip()):
            return heading.strip()
    return f"{over} {under}".strip() if not column or unit else under


def _is_unit(cell: str) -> bool:
    word = plain(cell)
    return word in UNITS or bool(_DATE_PATTERN.fullmatch(word)) or cell in ("°", "'", '"', "′", "″")


def is_units_row(row: Row) -> bool:
    """Whether a row holds nothing but units, such as ``-, -, m, km`` or ``[mm], [dd.mm.yyyy]``."""
    return any(map(_is_unit, row)) and all(
        not plain(cell)
        or _is_unit(cell)
        or plain(cell) in _OTHER_UNITS
        or (_BRACKETS.match(cell) and not _FIGURE.fullmatch(cell[1:-1]))
        or cell.lower().startswith("mm/")
        for cell in row
    )


def with_units(header: Row, units: Row) -> list[str]:
    """Join a row of units to the headings above it. A heading that states another unit matches nothing."""
    joined = [*header, *[""] * (len(units) - len(header))]
    for position, (heading, unit) in enumerate(zip(joined, units, strict=False)):
        word = plain(unit)
        if word in UNITS:
            is_news = split_unit(heading)[1] != UNITS[word]
        else:
            is_news = bool(_DATE_PATTERN.fullmatch(word)) or any(
                w in UNITS for w in re.split(r"[\W\d]", unit)
            )
        if is_news and heading:
            joined[position] = f"{heading} ({unit.strip('()[] ')})"
    return joined
