"""Which points of the lines are benchmarks, and which only carried the staff for a moment.

Names suggest it, and heights decide. A name with two heights is never one point. What stays open is refused.
"""

import re
from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, groupby

from registry.errors import RegistryError
from registry.formats.levels.closures import Closure, Place, Zeros
from registry.formats.levels.field_book import Line
from registry.formats.levels.numbering import Count, Role, Visit, judge_by_names
from registry.formats.levels.point_lists import PointList, written
from registry.formats.levels.remarks import Remark
from registry.wording import listing

_PART_KM = 10.0
"""What a connection through the registry is taken to measure."""
_ASSUMED_HEIGHTS_M = (0, 10, 100, 1000)
_NAMED = 10


@dataclass(frozen=True)
class Registered:
    """What the registry knows of the names in the files."""

    names: Container[str] = ()
    unplaced: Container[str] = ()
    """Those that only a level's file has brought, so that they may be yesterday's turning points."""
    places: Mapping[str, Sequence[Place]] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    """What the user says."""

    turning_points: str | None = None
    keep_misclosures: bool = False


def visits_of(line: Line, number: int) -> list[Visit]:
    names = [line.set_ups[0].back, *(set_up.fore for set_up in line.set_ups)]
    rows = [line.set_ups[0].row, *(set_up.fore_row or set_up.row for set_up in line.set_ups)]
    heights_m = accumulate((set_up.dh_m for set_up in line.set_ups), initial=0.0)
    return [
        Visit(name, line.source, row, number, index, index == len(names) - 1, height_m)
        for index, (name, row, height_m) in enumerate(zip(names, rows, heights_m, strict=True))
    ]


def suggest_roles(lines: Sequence[Line], registered: Registered, choice: Choice) -> list[list[Visit]]:
    """The visits of each line, judged by their names alone."""
    visits = [visits_of(line, number) for number, line in enumerate(lines)]
    listed = None if choice.turning_points is None else PointList(choice.turning_points)
    for _, group in groupby((visit for line in visits for visit in line), lambda visit: visit.source):
        of_file = list(group)
        if listed is None and not lines[of_file[0].line].names_only_marks:
            judge_by_names(of_file, registered.names)
        else:
            for visit in of_file:
                visit.role = Role.TURNING if visit in (listed or PointList("none")) else Role.MARK
    return visits


class Evidence:
    """Settles the roles of visits by their heights."""

    def __init__(
        self, lines: Sequence[Line], visits: Sequence[Visit], registered: Registered, choice: Choice
    ) -> None:
        self._lines, self._visits, self._registered, self._choice = lines, visits, registered, choice
        lengths: dict[Hashable, float] = {
            k: sum(s.distance_m for s in line.set_ups) / 1000 for k, line in enumerate(lines)
        }
        self._zeros = Zeros(
            {p.zero: _PART_KM for places in registered.places.values() for p in places} | lengths
        )
        self._by_name: dict[str, list[Visit]] = {}
        for visit in visits:
            if visit.role != Role.TURNING:
                self._by_name.setdefault(visit.name, []).append(visit)
        self._bands_of_ends = {visit.band for visit in visits if visit.is_end and visit.role == Role.MARK}
        self._warnings: list[str] = []
        self._two_heights: list[str] = []
        self._blamed: list[Visit] = []

    def settle(self) -> list[str]:
        """Leave no role open, or refuse. Returns warnings."""
        marks = [visit for visit in self._visits if visit.role == Role.MARK]
        self._tie_firm_marks([visit for visit in marks if self._is_firm(visit)])
        doubtful = dict.fromkeys(visit.name for visit in marks if not self._is_firm(visit))
        self._tie_lines([name for name in doubtful if not self._is_settled(name)])
        self._settle_open_visits()
        self._refuse_what_is_left()
        return self._warnings

    def _is_established(self, name: str) -> bool:
        return name in self._registered.names and name not in self._registered.unplaced

    def _is_firm(self, visit: Visit) -> bool:
        """Whether it is surely meant as a benchmark, so that it cannot be passed over without asking."""
        is_said = self._choice.turning_points is not None or self._lines[visit.line].names_only_marks
        return is_said or visit.is_end or self._is_established(visit.name)

    def _tie_firm_marks(self, marks: list[Visit]) -> None:
        first: dict[str, Visit] = {}
        # A line's ends are tied first, so that a loop that fails is blamed on a name within it.
        for visit in sorted(
            marks, key=lambda visit: (not visit.is_end, not self._is_established(visit.name))
        ):
            other = first.setdefault(visit.name, visit)
            if (closure := self._zeros.tie(_place(other), _place(visit))) and closure.is_apart:
                self._object(_two_heights(visit, other, closure), [other, visit])
        for visit in first.values():
            for place in self._registered.places.get(visit.name, ()):
                if (closure := self._zeros.tie(_place(visit), place)) and closure.is_apart:
                    text = _two_heights(visit, None, closure)
                    # Levelling is how one learns that a mark has moved, so a name that stands is believed.
                    if self._is_established(visit.name) and (visit.is_end or visit.number is None):
                        self._warnings.append(
                            Remark(text, "heights that differ from the registry's", closure.misclosure_m)
                        )
                    else:
                        self._object(text, [visit])
                    break

    def _object(self, text: str, visits: list[Visit]) -> None:
        if self._choice.keep_misclosures:
            self._warnings.append(Remark(text, "names with two heights"))
        else:
            self._two_heights.append(text)
            self._blamed += [visit for visit in visits if not visit.is_end]

    def _marks(self, name: str) -> list[Visit]:
        return [visit for visit in self._by_name[name] if visit.role == Role.MARK]

    def _closures(self, visit: Visit) -> list[tuple[Visit | None, Closure]]:
        """How a visit agrees with the others of its name, and with the registry, which is given as None."""
        others: list[tuple[Visit | None, Place]] = [
            (None, p) for p in self._registered.places.get(visit.name, ())
        ]
        others += [(v, _place(v)) for v in self._by_name[visit.name][:_NAMED] if v is not visit]
        return [
            (other, found) for other, place in others if (found := self._zeros.compare(_place(visit), place))
        ]

    def _is_settled(self, name: str) -> bool:
        """Judge a name within the lines by the loops that firm marks close. False if it joins separate parts."""
        for visit in self._marks(name):
            if visit.role == Role.MARK and not self._is_firm(visit):
                closures = self._closures(visit)
                has_firm = [found for other, found in closures if other and self._is_firm(other)]
                apart = [(other, found) for other, found in closures if found.is_apart]
                if apart and not any(found.closes for found in has_firm):
                    self._demote(visit, _two_heights(visit, *apart[0]))
        places = [*map(_place, self._marks(name)), *self._registered.places.get(name, ())]
        return not self._marks(name) or len({self._zeros.carried(place).zero for place in places}) == 1

    def _demote(self, visit: Visit, text: str) -> None:
        """A name with two heights is a turning point, and so are its kin: Z2 beside Z1. Kin of benchmarks is not."""
        kin = (
            [v for v in self._visits if _stem(v) == _stem(visit)]
            if _stem(visit)
            else self._by_name[visit.name]
        )
        is_like_marks = (
            any(v.is_end or self._is_established(v.name) for v in kin) or visit.name in self._registered.names
        )
        is_like_marks = is_like_marks if visit.number is None else visit.band in self._bands_of_ends
        if self._choice.keep_misclosures or is_like_marks:
            self._object(text, [visit])
            return
        for other in kin:
            if not self._is_firm(other):
                other.role = Role.TURNING
        self._warnings.append(Remark(f"{text} It was taken for a turning point.", "names with two heights"))

    def _tie_lines(self, names: list[str]) -> None:
        """Names that alone join two lines, or a line to the registry. They need another that bears them out."""
        names = [name for name in names if self._marks(name) and self._fits_stored_heights(name)]
        found: list[tuple[Visit, Closure]] = []
        for name in names:
            first, *rest = self._marks(name)
            places = [*map(_place, rest), *self._registered.places.get(name, ())]
            separate = {self._zeros.carried(place).zero: place for place in places}
            if len(separate) > 1 or not (closure := self._zeros.compare(_place(first), places[0])):
                for place in separate.values():
                    self._zeros.tie(_place(first), place)
            else:
                found.append((first, closure))
        for name in () if self._choice.keep_misclosures else names:
            first = self._marks(name)[0]
            around = [
                closure for visit, closure in found if self._zeros.compare(_place(visit), _place(first))
            ]
            if any(closure.is_apart for closure in around):
                self._reopen(name, "the loop through it does not close")
            elif not around and self._may_be_reused(first) and not self._agrees_as_stored(name):
                self._reopen(name, "the name alone joins two lines, and crews use such numbers again")

    def _may_be_reused(self, visit: Visit) -> bool:
        """A short number that lines only pass through, in a range where none of them ends."""
        return visit.could_be_counted and visit.band not in self._bands_of_ends

    def _reopen(self, name: str, cause: str) -> None:
        visits = [visit for visit in self._marks(name) if not self._is_firm(visit)]
        self._two_heights.append(f"{visits[0]}: {name!r} may not be the point that it is elsewhere: {cause}.")
        self._blamed += visits

    def _stored_differences(self, name: str) -> list[tuple[Visit, Visit, Closure]]:
        """Lines that start from one height, or from a round one, were given no true heights, and show nothing."""
        first, *rest = self._marks(name)
        found = []
        for visit in rest:
            a, b = (self._lines[v.line].start for v in (first, visit))
            if a and b and len({a.height_m, b.height_m}.difference(_ASSUMED_HEIGHTS_M)) == 2:
                difference_m = a.height_m + first.height_m - b.height_m - visit.height_m
                found.append((visit, first, Closure(abs(difference_m), _PART_KM)))
        return found

    def _agrees_as_stored(self, name: str) -> bool:
        return any(closure.closes for _, _, closure in self._stored_differences(name))

    def _fits_stored_heights(self, name: str) -> bool:
        for visit, other, closure in self._stored_differences(name):
            if closure.is_apart and not self._zeros.compare(_place(visit), _place(other)):
                if any(map(self._is_firm, self._marks(name))) or self._choice.keep_misclosures:
                    return True
                text = f"{visit}: the level stored {name!r} {closure.misclosure_m:.3f} m off its height at {other}."
                if visit.could_be_counted:
                    self._demote(visit, text)
                else:
                    self._two_heights.append(text)
                    self._blamed += self._marks(name)
                return False
        return True

    def _settle_open_visits(self) -> None:
        """Each by its own height, or else by the rest of its count."""
        waiting = [visit for visit in self._visits if visit.role == Role.OPEN]
        verdicts = {visit: self._verdict(visit) for visit in waiting}
        of_counts: dict[Count | None, set[Role | None]] = {}
        for visit, role in verdicts.items():
            of_counts.setdefault(visit.count, set()).add(role)
        for visit, role in verdicts.items():
            shown = of_counts[visit.count] - {None}
            if visit.index == 0:
                role = Role.MARK if shown == {Role.MARK} else None
            elif visit.is_last:
                # A line that is taken for abandoned loses its last section, so that is for the user to say.
                role = Role.MARK if Role.MARK in (role, *(shown if len(shown) == 1 else ())) else None
            elif role is None and Role.TURNING in shown and (len(shown) == 1 or self._closures(visit)):
                role = Role.TURNING
            elif role is None and shown == {Role.MARK} and visit.name not in self._registered.names:
                role = Role.MARK
            elif role == Role.MARK and visit.count and visit.count.looks_counted:
                # On level ground, a peg may well be at the height of the mark that has its number.
                is_exact = any(found.is_exact for _, found in self._closures(visit))
                is_borne_out = [verdicts.get(other) for other in visit.count.visits].count(Role.MARK) > 1
                role = role if Role.TURNING not in shown and (is_exact or is_borne_out) else None
            visit.role = role or Role.OPEN

    def _verdict(self, visit: Visit) -> Role | None:
        """That a peg was used twice does not make it the registry's mark of that name."""
        closures = self._closures(visit)
        trusted = [found for other, found in closures if other is None or other.role == Role.MARK]
        if visit.name in self._registered.names and not trusted:
            return None
        found = trusted or [found for _, found in closures]
        if any(closure.closes for closure in trusted) or (found and all(closure.closes for closure in found)):
            return Role.MARK
        return Role.TURNING if trusted and all(closure.is_apart for closure in trusted) else None

    def _refuse_what_is_left(self) -> None:
        waiting = [visit for visit in self._visits if visit.role == Role.OPEN]
        if not waiting and not self._two_heights:
            return
        lines = self._two_heights[:_NAMED]
        if len(self._two_heights) > _NAMED:
            lines.append(f"and {len(self._two_heights) - _NAMED} more of the same kind")
        if waiting:
            places = listing((f"{visit.name} ({visit})" for visit in waiting), _NAMED)
            lines.append(f"These could be benchmarks or turning points, and no height tells which: {places}.")
        turning = [visit for visit in self._visits if visit.role == Role.TURNING]
        marks = [visit for visit in self._visits if visit.role != Role.TURNING]
        doubtful = [*self._blamed, *(visit for visit in waiting if not visit.is_end)] or waiting
        if doubtful:
            rest = [visit for visit in marks if visit not in doubtful]
            lines.append(
                f'If they are turning points, give --turning-points "{written([*turning, *doubtful], rest)}".'
            )
            lines.append(f'If they are benchmarks, give --turning-points "{written(turning, marks)}".')
        if self._two_heights:
            lines.append(
                "If a name or a reading is wrong, mend a copy of the file, or give --keep-misclosures."
            )
        raise RegistryError("\n".join(lines))


def _place(visit: Visit) -> Place:
    return Place(visit.line, visit.height_m)


def _stem(visit: Visit) -> str:
    """The letters of a name such as Z12."""
    found = re.fullmatch(r"(\D+)[0-9]+", visit.name)
    return found[1] if found else ""


def _two_heights(visit: Visit, other: Visit | None, closure: Closure) -> str:
    where = "the registry's heights" if other is None else f"{visit.name!r} at {other}"
    return f"{visit}: the readings put {visit.name!r} {closure.misclosure_m:.3f} m off {where}."
