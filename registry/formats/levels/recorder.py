"""Staff readings gathered into set-ups, and checked against the heights that the instrument stored.

Each instrument's parser tells a `Recorder` what its records say. What they mean is settled here, once.
"""

import math
from dataclasses import replace
from statistics import fmean
from typing import Literal

from registry.errors import Problems, RegistryError
from registry.formats.levels.field_book import FieldBook, Line, Reading, SetUp, Sight, StoredHeight
from registry.formats.levels.remarks import Remark
from registry.wording import listing

Side = Literal["back", "fore"]

_LONGEST_STAFF_M = 10.0
_LONGEST_SIGHT_M = 500.0
_ROUNDING_UNITS = 3.0
"""Two rounded heights and up to four rounded readings can differ by this many units of the last place."""
_LARGEST_DISAGREEMENT_M = 0.002
"""Past this, and past rounding, a stored height and its readings cannot be of the same set-up."""
_LENGTH_ROUNDING_M = 1.0


class Recorder:
    """Builds a field book from an instrument's records, taken in the order of the file."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.problems = Problems(name, "line")
        self._lines: list[Line] = []
        self._line: Line | None = None
        self._readings: dict[Side, dict[int, Reading]] = {"back": {}, "fore": {}}
        self._stations: list[Line] = []  # The lines that were opened after a set-up with no fore sight.
        self._record_number = 0
        self._records_lost = 0.0  # Since the last stored height; infinite if the numbering went back.
        self._interrupted = False  # Whether records were lost in the middle of the set-up under way.
        self._warnings: list[tuple[int, str, str]] = []
        self._sights: list[Sight] = []
        self._station: tuple[int, list[Reading]] | None = None  # The last set-up's row and back sights.
        self._notes: dict[str, list[str]] = {}

    @property
    def is_reading(self) -> bool:
        """Whether a set-up is under way."""
        return any(self._readings.values())

    @property
    def has_start(self) -> bool:
        return self._line is not None and self._line.start is not None

    def awaits_height_of(self, point: str) -> bool:
        return self._point("fore") == point and not self._records_lost

    def note(self, kind: str, place: object) -> None:
        """Something ordinary that is not imported. Each kind is reported once, with all its places."""
        self._notes.setdefault(kind, []).append(str(place))

    def record_number(self, number: int) -> None:
        """The instrument's own count of its records, which shows where some are lost."""
        step = number - self._record_number
        self._record_number = number
        if step not in (0, 1):
            self._records_lost += step - 1 if step > 0 else math.inf
            self._interrupted |= self.is_reading and not self._is_whole()

    def start_line(self, row: int, readings_per_side: int | None, number: str = "") -> Line:
        follows_gap = self._records_lost > 0
        self.end_line()
        number = number or str(len(self._lines) + 1)
        self._line = Line(row, number, readings_per_side, follows_gap=follows_gap, source=self.name)
        self._lines.append(self._line)
        return self._line

    def resume_line(self, row: int, number: str) -> None:
        self.end_line()
        self._line = next((line for line in reversed(self._lines) if line.number == number), None)
        if self._line is None:
            self.start_line(row, None, number)

    def end_line(self) -> None:
        if self.is_reading:
            self._close_set_up(None)
        self._line, self._station, self._records_lost = None, None, 0

    def reading(self, side: Side, reading: Reading, turn: int | None = None) -> None:
        """Add a reading. ``turn`` tells the first from the second of a side, if the file does."""
        if cause := _impossible(reading):
            self.problems.add(reading.row, cause)
        if side == "back" and self._has_only_intermediate_sights():
            self._close_set_up(None)
        line = self._current_line(reading.row)
        per_side = line.readings_per_side
        self._interrupted |= line.follows_gap and per_side is None and line.last_point is None
        # Where no height is stored after a set-up, a staff that has moved on shows that it is over.
        if all(self._readings.values()) and self._point(side) != reading.point:
            self._close_set_up(None)
        elif self._is_whole() and not reading.point:
            # Points with no names cannot show it, and only the line's method says how many readings a set-up has.
            if per_side:
                self._close_set_up(None)
            elif not (line.stored and line.set_ups[-1].stored_dh_m is not None):
                self.problems.add(
                    reading.row,
                    "the points have no names and the line no method, so its set-ups are not clear",
                )
        taken = self._readings[side]
        turn = reading.row if turn is None else turn
        superseded = [key for key, old in taken.items() if key == turn or old.point != reading.point]
        if not superseded and len(taken) == per_side:
            superseded = [max(taken)]
        self._interrupted |= bool(superseded and self._records_lost)
        for key in superseded:
            self.note("readings that were repeated were left out", f"line {taken.pop(key).row}")
        taken[turn] = reading

    def single(self, reading: Reading) -> None:
        """A reading outside a line. On a point whose height was just given, it is the back sight for what follows."""
        line = self._line
        if line and not line.set_ups and not self.is_reading and line.last_point == reading.point:
            self.reading("back", reading)
        else:
            self.note("single readings were left out", f"{reading.point} (line {reading.row})")

    def intermediate(self, reading: Reading, stored: StoredHeight | None = None) -> None:
        """Add a sight from the set-up under way, or from the last one if the level has not moved on."""
        line, taken = self._line, [r for side in self._readings.values() for r in side.values()]
        row, back = self._station or (0, [])
        before = line.height_before(len(line.set_ups) - 1) if line and line.set_ups else None
        if line and taken:
            row, back, before = (
                min(r.row for r in taken),
                list(self._readings["back"].values()),
                line.last_height,
            )
        dh_m = fmean(r.staff_m for r in back) - reading.staff_m if back else 0.0
        resolution_m = reading.resolution_m
        set_up = SetUp(
            reading.row, "", reading.point, dh_m, _sight_m(back), _sight_m([reading]), resolution_m
        )
        cause = _impossible(reading) if back else "no back sight comes before this intermediate sight"
        if not cause and abs(excess_m := _excess_m(before, set_up, stored) or 0) > _LARGEST_DISAGREEMENT_M:
            cause = (
                f"the stored height of {reading.point!r} is {abs(excess_m) * 1000:.2f} mm off its readings"
            )
        text = f"{self.name}, line {reading.row}: {cause}. Remove the sight in a copy of the file."
        if self._sights and (self._sights[-1].station_row, self._sights[-1].set_up.fore) == (
            row,
            reading.point,
        ):
            self.note("readings that were repeated were left out", f"line {self._sights.pop().set_up.row}")
        self._sights.append(Sight(row, set_up, RegistryError(text) if cause else None))

    def _has_only_intermediate_sights(self) -> bool:
        back, fore = self._readings.values()
        is_last = self._sights and back and self._sights[-1].station_row == min(r.row for r in back.values())
        return bool(is_last) and not fore

    def start_height(self, stored: StoredHeight) -> None:
        line = self._current_line(stored.row)
        if line.set_ups or self.is_reading:
            line = self.start_line(stored.row, line.readings_per_side)
        line.start, self._records_lost = replace(stored, length_m=0.0), 0

    def height(self, stored: StoredHeight) -> None:
        """Add a stored height: the result of a set-up, or if there is none, the start of a line."""
        if self._point("fore") not in (None, stored.point) or self._has_only_intermediate_sights():
            self._close_set_up(None)
        line = self._current_line(stored.row)
        last = line.last_height
        if self.is_reading:
            self._close_set_up(stored)
        elif last and (last.point, last.height_m) == (stored.point, stored.height_m):
            pass
        elif last and (stored.length_m is not None or self._records_lost):
            self._cross_gap(line, stored)
        elif line.set_ups:
            self.start_height(stored)
        else:
            line.start = stored
        self._records_lost = 0

    def finish(self, records: str) -> FieldBook:
        self.end_line()
        self.problems.raise_if_any()
        lines = [line for line in self._lines if line.set_ups]
        if not lines:
            raise RegistryError(f"{self.name} has no levelling line: no back and fore readings ({records}).")
        for line in self._lines:
            if not line.set_ups and not any(line is other for other in self._stations):
                self.note("lines with no set-up were left out", f"line {line.row}")
        warnings: list[str] = [
            Remark(f"{self.name}, line {row}: {text}", kind) for row, text, kind in sorted(self._warnings)
        ]
        for note, places in self._notes.items():
            warnings.append(
                Remark(f"{self.name}: {note}: {listing(places, 10)}.", note.removesuffix(" were left out"))
            )
        return FieldBook(self.name, lines, warnings, self._sights)

    def _current_line(self, row: int) -> Line:
        return self._line or self.start_line(row, None)

    def _point(self, side: Side) -> str | None:
        return next((reading.point for reading in self._readings[side].values()), None)

    def _is_whole(self) -> bool:
        back, fore = (len(taken) for taken in self._readings.values())
        return back == fore >= ((self._line and self._line.readings_per_side) or 1)

    def _close_set_up(self, stored: StoredHeight | None) -> None:
        back, fore = (list(taken.values()) for taken in self._readings.values())
        row = min(reading.row for reading in back + fore)
        line, is_whole, interrupted = self._current_line(row), self._is_whole(), self._interrupted
        is_station = self._has_only_intermediate_sights()
        self._readings, self._interrupted = {"back": {}, "fore": {}}, False
        self._station = (row, back)
        if is_station:
            self._end_with_station(line, row, back[0].point)
            return
        if is_whole:
            dh_m = fmean(r.staff_m for r in back) - fmean(r.staff_m for r in fore)
            resolution_m = max(reading.resolution_m for reading in back + fore)
            set_up = SetUp(
                row,
                back[0].point,
                fore[0].point,
                dh_m,
                _sight_m(back),
                _sight_m(fore),
                resolution_m,
                fore_row=fore[0].row,
            )
            # Readings from the two sides of a gap are one set-up only if the stored heights bear it out.
            if not interrupted or _excess_m(line.last_height, set_up, stored) == 0:
                self._drop_if_repeated(line, set_up, stored)
                self._join(line, set_up, stored)
                return
        if stored and line.last_height:
            self._cross_gap(line, stored)
        else:
            if stored and not line.set_ups:
                line.start = stored
            self._warnings.append((row, "a set-up was not finished, and was left out.", "unfinished set-ups"))

    def _end_with_station(self, line: Line, row: int, back: str) -> None:
        """What follows a set-up with no fore sight starts again from the point of its back sight."""
        if line.last_point not in (None, back):
            line = self.start_line(row, line.readings_per_side, line.number)
        last = line.last_height
        line.add_station(row, back)
        self._line = Line(row, line.number, line.readings_per_side, start=last, source=self.name)
        self._lines.append(self._line)
        self._stations.append(self._line)

    def _drop_if_repeated(self, line: Line, set_up: SetUp, stored: StoredHeight | None) -> None:
        """A set-up that starts where the last one started, and not where it ended, takes its place."""
        if not line.set_ups or set_up.back != line.set_ups[-1].back:
            return
        from_before = _excess_m(line.height_before(len(line.set_ups) - 1), set_up, stored)
        if set_up.back == line.last_point:
            is_repeat = from_before == 0 and bool(_excess_m(line.last_height, set_up, stored))
        else:
            is_repeat = not from_before
        if is_repeat:
            self.note("set-ups that were repeated were left out", f"line {line.set_ups.pop().row}")
            line.stored.pop()

    def _join(self, line: Line, set_up: SetUp, stored: StoredHeight | None) -> None:
        """Put a set-up on the end of its line, if that is where it belongs."""
        is_renamed = line.last_point not in (None, set_up.back)
        last = line.last_height
        if not (stored and last):
            if is_renamed:
                line = self._break_off(line, set_up.row)
            line.add(set_up, stored)
            return
        excess_m = _excess_m(last, set_up, stored)
        length_m = (
            None if stored.length_m is None or not set_up.distance_m else stored.length_m - set_up.distance_m
        )
        start = StoredHeight(
            set_up.row, set_up.back, stored.height_m - set_up.dh_m, stored.resolution_m, length_m
        )
        unread_m = _unread_m(last, start)
        is_doubtful = is_renamed or (self._records_lost > 0 and unread_m is None)
        if (unread_m or 0) > 0 or (excess_m and (is_doubtful or unread_m)):
            if not is_renamed:
                # One name on both sides of a gap cannot be the same point.
                set_up, start = replace(set_up, back=""), replace(start, point="")
                if line.set_ups:
                    line.set_ups[-1] = replace(line.set_ups[-1], fore="")
            line = self._cross_gap(line, start)
        elif excess_m:
            self._report_disagreement(stored, excess_m)
        elif is_renamed:
            text = (
                f"the back sight is named {set_up.back!r}, but the stored heights show that the staff stood on "
                f"{line.last_point!r}. That name was used."
            )
            self._warnings.append((set_up.row, text, "renamed points"))
            set_up = replace(set_up, back=line.last_point or "")
        line.add(set_up, stored)

    def _report_disagreement(self, stored: StoredHeight, excess_m: float) -> None:
        finding = f"the stored height of {stored.point!r} is {abs(excess_m) * 1000:.2f} mm off its readings"
        if abs(excess_m) > _LARGEST_DISAGREEMENT_M:
            self.problems.add(stored.row, f"{finding}. Mend or remove the set-up in a copy of the file")
        else:
            self._warnings.append(
                (
                    stored.row,
                    f"{finding}. The readings were used.",
                    "stored heights that differ from their readings",
                )
            )

    def _cross_gap(self, line: Line, end: StoredHeight) -> Line:
        """Bridge one lost set-up by the stored heights. A longer gap could hide the start of another line."""
        last = line.last_height
        unread_m = _unread_m(last, end) if last else None
        one_set_up = 2 * (line.readings_per_side or 1) + 1
        if not last or self._records_lost > one_set_up or (unread_m is not None and unread_m <= 0):
            line = self._break_off(line, end.row)
            line.start = end
            return line
        dh_m = end.height_m - last.height_m
        line.add(SetUp(end.row, line.last_point or "", end.point, dh_m, unread_m=unread_m or 0.0), end)
        length = f"{unread_m:.1f} m" if unread_m else "an unknown distance"
        text = (
            "the readings of a set-up are missing after this line. "
            f"The instrument's stored heights were used across the gap: {dh_m:+.5f} m over {length}."
        )
        self._warnings.append((last.row, text, "missing readings"))
        return line

    def _break_off(self, line: Line, row: int) -> Line:
        self._warnings.append(
            (
                row,
                "records are missing before this line, so the levelling breaks off here.",
                "lines that break off",
            )
        )
        self._line = Line(row, line.number, line.readings_per_side, follows_gap=True, source=self.name)
        self._lines.append(self._line)
        return self._line


def _impossible(reading: Reading) -> str:
    if abs(reading.staff_m) > _LONGEST_STAFF_M:
        return f"a staff reading of {reading.staff_m:g} m is not possible"
    if not 0 <= (reading.distance_m or 0) <= _LONGEST_SIGHT_M:
        return f"a sight of {reading.distance_m:g} m is not possible"
    return ""


def _sight_m(readings: list[Reading]) -> float:
    distances = [reading.distance_m for reading in readings if reading.distance_m is not None]
    return fmean(distances) if distances else 0.0


def _excess_m(before: StoredHeight | None, set_up: SetUp, after: StoredHeight | None) -> float | None:
    """How far the stored heights are from what the readings give; zero within rounding."""
    if not (before and after):
        return None
    excess_m = after.height_m - before.height_m - set_up.dh_m
    unit_m = max(set_up.resolution_m, after.resolution_m, before.resolution_m)
    return excess_m if abs(excess_m) > _ROUNDING_UNITS * unit_m * (1 + 1e-6) else 0.0


def _unread_m(before: StoredHeight, after: StoredHeight) -> float | None:
    """What the running length gained between two heights; zero within rounding."""
    if before.length_m is None or after.length_m is None:
        return None
    unread_m = after.length_m - before.length_m
    return unread_m if abs(unread_m) > _LENGTH_ROUNDING_M else 0.0
