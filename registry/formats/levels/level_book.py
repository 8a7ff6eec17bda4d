"""A level book, typed into a table: a row for each point, with its back, intermediate or fore sight."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from registry.errors import RegistryError
from registry.formats import feet
from registry.formats.levels.chainage import check_distances
from registry.formats.levels.field_book import FieldBook, Line, SetUp, Sight, StoredHeight
from registry.formats.levels.level_book_check import check_arithmetic, is_sum_row
from registry.formats.levels.numbering import may_be_turning_name
from registry.formats.tables.columns import Column, ReadOptions
from registry.formats.tables.reader import Table, read_table
from registry.wording import listing

_STAFF = (-20.0, 20.0)
_LONGEST_METRIC_STAFF = 5.0
_LONGEST_ROD_M = 7.63
"""25 feet."""
_CHECKS = {"rise_m", "fall_m", "collimation_m", "height_m"}
_TWO_READINGS = re.compile(r"\d[.,]\d+\W+\d+[.,]\d")
_CHANGE_POINT = re.compile(r"(?i)(CP|C\.P\.?)[-_ ]?([0-9]*)")


def _reading(name: str, *synonyms: str) -> Column:
    return Column(name, synonyms=synonyms, limits=_STAFF, hint="If it is in mm, say so in the heading")


COLUMNS = (
    Column("station", "text", synonyms=("point", "pt", "sta", "stn", "benchmark", "id", "punkt")),
    Column("from", "text"),
    Column("to", "text"),
    _reading("backsight_m", "bs", "back", "plus", "baksikt", "rückblick"),
    _reading(
        "intermediate_m", "is", "int", "inter", "intermediate sight", "ifs", "mellomsikt", "zwischenblick"
    ),
    _reading("foresight_m", "fs", "fore", "minus", "framsikt", "vorblick"),
    Column("rise_m"),
    Column("fall_m"),
    Column(
        "collimation_m", synonyms=("hi", "hpc", "hoc", "hc", "height of collimation", "height of instrument")
    ),
    Column("height_m", synonyms=("rl", "reduced level", "level", "elevation", "elev", "h", "høyde")),
    Column("distance_m", synonyms=("dist", "length", "avstand"), limits=(0, 1000), whole_thousands=True),
    Column(
        "back_distance_m",
        synonyms=("bs distance", "bs dist", "back dist", "backsight distance"),
        limits=(0, 500),
    ),
    Column(
        "fore_distance_m",
        synonyms=("fs distance", "fs dist", "fore dist", "foresight distance"),
        limits=(0, 500),
    ),
    Column("chainage_m", synonyms=("ch",), whole_thousands=True),
)
_READINGS = ["backsight_m", "intermediate_m", "foresight_m"]


def read_level_book(path: Path, name: str, options: ReadOptions, unit: str | None) -> FieldBook:
    """``unit`` is that of the columns whose headings state none."""
    # The arithmetic is checked to the last place that is written, so it is done in the book's own unit.
    table = read_table(path, COLUMNS, replace(options, unit=unit), kept_in_feet={*_READINGS, *_CHECKS})
    table = replace(table, name=name)
    if not ({"backsight_m"} <= table.present and table.present & set(_READINGS[1:])):
        raise RegistryError(
            f"{table.name} needs the columns backsight_m and foresight_m, or BS and FS. "
            "If they go by other names, give --column NAME=HEADING."
        )
    if "station" not in table.present and not {"from", "to"} <= table.present:
        raise RegistryError(
            f"{table.name} needs a column station. If it goes by another name, give --column station=HEADING."
        )
    table.problems.raise_if_any()
    if table.frame[sorted(_CHECKS)].count().sum() <= 1:
        _refuse_signed_sights(table)
        _check_zeros(table)
        table.problems.add_rows(
            [row for row, text in table.comments.items() if _TWO_READINGS.search(text)],
            "this starts like a comment, but has readings, and the line may go through it. Remove the sign or the row",
        )
        table.problems.raise_if_any()
    unit = _unit_of_readings(table)
    reader = _Reader(table, feet.METRES[unit])
    check_distances(table)
    for row in table.frame.itertuples():
        reader.row(row)
    reader.end_line()
    table.problems.raise_if_any()
    check_arithmetic(table, reader.sums)
    table.problems.raise_if_any()
    if not table.present & _CHECKS:
        _warn_of_long_readings(table, reader.sums, feet.METRES[unit])
    if not reader.lines:
        raise RegistryError(f"{table.name} has no back sight with a fore or intermediate sight after it.")
    return FieldBook(table.name, reader.lines, table.warnings, reader.sights, has_bare_feet=unit == feet.BARE)


def _unit_of_readings(table: Table) -> str:
    units = {table.feet.get(name, "m") for name in table.present & {*_READINGS, *_CHECKS}}
    if len(units) > 1:
        raise RegistryError(
            f"{table.name} has readings and heights in {' and '.join(sorted(units))}. Give them all one unit."
        )
    return units.pop()


def _refuse_signed_sights(table: Table) -> None:
    """A fore sight is subtracted, and some books write that minus. Here it would mean a staff that hangs."""
    frame = table.frame
    if (frame["backsight_m"] < 0).any():
        return
    fore = frame["foresight_m"] if frame["foresight_m"].count() else frame["intermediate_m"]
    if fore.count() and (fore.dropna() <= 0).all():
        table.problems.add_rows(
            frame.index[fore < 0],
            "every fore sight has a minus, which means an inverted staff. If it only says that the sight is "
            "subtracted, remove it. If the staff was inverted, add a column RL that bears it out",
        )


def _check_zeros(table: Table) -> None:
    """A formula shows 0 for an empty cell. A staff is hardly read at 0, and a set-up never twice."""
    is_zero = table.frame[_READINGS] == 0
    cause = "a reading is exactly 0, and no column checks it. If it stands for an empty cell, clear it"
    rows = table.frame.index[is_zero.any(axis=1)]
    if is_zero["backsight_m"].any() and is_zero["foresight_m"].any():
        table.problems.add_rows(rows, f"{cause}. If not, add a column RL that bears it out")
    elif len(rows):
        table.warnings.append(f"{table.name}, row {listing(rows, 10)}: {cause}.")


def _warn_of_long_readings(table: Table, sums: list[int], unit_m: float) -> None:
    readings_m = table.frame[_READINGS].drop(index=sums).abs().max(axis=1) * unit_m
    longest_m = _LONGEST_METRIC_STAFF if unit_m == 1 else _LONGEST_ROD_M
    if rows := listing(readings_m.index[readings_m > longest_m], 10):
        table.warnings.append(
            f"{table.name}, row {rows}: a reading is longer than a staff, and no column checks it. Is it mistyped?"
        )


def _given(value: float) -> bool:
    return not math.isnan(value)


class _Reader:
    def __init__(self, table: Table, unit_m: float) -> None:
        self._table, self._problems = table, table.problems
        self.lines: list[Line] = []
        self.sights: list[Sight] = []
        self.sums: list[int] = []
        """The rows that add up the columns."""
        self._unit_m = unit_m
        self._largest = _LONGEST_METRIC_STAFF if table.unitless & set(_READINGS) else math.inf
        self._line: Line | None = None
        self._back: Any = None
        self._back_name, self._back_m = "", 0.0

    def row(self, row: Any) -> None:
        back, middle, fore = (_given(getattr(row, name)) for name in _READINGS)
        if not row.station and not row.to and is_sum_row(self._table, row.Index, is_over=self._back is None):
            self.sums.append(row.Index)
        elif max(np.abs(np.nan_to_num([getattr(row, name) for name in _READINGS]))) > self._largest:
            self._problems.add(row.Index, "a staff reading over 5 is hardly in metres. Give --unit")
        elif "station" not in self._table.present:
            self._set_up_in_one_row(row, back and fore and not middle)
        elif middle and (back or fore):
            self._problems.add(row.Index, "an intermediate sight needs a row of its own")
        elif (middle or fore) and self._back is None:
            cause = "no back sight comes before this sight. If each row is a set-up, give it the columns from and to"
            self._problems.add(row.Index, cause)
        else:
            if middle:
                sight = self._set_up(row, row.station, row.intermediate_m, self._length(row, "distance_m"))
                self.sights.append(Sight(self._back.Index, sight))
            if fore:
                self._close(row, row.station)
            if back:
                self._open(row, row.station)

    def _set_up_in_one_row(self, row: Any, is_whole: bool) -> None:
        if is_whole:
            self._open(row, row[1 + self._table.frame.columns.get_loc("from")])
            self._close(row, row.to)
        else:
            self._problems.add(
                row.Index, "a row with from and to needs a back and a fore sight, and no other"
            )

    def _length(self, row: Any, name: str) -> float:
        value = getattr(row, name)
        return float(value) if _given(value) else 0.0

    def _open(self, row: Any, station: str | None) -> None:
        name, line = _name(station), self._line
        has_fore = _given(row.foresight_m) and "station" in self._table.present
        # A change point may take two rows, of which only one need have its name.
        if line and self._back is None and line.set_ups and not has_fore and not line.last_point and name:
            is_same = name.startswith("TP") or may_be_turning_name(name)
            line.set_ups[-1] = replace(line.set_ups[-1], fore=name if is_same else "")
        if not (line and self._back is None and (line.last_point == name or not name)):
            self.end_line()
            self._line = line = Line(row.Index, str(len(self.lines) + 1), 1, source=self._table.name)
            line.is_typed = True
            line.has_sight_lengths = "back_distance_m" in self._table.present
            if _given(row.height_m) and "station" in self._table.present:
                line.start = StoredHeight(row.Index, name, row.height_m * self._unit_m, 0.0)
        self._back, self._back_name = row, name or line.last_point or ""
        self._back_m = 0.0 if _given(row.foresight_m) else self._length(row, "distance_m")

    def _set_up(self, row: Any, station: str | None, staff: float, own_m: float) -> SetUp:
        chained_m = abs(row.chainage_m - self._back.chainage_m)
        back_m, fore_m = self._length(self._back, "back_distance_m"), self._length(row, "fore_distance_m")
        unread_m = (
            0.0 if back_m and fore_m else (self._back_m + own_m or (chained_m if _given(chained_m) else 0.0))
        )
        dh_m = round((self._back.backsight_m - staff) * self._unit_m, 9)
        return SetUp(
            row.Index,
            self._back_name,
            _name(station),
            dh_m,
            back_m,
            fore_m,
            unread_m=unread_m,
            fore_row=row.Index,
        )

    def _close(self, row: Any, station: str | None) -> None:
        assert self._line
        set_up = self._set_up(row, station, row.foresight_m, self._length(row, "distance_m"))
        self._line.set_ups.append(replace(set_up, row=self._back.Index))
        self._line.stored.append(None)
        self._back = None

    def end_line(self) -> None:
        """A last set-up may have only intermediate sights. With none at all, a fore sight is missing."""
        line, back = self._line, self._back
        if line and back is not None:
            if self.sights and self.sights[-1].station_row == back.Index:
                line.add_station(back.Index, self._back_name)
            else:
                self._problems.add(back.Index, "this back sight has no fore sight after it")
        if line and line.set_ups:
            self.lines.append(line)
        self._line = self._back = None


def _name(station: str | None) -> str:
    """A change point is a turning point by its British name."""
    found = _CHANGE_POINT.fullmatch(station or "")
    return f"TP{found[2]}" if found else station or ""
