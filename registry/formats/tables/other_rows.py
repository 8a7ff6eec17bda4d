"""Rows that are not data: comments, headings and footers. A row of data is shaped like its neighbours."""

import re

import numpy as np

from registry.arrays import Integers
from registry.formats.feet import feet_spoken_of
from registry.formats.tables.cells import Sheet, blank
from registry.formats.tables.header_rows import is_units_row
from registry.formats.tables.headings import Headings, unit_of
from registry.formats.tables.numbers import loose_numbers
from registry.formats.tables.shapes import Shapes
from registry.formats.tables.units import UNITS, plain, units_spoken_of

_COMMENT_SIGNS = ("#", "//", "%", ";", "*", "!", "--")
_PROSE = re.compile(r"(?i)[:=]( |$)| (by|av|von)$")
_FROM_HERE = re.compile(r"(?i)\b(here|below|now|following)\b")
_NOT_TO_BE_USED = re.compile(
    r"(?i)\b(rejected|discarded|superseded|void|not? (be )?used?|forkastet|verworfen)\b"
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/9]+[!?]|#N/A|#+")


def drop_empty_rows(sheet: Sheet) -> None:
    empty = np.arange(len(sheet.rows))
    # Numbers first: they are quick to test, and leave few rows to look at.
    for cells in sorted(sheet.columns, key=lambda cells: cells.dtype == object):
        empty = empty[blank(cells[empty])]
    sheet.drop(empty)


def leave_out_comments(sheet: Sheet, name: str) -> None:
    """A row that starts with # or the like, unless that is how the file writes the name elsewhere, or all its names."""
    first = next((match.column for match in sheet.matches if match.position == 0), None)
    if sheet.columns[0].dtype != object or (first and first.is_free_text):
        return
    shapes = sheet.shapes(0)
    # Signs alone, such as --, are no comment: they stand for a name.
    marked = [
        s
        for s in shapes.distinct
        if s.startswith(_COMMENT_SIGNS) and not _SPREADSHEET_ERROR.fullmatch(s) and (s[0] == "#" or plain(s))
    ]
    if not marked or len(marked) == len(shapes.distinct):
        return
    elsewhere = {
        str(cell).strip()
        for match in sheet.matches
        if match.column.is_identifier and match.position
        for cell in sheet.columns[match.position]
    }
    positions = [k for k in shapes.positions(marked) if str(sheet.columns[0][k]).strip() not in elsewhere]
    sheet.comments |= {int(sheet.rows[k]): " ".join(_texts(sheet, k)) for k in positions}
    sheet.leave_out(name, np.array(positions, np.int64), "comments")


def refuse_units_in_comments(sheet: Sheet) -> None:
    """A comment may speak of any unit, unless it says "from here" or a heading leaves the unit open."""
    is_open = any(
        not match.unit and not match.chosen and (own := unit_of(match.column)) and own.quantity == "length"
        for match in sheet.matches
    )
    for row, text in sheet.comments.items():
        words = [word for word in units_spoken_of(text) if word != "km"]
        if words and (is_open or _FROM_HERE.search(text)):
            sheet.broken_rows[row] = (
                f"speaks of {words[0]}, so the rows about it may be in another unit. "
                "Give each column its unit in the heading, and remove the comment"
            )


def leave_out_headings(sheet: Sheet, name: str, headings: Headings) -> None:
    """Rows with no figures and no name like the others. One that may change the meaning of those below is refused."""
    wordy = _without_figures(sheet)
    names = [match.position for match in sheet.matches if match.column.is_identifier]
    if len(wordy) == len(sheet.rows):
        # With no figures to go by, the data are the rows whose name is one word, if most are.
        shapes = sheet.shapes(names[0]) if names and len(wordy) else None
        prose = (
            shapes.positions([s for s in shapes.distinct if s.count(" ") > 1 or ": " in s]) if shapes else []
        )
        repeated = np.flatnonzero(sheet.columns[0].astype(object) == sheet.header[0])
        wordy = np.union1d(prose if 2 * len(prose) <= len(wordy) else [], repeated).astype(np.int64)
    if not len(wordy):
        return
    forms = {_form(shape) for k in names for shape in Shapes(np.delete(sheet.columns[k], wordy)).distinct}
    others, dropped, header_rows = [], [], sheet.header_rows()
    for k in wordy.tolist():
        row = _texts(sheet, k)
        is_data = _is_named_like_data(row, names, forms, sheet)
        if list(map(plain, row)) in header_rows:
            dropped.append(k)
        elif is_data and not (all(row[p] for p in names) and all(headings.column_of(row[p]) for p in names)):
            continue
        elif cause := _changes_the_meaning(row, sheet, headings):
            sheet.broken_rows[int(sheet.rows[k])] = (
                f"{cause}. Remove it, or give each table a file of its own"
            )
            dropped.append(k)
        elif names and not is_data:
            others.append(sheet.rows[k])
    sheet.drop(np.array(dropped, np.int64))
    sheet.leave_out(name, np.flatnonzero(np.isin(sheet.rows, others)), "headings or notes", quoted=True)


def _is_named_like_data(
    row: list[str], names: list[int], forms: set[tuple[int, bool, bool]], sheet: Sheet
) -> bool:
    named = [row[position] for position in names if row[position]]
    if any(text.startswith('="') or _form(text) in forms for text in named):
        return True
    filled = sum(bool(row[match.position]) for match in sheet.matches)
    return len(named) == len(names) and filled > 1 and not any(_PROSE.search(text) for text in named)


def _changes_the_meaning(row: list[str], sheet: Sheet, headings: Headings) -> str:
    text = " ".join(row)
    if headings.score(row)[0] > 1 or is_units_row(row):
        return "is another header, under which the columns may mean something else"
    stated = {match.unit for match in sheet.matches if match.unit}
    if other := [
        word
        for word in units_spoken_of(text)
        if not any(unit.admits(UNITS[word]) for unit in stated) or _FROM_HERE.search(text)
    ]:
        return f"speaks of {other[0]}, so the rows about it may be in another unit"
    if other := sorted(feet_spoken_of(text) - {unit.name for unit in stated}):
        return f"speaks of {other[0]}, so the rows about it may be in another unit"
    if found := _NOT_TO_BE_USED.search(text):
        return f"says {found[0]!r}, so the rows about it may not be meant for use"
    return ""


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
            rows = rows[np.isnan(loose_numbers(cells))]
        else:
            rows = rows[
                np.array([not re.search(r"\d", str(cell)[:4]) for cell in cells.tolist()], dtype=bool)
            ]
    return rows


def _form(name: str) -> tuple[int, bool, bool]:
    """What tells a name from prose: its words, its punctuation, and whether it has a long word."""
    return len(name.split()), bool(re.search(r"[:=*]|^\W", name)), bool(re.search(r"[^\W\d]{4}", name))
