"""Leica's GSI-8 and GSI-16, as its digital levels write them."""

import re
from dataclasses import dataclass

from registry.errors import RegistryError
from registry.formats.levels.field_book import FieldBook, Reading, StatedUnits, StoredHeight
from registry.formats.levels.recorder import Recorder, Side

_WORD = re.compile(r"(\d\d[\d.])[\d.]{2}([\d.])([+-])(.*)")
_BLOCK_NUMBER = re.compile(r" *\*?[14]1([0-9]{4})")
_UNSTARRED_16 = re.compile(r".{6}[+-](?!.{8} [\d.]{6}[+-]).{15}\S( |$)")
_HEADER_WIDTH = 7
_UNITS = {"0": (1e-3, "m"), "6": (1e-4, "m"), "8": (1e-5, "m"), "1": (1e-3, "ft"), "7": (1e-4, "ft")}
_POINT, _CODE, _DISTANCE, _HEIGHT, _RUNNING_LENGTH, _BALANCE = "11", "41", "32", "83", "574", "573"
_READINGS: dict[str, tuple[Side, int]] = {
    "331": ("back", 1),
    "332": ("fore", 1),
    "335": ("back", 2),
    "336": ("fore", 2),
}
_SINGLE, _INTERMEDIATE, _SET_OUT = "330", "333", "334"
_READINGS_PER_SIDE = {"1": 1, "2": 2, "3": 1, "4": 2}
_COLLIMATION_CHECK = "10"


@dataclass(frozen=True)
class _Word:
    unit: str
    sign: str
    data: str
    units: StatedUnits

    def metres(self) -> float:
        if not re.fullmatch(r" *[0-9]+", self.data):
            raise ValueError(f"{self.data!r} is not a number")
        return int(self.sign + self.data.strip()) * self.resolution_m()

    def resolution_m(self) -> float:
        if self.unit not in _UNITS:
            raise ValueError(f"the unit {self.unit!r} is not one of length")
        step, unit = _UNITS[self.unit]
        return step * self.units.metres(unit)


def parse_gsi(text: str, name: str, unit: str | None = None) -> FieldBook:
    """``unit`` says which foot is meant, in a file that has feet."""
    rows = [(row, line) for row, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not any(_WORD.match(line.lstrip().removeprefix("*")) for _, line in rows[:100]):
        raise RegistryError(f"{name} is not a GSI file: its lines do not start like 110001+0000000A.")
    reader, units = _Reader(Recorder(name)), StatedUnits(name, unit)
    for row, line in rows:
        try:
            if block := _BLOCK_NUMBER.match(line):
                reader.recorder.record_number(int(block[1]))
            reader.block(row, _words(line, units))
        except ValueError as error:
            reader.recorder.problems.add(row, str(error))
    return units.noted_in(reader.recorder.finish("words 331 and 332"))


def _words(line: str, units: StatedUnits) -> dict[str, _Word]:
    """Cut by width, since text may hold spaces."""
    line = line.lstrip()
    data_width = 16 if line.startswith("*") or _UNSTARRED_16.match(line) else 8
    line, words = line.removeprefix("*"), {}
    step = _HEADER_WIDTH + data_width + 1
    for start in range(0, len(line.rstrip()), step):
        written = line[start : start + step]
        word = _WORD.fullmatch(written[: step - 1])
        # A level pads a line's method to 8 or 16 characters; other programs are less exact.
        if word and word[1][:2] == _CODE and word[4].lstrip("0").startswith("?"):
            return {_CODE: _Word(word[2], word[3], line[start + _HEADER_WIDTH :].split()[0], units)}
        if not word or len(word[4]) != data_width or written[step - 1 :].strip():
            raise ValueError(
                f"{written.strip()!r} is not a GSI-{data_width} word. Is the line cut or edited?"
            )
        # In the first word of a block, the digits after the index are the block's number.
        index = word[1][:2] if word[1][:2] in (_POINT, _CODE) else word[1].rstrip(".")
        words[index] = _Word(word[2], word[3], word[4], units)
    return words


def _reading(row: int, point: str, words: dict[str, _Word], index: str) -> Reading:
    distance_m = words[_DISTANCE].metres() if _DISTANCE in words else None
    return Reading(row, point, words[index].metres(), distance_m, words[index].resolution_m())


def _stored(row: int, point: str, words: dict[str, _Word]) -> StoredHeight:
    length_m = words[_RUNNING_LENGTH].metres() if _RUNNING_LENGTH in words else None
    return StoredHeight(row, point, words[_HEIGHT].metres(), words[_HEIGHT].resolution_m(), length_m)


class _Reader:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self._in_collimation_check = False
        self._side_shot: str | None = None

    def block(self, row: int, words: dict[str, _Word]) -> None:
        if _CODE in words:
            self._code(row, words[_CODE].data.lstrip("0"))
        elif _POINT in words and not self._in_collimation_check:
            self._measurement(row, words[_POINT].data.strip().lstrip("0") or "0", words)
        elif words.keys() & _READINGS.keys() and not self._in_collimation_check:
            raise ValueError("a staff reading has no point (word 11)")
        elif _RUNNING_LENGTH in words:
            raise ValueError(
                "a levelling line goes on after a collimation check with no line start (word 41)"
            )

    def _code(self, row: int, code: str) -> None:
        if not code.startswith("?"):
            return
        method = code.lstrip("?.")
        self._in_collimation_check = method == _COLLIMATION_CHECK
        if self._in_collimation_check:
            self.recorder.end_line()
            self.recorder.note("collimation checks were left out", f"line {row}")
        else:
            self.recorder.start_line(row, _READINGS_PER_SIDE.get(method))

    def _measurement(self, row: int, point: str, words: dict[str, _Word]) -> None:
        side_shot, self._side_shot = self._side_shot, None
        for index in words.keys() & {_SINGLE, _INTERMEDIATE, _SET_OUT}:
            self._side_shot = point
            if index == _INTERMEDIATE:
                stored = _stored(row, point, words) if _HEIGHT in words else None
                self.recorder.intermediate(_reading(row, point, words, index), stored)
            else:
                kind = "single readings" if index == _SINGLE else "set-out readings"
                self.recorder.note(f"{kind} were left out", f"{point} (line {row})")
        for index in sorted(words.keys() & _READINGS.keys()):
            side, turn = _READINGS[index]
            self.recorder.reading(side, _reading(row, point, words, index), turn)
        is_result = _RUNNING_LENGTH in words or _BALANCE in words
        is_side_shot = self._side_shot is not None or (point == side_shot and not is_result)
        is_back_sight = "331" in words or "335" in words
        if _HEIGHT in words and not is_side_shot and not is_back_sight:
            stored = _stored(row, point, words)
            if is_result or self.recorder.awaits_height_of(point):
                self.recorder.height(stored)
            else:
                self.recorder.start_height(stored)
