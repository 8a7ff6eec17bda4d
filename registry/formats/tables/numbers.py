"""Numbers as people write them, and which of point and comma is the decimal mark."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from registry.arrays import Floats
from registry.formats.tables.cells import Cells, Faults, StoredNumber
from registry.formats.tables.units import UNITS, Unit, plain

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff"))
_OTHER = {".": ",", ",": "."}
_WORD = {".": "point", ",": "comma"}
_PLAIN = re.compile(r"[+-]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:[eE][+-]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '’.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")
_WITH_UNIT = re.compile(r"(.*?[0-9]) ?([^\W\d].*)")
_LONGEST = 100
_OUT_OF_SIZE = 30


def tidy(text: str) -> str:
    """Plain digits, spaces and minus signs for their typographic forms."""
    if text.isascii():
        return text.strip()
    # A raised digit is a footnote or a power, and must not become one more digit of the number.
    text = re.sub(r"(?<=[\d.,])[⁰¹²³⁴-⁹₀-₉①-⑳]", "?", text)
    return unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS).strip()


def loose_numbers(cells: Cells) -> Floats:
    return (
        cells if cells.dtype != object else np.array([_loose_number(cell) for cell in cells.tolist()], float)
    )


def _loose_number(cell: object) -> float:
    """About what a cell is worth, with any mark as the decimal one. NaN for a cell that holds no figure."""
    if not isinstance(cell, str):
        return cell.value if isinstance(cell, StoredNumber) else math.nan
    try:
        return float(cell.replace(",", ".")) if cell[-1:].isdigit() else _leading_number(cell)
    except ValueError:
        return _leading_number(cell)


def _leading_number(cell: str) -> float:
    text = tidy(cell)[:_LONGEST]
    if number := _GROUPED.fullmatch(text):
        return float(text.replace(number[1], "").replace(",", "."))
    number = _PLAIN.match(text)
    return float(number[0].replace(",", ".")) if number else math.nan


def may_be_thousands(values: Floats) -> bool:
    """Whether a column is whole numbers and a few small ones, such as 900 and 1.250, that may be thousands."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    is_whole = sizes == np.floor(sizes)
    if not is_whole.any():
        return False
    small = sizes[~is_whole] if not is_whole.all() else sizes[sizes == sizes.min()]
    if small.min() < 1 or small.max() >= 1000 or (np.abs(small - small.round(3)) > 1e-9).any():
        return False
    return bool(_OUT_OF_SIZE * small.max() <= sizes[is_whole].max())


class NumberColumn:
    """A column's numbers. Those like ``1,234``, which could be read two ways, wait for `settle`."""

    def __init__(
        self, cells: Cells, unit: Unit | None, limits: tuple[float, float] | None, whole_thousands: bool
    ) -> None:
        self.values: Floats = cells if cells.dtype != object else np.full(len(cells), np.nan)
        self.faults: Faults = {}
        self.read_as_thousands: list[int] = []
        """The cells that could also have been a thousand times smaller."""
        self.with_unit: set[int] = set()
        """The cells that state their unit."""
        self._limits = limits
        self._whole_thousands = whole_thousands
        self._certain: dict[str, list[int]] = {".": [], ",": []}
        self._doubtful: dict[str, list[int]] = {".": [], ",": []}
        self._thousands_marks: set[str] = set()
        if cells.dtype == object:
            for position, cell in enumerate(cells.tolist()):
                if isinstance(cell, str):
                    if text := tidy(cell):
                        self._read(position, text, unit)
                elif isinstance(cell, StoredNumber):
                    self.values[position] = cell.value
                    if (
                        cell.words
                        and unit
                        and (cell.words == "%" or not unit.admits(UNITS.get(plain(cell.words), unit)))
                    ):
                        self.faults[position] = f"is shown in {cell.words}, and that is not the column's unit"
                    elif cell.disguise:
                        self.faults[position] = f"is shown {cell.disguise}. Store the value that is meant"
                else:
                    self.faults[position] = "is not a number"

    def _read(self, position: int, text: str, unit: Unit | None) -> None:
        if len(text) > _LONGEST:
            self.faults[position] = "is not a number"
        elif number := _PLAIN.fullmatch(text):
            self.values[position] = float(text.replace(",", "."))
            if mark := number[1] or number[2]:
                (self._doubtful if _EITHER_WAY.fullmatch(text) else self._certain)[mark].append(position)
        elif number := _GROUPED.fullmatch(text):
            self.values[position] = float(text.replace(number[1], "").replace(",", "."))
            self._thousands_marks.add(number[1])
            if mark := number[2] or _OTHER.get(number[1]):
                self._certain[mark].append(position)
        elif (number := _WITH_UNIT.fullmatch(text)) and (stated := UNITS.get(plain(number[2]))):
            if unit and unit.admits(stated):
                self._read(position, number[1], None)
                self.with_unit.add(position)
            else:
                self.faults[position] = "is not in the column's unit"
        else:
            self.faults[position] = "is not a number"

    def decimal_marks(self) -> Counter[str]:
        """How many cells show each mark to be the decimal one."""
        shown = Counter({mark: len(positions) for mark, positions in self._certain.items()})
        for mark, positions in self._doubtful.items():
            if positions and self._limits and not shown.total():
                as_thousands = self.values[positions] * 1000
                shown[mark] = int(((as_thousands < self._limits[0]) | (as_thousands > self._limits[1])).sum())
        return +shown

    def doubtful_marks(self) -> set[str]:
        return {mark for mark, positions in self._doubtful.items() if positions}

    def suggests_thousands(self) -> bool:
        return self._whole_thousands and bool(self.doubtful_marks()) and may_be_thousands(self.values)

    def settle(self, decimal: str | None, stated: bool) -> None:
        """Apply the decimal mark: the user's if ``stated``, else the column's own, else the file's."""
        if not stated and (own := self.decimal_marks()):
            decimal = own.most_common(1)[0][0]
        for mark in ".,":
            if mark == decimal:
                continue
            cause = f"has a decimal {_WORD[mark]}, where the {'file' if stated else 'column'} has "
            self.faults.update(dict.fromkeys(self._certain[mark], f"{cause}{_WORD[_OTHER[mark]]}s"))
            for position in self._doubtful[mark]:
                value = self.values[position]
                doubt = f"could be {value:g} or {value * 1000:.0f}"
                if not (decimal and (stated or mark in self._thousands_marks)):
                    self.faults[position] = (
                        f"{doubt}. Write all numbers alike, or give --decimal point or --decimal comma"
                    )
                elif self._limits and not self._limits[0] <= value <= self._limits[1]:
                    self.values[position] = round(value * 1000)
                elif self._whole_thousands:
                    self.values[position] = round(value * 1000)
                    self.read_as_thousands.append(position)
                else:
                    self.faults[position] = (
                        f"{doubt}. Write it with a decimal {_WORD[decimal]}, or with no thousands mark"
                    )
        self.values = self.values + 0.0  # No negative zero.
        self.values[list(self.faults)] = math.nan


def settle_decimal_mark(columns: Sequence[NumberColumn], separator: str, stated: str | None) -> None:
    """Decide what ``1,234`` and ``1.234`` mean from the other numbers of the file."""
    if stated:
        marks = {"." if stated == "point" else ","}
    elif not (marks := {mark for column in columns for mark in column.decimal_marks()}):
        marks = {mark for column in columns for mark in column.doubtful_marks()}
        # Semicolons are what a spreadsheet writes where the comma is taken.
        if (marks == {","} and separator != ";") or any(column.suggests_thousands() for column in columns):
            marks = set()
    decimal = marks.pop() if len(marks) == 1 else None
    for column in columns:
        column.settle(decimal, stated is not None)
