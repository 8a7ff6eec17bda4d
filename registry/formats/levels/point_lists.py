"""The value of ``--turning-points``, such as ``1000-1999,TP*``: reading one, and writing one to suggest."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import groupby

from registry.errors import RegistryError
from registry.formats.levels.numbering import Visit


class PointList:
    """An item in brackets, ``(1-99)``, holds only within a line, for numbers that benchmarks have too."""

    def __init__(self, listed: str) -> None:
        self._items: list[tuple[range | str, bool]] = []
        for written in map(str.strip, listed.split(",")):
            is_inner = written.startswith("(") and written.endswith(")")
            item = written[1:-1].strip() if is_inner else written
            if span := re.fullmatch(r"([0-9]{1,16})-([0-9]{1,16})", item):
                if int(span[1]) > int(span[2]):
                    raise RegistryError(f"--turning-points {listed}: the range {span[0]} runs backwards.")
                self._items.append((range(int(span[1]), int(span[2]) + 1), is_inner))
            elif item != "none":
                self._items.append((item, is_inner))

    def __contains__(self, visit: Visit) -> bool:
        return not visit.name or any(
            fnmatchcase(visit.name, item)
            if isinstance(item, str)
            else visit.number is not None and visit.number in item
            for item, is_inner in self._items
            if not (is_inner and visit.is_end)
        )


def written(turning: Iterable[Visit], marks: Iterable[Visit] = ()) -> str:
    """The list that makes these visits turning points, and spares the lines that end on marks of their names."""
    names = {visit.name for visit in turning} - {""}
    inner = names & {visit.name for visit in marks if visit.is_end}
    return ",".join([*_ranges(names - inner), *(f"({item})" for item in _ranges(inner))]) or "none"


def _ranges(names: set[str]) -> list[str]:
    numbers = sorted(int(name) for name in names if re.fullmatch(r"0|[1-9][0-9]{0,15}", name))
    items = []
    for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in group)
        items.append(f"{first}-{rest[-1]}" if rest else str(first))
    others = names - set(map(str, numbers))
    return items + sorted({"TP*" if re.fullmatch(r"TP\d+", name) else name for name in others})
