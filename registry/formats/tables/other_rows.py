"""Rows that are not data: comments, headings and footers. A row of data is shaped like its neighbours."""

import re

import numpy as np

from registry.arrays import Integers
from registry.formats.tables.cells import Sheet, blank
from registry.formats.tables.header_rows import is_units_row
from registry.formats.tables.headings import Headings
from registry.formats.tables.numbers import loose_number
from registry.formats.tables.shapes import Shapes
from registry.formats.tables.units import plain

_ANOTHER_UNIT = re.compile(r"(?i)(?<![\w.,])(?<!\d )(mm|cm|km|ft|feet|millimet\w+|centimet\w+|kilomet\w+)\b")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/9]+[!?]|#N/A|#+")


def drop_empty_rows(sheet: Sheet) -> None:
    empty = np.arange(len(sheet.rows))
    # Numbers first: they are quick to test, and leave few rows to look at.
    for cells in sorted(sheet.columns, key=lambda cells: cells.dtype == object):
        empty = empty[blank(cells[empty])]
    sheet.drop(empty)


def leave_out_comments(sheet: Sheet, name: str) -> None:
    """A row that starts with # or //, unless that is how the file writes the name elsewhere, or all its names."""
    first = next((match.column for match in sheet.matches if match.position == 0), None)
    if sheet.columns[0].dtype != object or (first and first.is_free_text):
        return
    shapes = sheet.shapes(0)
    marked = [s for s in shapes.distinct if s.startswith(("#", "//")) and not _SPREADSHEET_ERROR.fullmatch(s)]
    if not marked or len(marked) == len(shapes.distinct):
        return
    elsewhere = {
        str(cell).strip()
        for match in sheet.matches
        if match.column.is_identifier and match.position
        for cell in sheet.columns[match.position]
    }
    positions = [k for k in shapes.positions(marked) if str(sheet.columns[0][k]).strip() not in elsewhere]
    sheet.leave_out(name, np.array(positions, np.int64), "comments")


def leave_out_headings(sheet: Sheet, name: str, headings: Headings) -> None:
    """Rows with no figures and no name like the others. One that may change the meaning of those below is refused."""
    wordy = _without_figures(sheet)
    if len(wordy) in (0, len(sheet.rows)):
        sheet.drop(np.array([k for k in wordy if _texts(sheet, k) == sheet.header], np.int64))
        return
    is_data = np.ones(len(sheet.rows), dtype=bool)
    is_data[wordy] = False
    names = {
        m.position: Shapes(sheet.columns[m.position][is_data])
        for m in sheet.matches
        if m.column.is_identifier
    }
    forms = {_form(shape) for shapes in names.values() for shape in shapes.distinct}
    repeated, others, broken = [], [], []
    for k in wordy.tolist():
        row = _texts(sheet, k)
        named = [row[position] for position in names if row[position]]
        if list(map(plain, row)) in sheet.header_rows():
            repeated.append(k)
        elif headings.score(row)[0] > 1 or is_units_row(row):
            broken.append((k, "is another header, under which the columns may mean something else"))
        elif (
            any(_form(text) in forms for text in named)
            or (len(named) == len(names) > 1 and _are_words(named))
            or (named and len(names) == 1 and sum(map(bool, row)) > 1 and _are_words(named))
        ):
            continue
        elif unit := _ANOTHER_UNIT.search(" ".join(row)):
            broken.append((k, f"speaks of {unit[0]}, so the rows about it may be in another unit"))
        elif names:
            others.append(k)
    for k, cause in broken:
        sheet.broken_rows[int(sheet.rows[k])] = f"{cause}. Remove it, or give each table a file of its own"
    numbers = sheet.rows[others]
    sheet.drop(np.array([*repeated, *(k for k, _ in broken)], np.int64))
    sheet.leave_out(name, np.flatnonzero(np.isin(sheet.rows, numbers)), "headings or notes", quoted=True)


def _texts(sheet: Sheet, position: int) -> list[str]:
    cells = (column[position] for column in sheet.columns)
    return ["" if cell != cell else str(cell).strip() for cell in cells]


def _without_figures(sheet: Sheet) -> Integers:
    rows = np.arange(len(sheet.rows))
    measured = [m for m in sheet.matches if m.column.kind not in ("text", "date")]
    for match in sorted(measured, key=lambda match: sheet.columns[match.position].dtype == object):
        cells = sheet.columns[match.position][rows]
        if cells.dtype != object:
            rows = rows[np.isnan(cells)]
        elif match.column.kind == "number":
            rows = rows[np.isnan(np.array([loose_number(cell) for cell in cells.tolist()], dtype=float))]
        else:
            rows = rows[
                np.array([not re.search(r"\d", str(cell)[:4]) for cell in cells.tolist()], dtype=bool)
            ]
    return rows


def _form(name: str) -> tuple[int, bool, bool]:
    """What tells a name from prose: its words, its punctuation, and whether it has a long word."""
    return len(name.split()), bool(re.search(r"[:=*]|^\W", name)), bool(re.search(r"[^\W\d]{4}", name))


def _are_words(texts: list[str]) -> bool:
    return all(re.fullmatch(r"\w[\w./-]*", text) for text in texts)
