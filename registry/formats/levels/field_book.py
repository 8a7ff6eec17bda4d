"""What a level's file holds, whichever instrument wrote it: lines of set-ups, and the heights stored for them."""

import datetime
from dataclasses import dataclass, field, replace
from itertools import accumulate

from registry.errors import RegistryError
from registry.formats import feet


@dataclass(frozen=True)
class Reading:
    row: int
    """The line of the file. "Line" is kept for a levelling line."""
    point: str
    staff_m: float
    """Negative on an inverted staff."""
    distance_m: float | None
    resolution_m: float


@dataclass(frozen=True)
class StoredHeight:
    row: int
    point: str
    height_m: float
    resolution_m: float
    length_m: float | None = None
    """The distance levelled since the start of the line."""


@dataclass(frozen=True)
class SetUp:
    """One position of the level. A point with no name is a turning point."""

    row: int
    back: str
    fore: str
    dh_m: float
    back_m: float = 0.0
    fore_m: float = 0.0
    """The sight lengths; zero where they were not recorded."""
    resolution_m: float = 0.0
    stored_dh_m: float | None = None
    unread_m: float | None = None
    """Set where the file has no sights: the distance that it gives for the whole, or that stored heights bridge."""
    fore_row: int | None = None
    count: int | None = 1
    """How many set-ups it stands for, in a file that has only their sum. None if it does not say."""
    sd_m: float | None = None

    @property
    def distance_m(self) -> float:
        return self.back_m + self.fore_m + (self.unread_m or 0.0)


@dataclass
class Line:
    """An unbroken chain of set-ups."""

    row: int
    number: str
    readings_per_side: int | None
    set_ups: list[SetUp] = field(default_factory=list)
    follows_gap: bool = False
    """Whether records were lost just before it, so that its first name may mean another point than earlier."""
    start: StoredHeight | None = None
    stored: list[StoredHeight | None] = field(default_factory=list)
    """The height after each set-up: as the instrument stored it, or else carried on from the last."""
    source: str = ""
    """The name of its file."""
    date: datetime.date | None = None
    names_only_marks: bool = False
    """Whether the format gives turning points no names."""
    has_sight_lengths: bool = True
    is_typed: bool = False
    """Whether a person wrote it down, who may have left out some of the lengths."""

    def add_station(self, row: int, back: str) -> None:
        """End it with a set-up that has only intermediate sights, and so leads nowhere."""
        self.set_ups.append(SetUp(row, back, "", 0.0, count=0))
        self.stored.append(None)

    def height_before(self, index: int) -> StoredHeight | None:
        return self.stored[index - 1] if index else self.start

    @property
    def last_height(self) -> StoredHeight | None:
        return self.height_before(len(self.set_ups))

    @property
    def last_point(self) -> str | None:
        return self.set_ups[-1].fore if self.set_ups else self.start.point if self.start else None

    def add(self, set_up: SetUp, stored: StoredHeight | None) -> None:
        if (last := self.last_height) and stored:
            set_up = replace(set_up, stored_dh_m=stored.height_m - last.height_m)
        elif last:
            length_m = None if last.length_m is None else last.length_m + set_up.distance_m
            stored = replace(last, point=set_up.fore, height_m=last.height_m + set_up.dh_m, length_m=length_m)
        self.set_ups.append(set_up)
        self.stored.append(stored)


@dataclass(frozen=True)
class Sight:
    """An intermediate sight, as a set-up from the point of the back sight."""

    station_row: int
    """The row of the set-up from which it was taken."""
    set_up: SetUp
    objection: RegistryError | None = None
    """Why it cannot be used, which matters only if it is asked for."""


@dataclass(frozen=True)
class HeldHeight:
    row: int
    point: str
    height_m: float
    sd_m: float | None


@dataclass(frozen=True)
class FieldBook:
    name: str
    lines: list[Line]
    warnings: list[str]
    sights: list[Sight] = field(default_factory=list)
    held: list[HeldHeight] = field(default_factory=list)
    serial_numbers: list[tuple[str, str]] = field(default_factory=list)
    """The number and the name of each mark, in a format that has both."""
    is_field_work: bool = True
    """False for an office's list of differences, which are whole sections, and whose names are chosen with care."""
    has_bare_feet: bool = False
    """Whether it is in feet, and neither it nor the user says which."""

    @property
    def reach_m(self) -> float:
        """The largest height that its figures can amount to, if each line goes on from the top of another."""
        climbs = [list(accumulate((s.dh_m for s in line.set_ups), initial=0.0)) for line in self.lines]
        held_m = max((abs(held.height_m) for held in self.held), default=0.0)
        return held_m + sum(max(heights) - min(heights) for heights in climbs)


class StatedUnits:
    """The units that a level writes with each value. It does not say which foot it was set to."""

    def __init__(self, source: str, option: str | None) -> None:
        self._source, self._option = source, option
        self._seen: set[str] = set()

    def metres(self, unit: str) -> float:
        """The size of m, ft or in."""
        self._seen.add("m" if unit == "m" else feet.BARE)
        foot = self._option if self._option and self._option != "m" else feet.BARE
        return 1.0 if unit == "m" else feet.METRES[foot] / (12 if unit == "in" else 1)

    def noted_in(self, book: FieldBook) -> FieldBook:
        units = (
            {feet.agreed_unit(max(self._seen, key=len), self._option, self._source)} if self._seen else set()
        )
        return replace(book, has_bare_feet=feet.BARE in units)
