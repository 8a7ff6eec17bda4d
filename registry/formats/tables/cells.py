"""A table as the file has it, before its cells are read as text, numbers and dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from registry.arrays import Booleans, Integers
from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.tables.headings import Match
from registry.formats.tables.shapes import Shapes
from registry.formats.tables.units import plain
from registry.wording import listing

Cells: TypeAlias = NDArray[Any]
"""One column: strings, with "" where empty, and what a workbook stores as numbers and dates.
A column that is known to hold only plain finite numbers may be float64, with NaN where empty."""

Faults: TypeAlias = dict[int, str]
"""What is wrong with a cell, by its position in the column. It completes "dh_m is '1.2x', which ..."."""


@dataclass(frozen=True, slots=True)
class StoredNumber:
    """A workbook's number, which no decimal mark can make doubtful."""

    value: float
    shown: str
    words: str = ""
    """What its format writes after the digits, such as a unit."""
    disguise: str = ""
    """How its format makes it look like another value, if it does."""

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True, slots=True)
class UncomputedFormula:
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass
class Sheet:
    header: list[str]
    matches: list[Match]
    rows: Integers
    """The number that the user sees beside each row."""
    columns: list[Cells]
    separator: str = ""
    broken_rows: dict[int, str] = field(default_factory=dict)
    """Rows that were left out because they do not fit the header, and why."""
    warnings: list[str] = field(default_factory=list)
    ignored: set[int] = field(default_factory=set)
    """The positions of the columns that the user said are not to be read."""
    written_header: Sequence[Sequence[str]] = ()
    """The rows of the header as the file has them, which files that are joined end to end repeat."""
    out_of_size: dict[tuple[str, str], Integers] = field(default_factory=dict)
    above: Sequence[Sequence[str]] = ()
    """The rows over the header."""
    comments: dict[int, str] = field(default_factory=dict)
    """The rows that were left out as comments."""
    text: str = ""
    """The whole file, if it is text."""
    _shapes: dict[int, Shapes] = field(default_factory=dict)

    def header_rows(self) -> list[list[str]]:
        width = len(self.header)
        return [[*map(plain, row), *[""] * width][:width] for row in (self.header, *self.written_header)]

    def notes(self) -> dict[int, str]:
        """The text over the header and in comments, by row."""
        return {
            k: " ".join(filter(None, row)) for k, row in enumerate(self.above, 1) if any(row)
        } | self.comments

    def shapes(self, position: int) -> Shapes:
        if position not in self._shapes:
            self._shapes[position] = Shapes(self.columns[position])
        return self._shapes[position]

    def drop(self, positions: Integers) -> None:
        if len(positions):
            self.rows = np.delete(self.rows, positions)
            self.columns = [np.delete(cells, positions) for cells in self.columns]
            self._shapes.clear()

    def leave_out(self, name: str, positions: Integers, kind: str, *, quoted: bool = False) -> None:
        """Drop rows, and say which and why."""
        if len(positions):
            places = [f"{self.rows[k]}" + (f" ({self._words(k)!r})" if quoted else "") for k in positions]
            self.warnings.append(f"{name}: skipped as {kind}: row {listing(places, 20)}.")
            self.drop(positions)

    def _words(self, position: int) -> str:
        cells = (column[position] for column in self.columns)
        return " ".join(cell.strip() for cell in cells if isinstance(cell, str) and cell.strip())[:40]

    def join(self, positions: Sequence[int], cells: Sequence[str]) -> None:
        """Make one column of several, in the place of the first."""
        first, *rest = positions
        self.header[first] = ", ".join(self.header[k] for k in positions if self.header[k])
        self.columns[first] = np.array(cells, dtype=object)
        for position in rest:
            self.header[position], self.columns[position] = "", np.full(len(self.rows), "", dtype=object)
        self._shapes.clear()


def blank(cells: Cells) -> Booleans:
    if cells.dtype != object:
        return np.asarray(np.isnan(cells))
    return np.array([isinstance(cell, str) and not cell.strip() for cell in cells.tolist()], dtype=bool)


def to_columns(rows: Sequence[Sequence[object]], width: int) -> list[Cells]:
    """Turn rows into at least ``width`` columns, filling short rows with empty cells."""
    lacking = len(rows) * max(width, max(map(len, rows), default=0)) - sum(map(len, rows))
    if lacking > limits.LACKING_CELLS:
        raise RegistryError(
            f"The table's rows are far shorter than its widest: {lacking:,} cells are lacking, and the limit is "
            f"{limits.LACKING_CELLS:,}. Remove the columns that are not used."
        )
    columns = [np.array(cells, dtype=object) for cells in zip_longest(*rows, fillvalue="")]
    return columns + [np.full(len(rows), "", dtype=object) for _ in range(width - len(columns))]
