"""What a DiNi level's records say, in whichever layout they are written."""

import re
from dataclasses import dataclass

from registry.formats.levels.field_book import Reading, StoredHeight
from registry.formats.levels.recorder import Recorder, Side

LAST_LINE = "END"
"""What a transfer from the instrument ends with."""
REJECTED = "#####"
_GERMAN_TYPES = {"L": "R", "Lr": "Rb", "Lv": "Rf", "Lz": "Rz", "E": "HD"}
_SUMMARY_TYPES = {"Sh", "Db", "Df", "Sr", "Sv"}
_LENGTH_TYPES = {"R", "Rb", "Rf", "Rz", "HD", "Z", *_SUMMARY_TYPES}
_SIDES: dict[str, Side] = {"Rb": "back", "Rf": "fore"}
# The method is spelt with B and F, or with R and V on German instruments.
_METHOD = re.compile(r"\b[a]?((?:[BF]{2}){1,2}|(?:[RV]{2}){1,2})\b")


@dataclass(frozen=True)
class Length:
    metres: float
    resolution_m: float


def length_type(written: str) -> str | None:
    """The English name of a value's type, if it is a length that matters here."""
    kind = _GERMAN_TYPES.get(written, written)
    return kind if kind in _LENGTH_TYPES else None


class DiniRecords:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self._number: str | None = None
        self._inverted = False
        self._after_rejected = False

    def text(self, row: int, text: str) -> None:
        words = text.lower()
        # A line's number is the last four characters, and may have letters.
        number = "".join(_METHOD.sub("", text, count=1).split()[1:][-1:])[-4:]
        if words.startswith(("start-line", "zugbeginn", "zuganfang")):
            method = _METHOD.search(text)
            self.recorder.start_line(row, len(method[1]) // 2 if method else None, number)
            self._number = number or None
        elif words.startswith(("cont-line", "zugfortsetz")):
            number = "".join(text.split()[1:][-1:])
            self.recorder.resume_line(row, number)
            self._number = number or None
        elif words.startswith(("end-line", "zugende")):
            self.recorder.end_line()
            self._number = None
        elif words.startswith(("inverted rod", "normal rod")):
            self._inverted = words.startswith("inverted")
        elif words.startswith(("adjustment", "justierung")):
            self.recorder.note("collimation checks were left out", f"line {row}")

    def point(self, row: int, information: str, lengths: dict[str, Length]) -> None:
        if REJECTED in information:
            self._after_rejected = True
            self.recorder.note("records that the surveyor rejected were left out", f"line {row}")
            return
        if lengths.keys() & _SUMMARY_TYPES:
            return
        # Point, code, time, number of readings and line number can run together, so they are cut by column.
        point, number = information[:8].strip(), information[23:].strip()
        stored = (
            StoredHeight(row, point, lengths["Z"].metres, lengths["Z"].resolution_m)
            if "Z" in lengths
            else None
        )
        if "Rz" in lengths:
            self.recorder.intermediate(self._reading(row, point, "Rz", lengths), stored)
            return
        if "R" in lengths:
            self.recorder.single(self._reading(row, point, "R", lengths))
            return
        # The line number also shows where lines start when the instrument's language is unknown here.
        if number and self._number and number != self._number:
            self.recorder.start_line(row, None, number)
        self._number = number or self._number
        for kind in sorted(lengths.keys() & _SIDES.keys()):
            self.recorder.reading(_SIDES[kind], self._reading(row, point, kind, lengths))
            self._after_rejected = False
        is_void = self._after_rejected and not self.recorder.is_reading and self.recorder.has_start
        if stored and "Rb" not in lengths and not is_void:
            self.recorder.height(stored)

    def _reading(self, row: int, point: str, kind: str, lengths: dict[str, Length]) -> Reading:
        staff, distance = lengths[kind], lengths.get("HD")
        staff_m = -abs(staff.metres) if self._inverted else staff.metres
        return Reading(row, point, staff_m, distance.metres if distance else None, staff.resolution_m)
