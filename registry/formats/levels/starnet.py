"""The level records of a STAR*NET data file: ``L FROM-TO dh length [sd]`` and ``E POINT height !``."""

import re

from registry.errors import Problems, RegistryError
from registry.formats import feet
from registry.formats.levels.field_book import FieldBook, HeldHeight, Line, SetUp
from registry.formats.levels.remarks import Remark
from registry.wording import listing

_UNITS = {"meters": "m", "metres": "m", "feetus": "us-ft", "feetint": "intl-ft"}
_NUMBER = re.compile(r"[-+]?([0-9]{1,12}\.?[0-9]*|\.[0-9]+)")
_CHANGES_THE_DATA = ("include", "alias", "prefix", "elevation", "lweight")
_MOST_TURNS = 60


def parse_starnet(text: str, name: str, unit: str | None, lengths: str | None) -> FieldBook:
    """``unit`` and ``lengths`` are the project's settings, which the file does not hold."""
    reader = _Reader(name, unit, counts_set_ups=lengths == "set-ups")
    for row, line in enumerate(text.split("\n"), 1):
        try:
            if words := re.split(r"[#'\"]", line)[0].split():
                reader.record(row, words)
        except ValueError as error:
            reader.problems.add(row, str(error))
    reader.problems.raise_if_any()
    if not reader.lines:
        raise RegistryError(f"{name} has no STAR*NET level record, such as L BM1-BM2 1.4521 310.")
    if (
        lengths is None
        and reader.lengths
        and all(n.is_integer() and n <= _MOST_TURNS for n in reader.lengths)
    ):
        raise RegistryError(
            f"{name}: the lengths are small whole numbers, and may count turns. Give --lengths set-ups or distances."
        )
    warnings: list[str] = [
        Remark(f"{name}: {kind} were left out: line {listing(rows, 10)}.", kind)
        for kind, rows in reader.left_out.items()
    ]
    return FieldBook(
        name,
        reader.lines,
        warnings,
        held=reader.held,
        is_field_work=False,
        has_bare_feet=reader.has_bare_feet,
    )


class _Reader:
    def __init__(self, name: str, unit: str | None, *, counts_set_ups: bool) -> None:
        self.name, self.problems = name, Problems(name, "line")
        self.lines: list[Line] = []
        self.held: list[HeldHeight] = []
        self.lengths: list[float] = []
        self.left_out: dict[str, list[int]] = {}
        self._project_unit = self._unit = unit
        self.has_bare_feet = False
        self._counts_set_ups = counts_set_ups
        self._multiplier, self._separator, self._is_on = 1.0, "-", True

    def record(self, row: int, words: list[str]) -> None:
        code = words[0].upper()
        if code.startswith(".") and len(code) > 1:
            self._option(row, code[1:].lower(), words[1:])
        elif not self._is_on:
            self._leave_out("records after .DATA OFF", row)
        elif code in ("L", "E"):
            # A sign for fixed or free may stand right against its value.
            fields = re.sub(r"(?<=\d)([!*&])$", r" \1", " ".join(words[1:])).replace(",", " ").split()
            (self._difference if code == "L" else self._height)(row, fields)
        else:
            self._leave_out("records of other kinds than L and E", row)

    def _leave_out(self, kind: str, row: int) -> None:
        self.left_out.setdefault(kind, []).append(row)

    def _option(self, row: int, option: str, values: list[str]) -> None:
        """An option's name may be cut short."""
        value = "".join(values[:1]).lower()
        if len(option) > 1 and "data".startswith(option):
            self._is_on = value == "on" if value else not self._is_on
        elif not self._is_on:
            return
        elif "units".startswith(option):
            fitting = {unit for spelling, unit in _UNITS.items() if value and spelling.startswith(value)}
            if len(fitting) != 1 and value:
                raise ValueError(f"the unit {values[0]!r} is not one of Meters, FeetUS and FeetInt")
            self._unit = fitting.pop() if value else self._project_unit
        elif len(option) > 1 and "multiplier".startswith(option):
            self._multiplier = _number(value) if value else 1.0
        elif len(option) > 1 and "separator".startswith(option):
            self._separator = "".join(values[:1]) or "-"
        elif any(other.startswith(option) for other in _CHANGES_THE_DATA):
            raise ValueError(
                f"the option .{option.upper()} is not read, and would change what follows. Remove it"
            )
        else:
            self._leave_out("options that do not bear on levelling", row)

    def _metres(self, written: str) -> float:
        if self._unit is None:
            raise RegistryError(
                f"{self.name} states no unit. Give the STAR*NET project's with --unit m, us-ft or intl-ft."
            )
        self.has_bare_feet |= self._unit == feet.BARE
        return round(_number(written) * self._multiplier * feet.METRES[self._unit], 9)

    def _difference(self, row: int, fields: list[str]) -> None:
        ends = fields[0].split(self._separator) if fields else []
        if len(ends) != 2 or not all(ends) or not 3 <= len(fields) <= 4 or ends[0] == ends[1]:
            raise ValueError(
                f"write a level record as L FROM{self._separator}TO difference length [standard error]"
            )
        dh, length, sd = [*fields[1:], "&"][:3]
        if "*" in (length, sd):
            self._leave_out("differences with no weight (*)", row)
            return
        if "!" in (length, sd):
            raise ValueError("a difference cannot be fixed (!). Give it a small standard error")
        self.lengths.append(size := _number(length))
        if size <= 0 or (self._counts_set_ups and not size.is_integer()):
            raise ValueError(f"{length} is not a {'number of set-ups' if self._counts_set_ups else 'length'}")
        set_up = SetUp(
            row,
            ends[0],
            ends[1],
            dh_m=self._metres(dh),
            unread_m=0.0 if self._counts_set_ups else self._metres(length),
            count=int(size) if self._counts_set_ups else None,
            sd_m=None if sd == "&" else self._standard_error(sd),
        )
        self.lines.append(
            Line(row, "1", None, [set_up], source=self.name, names_only_marks=True, has_sight_lengths=False)
        )

    def _standard_error(self, written: str) -> float:
        if (sd_m := self._metres(written)) <= 0:
            raise ValueError("a standard error must be greater than zero")
        return sd_m

    def _height(self, row: int, fields: list[str]) -> None:
        if not 2 <= len(fields) <= 3:
            raise ValueError("write a height as E POINT height [standard error or !]")
        point, height, sd = [*fields, "*"][:3]
        if sd in ("*", "&"):
            self._leave_out("heights that are not held", row)
        else:
            self.held.append(
                HeldHeight(row, point, self._metres(height), None if sd == "!" else self._standard_error(sd))
            )


def _number(written: str) -> float:
    if not _NUMBER.fullmatch(written):
        raise ValueError(f"{written[:40]!r} is not a number")
    return float(written)
