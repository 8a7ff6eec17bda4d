"""A sheet of a workbook, whichever program saved it: its cells, and what is hidden, struck out or merged."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from registry.errors import RegistryError
from registry.formats import limits

LAST_ROW = 1_048_576


@dataclass
class Page:
    """Rows and columns count from 0. Only filled cells are kept, since formatting may run on for miles."""

    source: str
    title: str
    is_visible: bool = True
    rows: dict[int, list[object]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)

    def put(self, row: int, column: int, value: object, *, is_struck: bool = False) -> None:
        if value == "":
            return
        if column >= limits.TABLE_COLUMNS or row >= LAST_ROW:
            raise RegistryError(
                f"{self.source} has more than the limit of {limits.TABLE_COLUMNS} columns or {LAST_ROW} rows."
            )
        cells = self.rows.setdefault(row, [])
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = value if isinstance(value, str | date) else _as_typed(value)
        if is_struck:
            self.struck.add((row, column))


def _as_typed(value: object) -> object:
    if isinstance(value, timedelta):
        # A spreadsheet takes the angle 59:54:36 for so many hours.
        minutes, seconds = divmod(round(abs(value.total_seconds()), 6), 60)
        sign = "-" * (value < timedelta())
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    return str(value).upper() if isinstance(value, bool) or hasattr(value, "hour") else value
