"""Values that stand in several cells: angles in degrees, minutes and seconds, and numbers cut at a decimal comma."""

import csv
import re

import numpy as np

from registry.formats.tables.cells import Cells, Sheet
from registry.formats.tables.columns import Column
from registry.formats.tables.headings import Match, unit_of
from registry.formats.tables.numbers import loose_numbers
from registry.formats.tables.units import plain

_STEM = r"(lat|latitude|lon|long|lng|longitude|bredde|lengde|φ|λ|col|column|unnamed)?"
_PARTS = (
    re.compile(rf"{_STEM}(m|mm|min|mins|minutes?|minutter)?\d?"),
    re.compile(rf"{_STEM}(s|ss|sec|secs|seconds?|sek|sekunder)?\d?"),
)
_HEMISPHERES = {"latitude": {"N", "S"}, "longitude": {"E", "W", "Ø", "V"}}
_FOR_WORDS = re.compile(r"$|rem|note|comm|desc|merk|anm|bem|instrument|name")
_COMPARED = 10_000


def _texts(cells: Cells) -> list[str]:
    if cells.dtype != object:
        return ["" if np.isnan(cell) else np.format_float_positional(cell, trim="-") for cell in cells]
    return [
        np.format_float_positional(c.value, trim="-") if hasattr(c, "value") else str(c).strip()
        for c in cells
    ]


def join_angles(sheet: Sheet) -> None:
    """Give each angle the minutes, seconds and hemisphere that stand in the columns beside it."""
    for match in sheet.matches:
        if match.column.kind in _HEMISPHERES and _is_free(sheet, match.position + 1):
            parts = [match.position, *_minutes_and_seconds(sheet, match)]
            if _is_free(sheet, after := parts[-1] + 1):
                letters = {shape.upper() for shape in sheet.shapes(after).distinct} - {""}
                parts += [after] * bool(letters and letters <= _HEMISPHERES[match.column.kind])
            if len(parts) > 1:
                sheet.join(
                    parts,
                    [_angle(row) for row in zip(*(_texts(sheet.columns[k]) for k in parts), strict=True)],
                )


def _angle(parts: tuple[str, ...]) -> str:
    """A gap among the figures must not let the seconds pass for minutes."""
    figures = [part for part in parts if not part.isalpha()]
    last = max((k for k, part in enumerate(figures) if part), default=-1)
    written = [part.strip("°'\"′″") or "?" for part in figures[: last + 1]]
    return " ".join([*written, *(part for part in parts if part.isalpha() and written)])


def _is_free(sheet: Sheet, position: int) -> bool:
    is_taken = position in sheet.ignored or any(match.position == position for match in sheet.matches)
    return position < len(sheet.columns) and not is_taken


def _minutes_and_seconds(sheet: Sheet, match: Match) -> list[int]:
    degrees = loose_numbers(sheet.columns[match.position])
    if np.isnan(degrees).all() or (degrees % 1 > 0).all():
        return []
    parts = []
    for position, pattern in enumerate(_PARTS, match.position + 1):
        if not _is_free(sheet, position) or not pattern.fullmatch(heading := plain(sheet.header[position])):
            break
        if not heading and np.isnan(loose_numbers(sheet.columns[position])).all():
            break
        parts.append(position)
    return parts


def refuse_split_numbers(sheet: Sheet) -> None:
    """In a file with commas, 1,2038 is two cells. It fits the header if the row's last cell was empty or left out.

    Such a row has a whole number among decimals, then bare digits, and figures in a column where no other has any.
    """
    suspects: dict[int, int] = {}
    for match in sheet.matches if sheet.separator == "," else ():
        if unit_of(match.column) and match.position + 1 < len(sheet.columns):
            suspects = dict.fromkeys(_cut_rows(sheet, match), match.position) | suspects
    lines = sheet.text.split("\n") if suspects else []
    for k, position in suspects.items():
        cells = next(csv.reader([lines[sheet.rows[k] - 1]]))[position : position + 2]
        if re.fullmatch(r" *[-+−]?\d+,\d+ *", written := ",".join(cells)):
            sheet.broken_rows[int(sheet.rows[k])] = (
                f"{sheet.header[position]} and the next cell are {written.strip()}. Is that one number with a "
                "decimal comma? Write it with a point, or if they are two, give --decimal point"
            )
    if suspects:
        sheet.drop(np.flatnonzero(np.isin(sheet.rows, list(sheet.broken_rows))))


def _cut_rows(sheet: Sheet, match: Match) -> list[int]:
    values = loose_numbers(sheet.columns[match.position])
    whole = np.flatnonzero(values == np.floor(values))
    given = int((~np.isnan(values)).sum())
    if not len(whole) or (match.has_thousands and 2 * len(whole) > given):
        return []
    after = loose_numbers(sheet.columns[match.position + 1][whole])
    cut = whole[(after == np.floor(after)) & (after >= 0)]
    matched = {other.position: other.column for other in sheet.matches}
    shifted: set[int] = set()
    for later in range(match.position + 1, len(sheet.columns)) if len(cut) else ():
        cells, column = sheet.columns[later], matched.get(later)
        if later in sheet.ignored or (column and column.is_identifier):
            continue
        if len(cut) == given:
            # With no row to compare with, only a column that is meant for words can show it.
            is_foreign = _FOR_WORDS.match(column.name if column else plain(sheet.header[later])) is not None
            beside = matched.get(match.position + 1)
            is_pushed = later > match.position + 1 or bool(beside and beside.name.startswith("sd_"))
            is_foreign |= is_pushed and _are_decimals(sheet, match, beside)
        else:
            others = np.delete(cells[:_COMPARED], cut[cut < _COMPARED])
            is_foreign = bool(np.isnan(loose_numbers(others)).all()) and not (
                column and column.name == "year"
            )
        if is_foreign:
            shifted.update(cut[~np.isnan(loose_numbers(cells[cut]))].tolist())
    # Where most of the other rows have whole numbers too, one more is nothing strange.
    return sorted(shifted) if 2 * (len(whole) - len(shifted)) <= given - len(shifted) else []


def _are_decimals(sheet: Sheet, match: Match, after: Column | None) -> bool:
    """Whether the measure beside a column of whole heights is digits with no round end, as decimals are."""
    if match.column.positive or not (after and unit_of(after)):
        return False
    digits = loose_numbers(sheet.columns[match.position + 1][:_COMPARED])
    return bool(np.nanmax(digits) >= 100 and 2 * (digits % 10 > 0).sum() > len(digits))
