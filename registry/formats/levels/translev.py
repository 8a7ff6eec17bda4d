"""The ``.lvl`` files of Translev, the US National Geodetic Survey's program. They are in metres.

A run goes from a B record through S records, one for each set-up, to an E record, which has its sums.
"""

import re
from contextlib import suppress
from datetime import date, datetime
from math import fsum

from registry.errors import Problems, RegistryError
from registry.formats.levels.field_book import FieldBook, Line, SetUp
from registry.formats.levels.remarks import Remark

_NUMBER = r"[-+]?\d{1,9}\.\d{1,9}"
_MARK = r"(?P<number>[ \d]{3}\d) (?P<name>.{25})"
# After the mark come the temperature, wind, sun and time.
_BEGIN = re.compile(rf"B .{{7}} {_MARK}.*? \d{{3,4}} +(?P<date>\d{{6}})(?: .*)?")
_END = re.compile(
    rf"E {_MARK}.*? \d{{3,4}} +(?P<set_ups>\d{{1,4}}) +{_NUMBER} *(?P<length> \d{{1,9}}\.\d) *(?P<dh>{_NUMBER})(?: .*)?"
)
# Each sight has its reading, the number of readings, their scatter, and its length.
_SIGHT = rf" *({_NUMBER}) +\d+ +[\d.]+ +({_NUMBER})"
_SET_UP = re.compile(rf"S *\d+(?=[ -]){_SIGHT}{_SIGHT}(?: .*)?")
_ROUNDING_M = 1e-5
_LARGEST_DISAGREEMENT_M = 0.002


def parse_translev(text: str, name: str) -> FieldBook:
    if not re.search(r"(?m)^B .*\nS *\d", text):
        raise RegistryError(
            f"{name} is not a Translev .lvl file: it has no B record followed by an S record."
        )
    reader = _Reader(name)
    for row, line in enumerate(text.split("\n"), 1):
        try:
            reader.record(row, line.rstrip())
        except ValueError as error:
            reader.problems.add(row, str(error))
    reader.abandon()
    reader.problems.raise_if_any()
    return FieldBook(name, reader.lines, reader.warnings, serial_numbers=reader.numbers)


def serial_numbers(text: str) -> list[tuple[str, str]]:
    """The number and the name of each mark in a file that has been read before."""
    reader = _Reader("")
    for line in re.findall(r"(?m)^[PBE] .*", text):
        with suppress(ValueError):
            if found := _END.fullmatch(line.rstrip()):
                reader.mark(found)
            else:
                reader.record(0, line.rstrip())
    return reader.numbers


class _Reader:
    def __init__(self, name: str) -> None:
        self.name, self.problems = name, Problems(name, "line")
        self.lines: list[Line] = []
        self.warnings: list[str] = []
        self.numbers: list[tuple[str, str]] = []
        self._project = ""
        self._begin: tuple[int, str, date] | None = None
        self._sights: list[tuple[int, list[float]]] = []

    def record(self, row: int, line: str) -> None:
        if line.startswith("P "):
            self._project = line.split()[1]
        elif line.startswith("B "):
            self.abandon()
            found = _matched(_BEGIN, line)
            self._begin = row, self.mark(found), datetime.strptime(found["date"], "%y%m%d").date()
        elif re.match(r"S *\d", line):
            self._sights.append((row, [float(value) for value in _matched(_SET_UP, line).groups()]))
        elif line.startswith("E "):
            try:
                self._end(row, _matched(_END, line))
            finally:
                self._begin, self._sights = None, []

    def abandon(self) -> None:
        if self._begin or self._sights:
            row = self._begin[0] if self._begin else self._sights[0][0]
            text = f"{self.name}, line {row}: a run has no E record, and was left out."
            self.warnings.append(Remark(text, "set-ups that were left out"))
        self._begin, self._sights = None, []

    def mark(self, record: re.Match[str]) -> str:
        name = " ".join(record["name"].split()) or record["number"].strip()
        self.numbers.append((f"{self._project} {record['number'].strip()}".strip(), name))
        return name

    def _end(self, row: int, record: re.Match[str]) -> None:
        if not self._begin:
            raise ValueError("a run ends that no B record begins")
        count = len(self._sights)
        if not count or count != int(record["set_ups"]):
            raise ValueError(f"the run should have {record['set_ups']} set-ups, and has {count}")
        first_row, start, day = self._begin
        names = [start, *[""] * (count - 1), self.mark(record)]
        set_ups = [
            SetUp(own if k else first_row, names[k], names[k + 1], back - fore, back_m, fore_m, fore_row=row)
            for k, (own, (back, back_m, fore, fore_m)) in enumerate(self._sights)
        ]
        excess_m = abs(fsum(set_up.dh_m for set_up in set_ups) - float(record["dh"]))
        finding = f"the run's difference is {excess_m * 1000:.2f} mm off its readings"
        if excess_m > _LARGEST_DISAGREEMENT_M:
            raise ValueError(f"{finding}. Mend or remove the run in a copy of the file")
        if excess_m > _ROUNDING_M * (count + 1):
            text = f"{self.name}, line {row}: {finding}. The readings were used."
            self.warnings.append(Remark(text, "sums that differ from their readings", excess_m))
        self.lines.append(
            Line(
                first_row, self._project or "1", 1, set_ups, source=self.name, date=day, names_only_marks=True
            )
        )


def _matched(pattern: re.Pattern[str], line: str) -> re.Match[str]:
    if found := pattern.fullmatch(line):
        return found
    raise ValueError(f"this is not a whole {line[0]} record. Is the line cut or edited?")
