"""What a point's name says of it. A level counts its turning points by itself; a person types a benchmark's name."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

_TURNING_NAME = re.compile(r"(?i)(TP|T\.P\.?)[-_ ]?[0-9]*")
_LIKE_A_TURNING_NAME = re.compile(
    r"(?i)([TC]\.?P\.?|turn(ing)?( ?(point|pt\.?))?|change ?(point|pt\.?)|peg)"
    r"([-_ .#(]*(no\.? ?)?[0-9]+([-./][0-9]+)?[a-z]?|[-_ .#(]+[a-z][0-9]*)?\)?"
)
_LONGEST_COUNTED = 9999
_LOOK_BACK = 4


class Role(Enum):
    MARK = "benchmark"
    TURNING = "turning point"
    OPEN = "either"


@dataclass(eq=False)
class Visit:
    """The staff standing on a point. One name may be a benchmark at one visit and a turning point at another."""

    name: str
    source: str
    row: int
    line: int
    """The place of its line among all that are read."""
    index: int
    is_last: bool
    height_m: float
    """Over the start of its line."""
    role: Role = Role.MARK
    count: "Count | None" = None

    @cached_property
    def number(self) -> int | None:
        return int(self.name) if re.fullmatch(r"[0-9]{1,16}", self.name) else None

    @property
    def is_end(self) -> bool:
        return self.index == 0 or self.is_last

    @property
    def band(self) -> int | None:
        """A crew keeps one kind of point to one band: under 100, under 1000, or within one thousand."""
        if self.number is None:
            return None
        return 100 * (self.number >= 100) if self.is_small else self.number // 1000 * 1000

    @property
    def is_small(self) -> bool:
        return self.number is not None and self.number < 1000

    @property
    def could_be_counted(self) -> bool:
        return self.number is not None and self.number <= _LONGEST_COUNTED

    def __str__(self) -> str:
        return f"{self.source}, line {self.row}"


@dataclass(eq=False)
class Count:
    """Numbers that follow each other, one by one."""

    visits: list[Visit] = field(default_factory=list)

    @cached_property
    def is_dense(self) -> bool:
        """Whether it moves on from one set-up to the next, as marks seldom do."""
        return any(
            (a.line, a.index + 1) == (b.line, b.index)
            for a, b in zip(self.visits, self.visits[1:], strict=False)
        )

    @property
    def looks_counted(self) -> bool:
        return len(self.visits) > 1 or self.starts_round

    @property
    def band(self) -> int | None:
        return self.visits[0].band

    @property
    def starts_round(self) -> bool:
        first = self.visits[0]
        return first.number == 1 or (first.could_be_counted and not (first.number or 0) % 1000)

    @property
    def is_a_counter_from_one(self) -> bool:
        return self.visits[0].number == 1 and self.is_dense and not self.starts_a_line

    @property
    def starts_a_line(self) -> bool:
        return self.visits[0].index == 0

    def passes(self, visit: Visit) -> bool:
        """Whether it goes on around a visit, whose name was then typed in its place."""
        indexes = [own.index for own in self.visits if own.line == visit.line]
        return bool(indexes) and self is not visit.count and indexes[0] < visit.index < indexes[-1]


def is_turning_name(name: str) -> bool:
    return not name or bool(_TURNING_NAME.fullmatch(name))


def may_be_turning_name(name: str) -> bool:
    """The freer ways to write one, such as ``T.P. #1``, ``TP-A`` and ``Peg``. A mark could be called so too."""
    return is_turning_name(name) or bool(_LIKE_A_TURNING_NAME.fullmatch(name))


def judge_by_names(visits: Sequence[Visit], known: Container[str]) -> None:
    """Give the visits of one file the roles that their names suggest. ``known`` are the registry's names."""
    numbering = _Numbering(visits, known)
    ends = {visit.name for visit in visits if visit.is_end}
    for visit in visits:
        is_free = visit.name not in known and visit.name not in ends
        if visit.count:
            visit.role = numbering.role(visit, visit.count)
        elif is_turning_name(visit.name) or (is_free and may_be_turning_name(visit.name)):
            visit.role = Role.TURNING


def _counts(visits: Sequence[Visit]) -> list[Count]:
    counts: list[Count] = []
    start = ""
    for visit in visits:
        start = visit.name if visit.index == 0 else start
        if visit.number is None:
            continue
        closes = visit.is_last and visit.name == start and visit.index > 1
        recent = [] if visit.index == 0 or closes else counts[: -_LOOK_BACK - 1 : -1]
        visit.count = next((count for count in recent if _follows(count.visits[-1], visit)), None) or Count()
        if visit.count.visits:
            del counts[-1 - recent.index(visit.count)]
        counts.append(visit.count)
        visit.count.visits.append(visit)
    return counts


def _follows(last: Visit, visit: Visit) -> bool:
    step = (visit.number or 0) - (last.number or 0)
    if last.line != visit.line:
        return step == 1 and not last.is_end and not visit.is_last
    is_next = visit.index == last.index + 1
    if last.index == 0:
        return step == 1 or (step == -1 and visit.number != 1)
    return abs(step) == 1 or (step == 0 and is_next)


class _Numbering:
    """The numbers of one file: which bands hold its benchmarks, and which counts are the level's own."""

    def __init__(self, visits: Sequence[Visit], known: Container[str]) -> None:
        self._known = known
        counts = _counts(visits)
        self._starts = {visit.line: visit for visit in visits if visit.index == 0}
        # Lines start and end on benchmarks, unless a count runs into that end.
        self._bands_of_marks = {
            count.band
            for count in counts
            for visit in count.visits
            if visit.is_end and (visit.index == 0 or visit.name in known or not count.looks_counted)
        }
        self._counters = [count for count in counts if count.looks_counted and not count.starts_a_line]
        self._bands_counted = {count.band for count in self._counters}
        self._counters_of_line: dict[int, list[Count]] = {}
        for count in self._counters:
            for line in {visit.line for visit in count.visits}:
                self._counters_of_line.setdefault(line, []).append(count)
        apart = [c for c in self._counters if c.band not in self._bands_of_marks and not self._is_known(c)]
        # Marks that are numbered 5001, 5002 look like a counter too, but not beside a count that runs on from 1.
        is_rivalled = any(c.band in self._bands_of_marks and c.is_a_counter_from_one for c in self._counters)
        self._has_counter_apart = any(
            is_turning_name(visit.name) and not visit.is_end for visit in visits
        ) or any(count.is_dense or count.starts_round or not is_rivalled for count in apart)

    def _is_known(self, count: Count) -> bool:
        return all(visit.name in self._known for visit in count.visits)

    def role(self, visit: Visit, count: Count) -> Role:
        if count.band in self._bands_of_marks and self._has_counter_apart:
            return Role.MARK
        if visit.index == 0:
            return Role.MARK if visit.name in self._known or not count.is_dense else Role.OPEN
        if visit.is_last and visit.name == self._starts[visit.line].name and len(count.visits) == 1:
            return Role.MARK
        if visit.name in self._known:
            return self._role_of_known_number(visit, count)
        rivals = [other for other in self._counters_of_line.get(visit.line, ()) if other is not count]
        if count.starts_a_line:
            return Role.OPEN if count.is_dense or not (rivals or not visit.could_be_counted) else Role.MARK
        if not count.looks_counted:
            return self._role_of_lone_number(visit, count, rivals)
        if not visit.could_be_counted and not count.is_dense:
            return Role.MARK
        if count.band in self._bands_of_marks:
            is_alone = not any(other.band == count.band for other in rivals)
            is_plain = is_alone and (count.starts_round or len(count.visits) > 2 or not visit.is_small)
            return Role.TURNING if is_plain and (count.is_dense or count.starts_round) else Role.OPEN
        # Of two counts that run through each other, one may be of benchmarks. The counter moves at every set-up.
        rivals = [
            other for other in rivals if any(map(other.passes, count.visits)) and not self._is_known(other)
        ]
        if not rivals or count.is_dense:
            return Role.TURNING
        return Role.MARK if any(other.is_dense for other in rivals) and not count.starts_round else Role.OPEN

    def _role_of_known_number(self, visit: Visit, count: Count) -> Role:
        """The registry's word counts, unless the level's counter may have come upon the same number."""
        if not visit.is_small or count.band not in self._bands_counted:
            return Role.MARK
        if (
            not count.is_dense
            and not count.starts_round
            and any(
                other.is_a_counter_from_one and other.passes(visit)
                for other in self._counters_of_line.get(visit.line, ())
            )
        ):
            return Role.MARK
        if visit.is_last:
            return Role.OPEN if count in self._counters and count.is_dense else Role.MARK
        others = [c for c in self._counters if c.band != count.band and not self._is_known(c)]
        if self._is_known(count) or not count.is_dense or count.starts_a_line:
            return Role.MARK if others and not count.is_a_counter_from_one else Role.OPEN
        return Role.OPEN if count.band in self._bands_of_marks else Role.TURNING

    def _role_of_lone_number(self, visit: Visit, count: Count, rivals: list[Count]) -> Role:
        if not visit.could_be_counted or any(other.passes(visit) for other in rivals):
            return Role.MARK
        is_counted, is_like_marks = count.band in self._bands_counted, count.band in self._bands_of_marks
        if visit.is_last:
            if is_counted and not visit.is_small and not rivals:
                return Role.OPEN
            is_plain = (
                not visit.is_small
                or self._counters
                or self._has_counter_apart
                or self._starts[visit.line].count
            )
            return Role.MARK if is_plain else Role.TURNING
        if is_like_marks:
            return Role.OPEN if visit.is_small or is_counted else Role.MARK
        if is_counted or visit.is_small:
            return Role.TURNING
        return Role.OPEN if self._bands_of_marks & {0, 100} else Role.MARK
