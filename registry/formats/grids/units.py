"""The unit of a grid's values, from what the file states and what the user gives."""

import math
import re
from dataclasses import dataclass

from registry.errors import RegistryError
from registry.formats import feet
from registry.formats.grids.contents import RATES, Kind

_METRES = {"cm": 0.01, "mm": 0.001, "dm": 0.1, **feet.METRES}
_PARTS = re.compile(
    r"\s*(?P<factor>[\d.]+(?:e[-+]?\d+)?)?\s*\*?(?P<length>.+?)"
    r"(?P<rate>\s*(?:/|[ _]per[ _])\s*(?:yr|years?|y|a|annum)|[ .*·](?:yr|year|a)\^?-1)?\s*"
)
_PREFIXES = {"milli": "m", "centi": "c", "deci": "d"}
_NO_UNIT = ("", "unknown", "none", "n/a", "-")


@dataclass(frozen=True)
class _Unit:
    factor: float
    length: str
    is_rate: bool

    @property
    def metres(self) -> float:
        return self.factor * _METRES[self.length]


def is_stated(text: str | None) -> bool:
    return (text or "").strip().lower() not in _NO_UNIT


def unit_in_heading(heading: str) -> str | None:
    """The unit that a line of headings ends in, as ``N (ftUS)``, ``offset_mm`` and ``up_mm_per_year`` do."""
    text = heading[-80:].replace('"', "").rstrip(" \t\r,;)]")
    ends = [text[gap.end() :] for gap in re.finditer(r"(?<![\d\s])\s+|[_,;(\[]\s*|\t", text)]
    # "5 cm" is a length and no unit, and an M by itself is more often a name than metres.
    return next((end for end in ends if end[:1].isalpha() and end != "M" and _parse(end)), None)


def factor_to_registry(kind: Kind, stated: str | None, given: str | None, largest: float) -> float:
    """What takes a file's numbers to m, or to mm/yr. ``largest`` is the largest of them.

    What is ``given`` may say which foot a stated one is, and otherwise never overrules the file.
    """
    examples = "mm/yr, m/yr or '1e-6 mm/yr'" if kind in RATES else "m, cm, mm, us-ft or intl-ft"
    if not (given or stated):
        raise RegistryError(f"It does not state its unit. Give it with --unit, such as {examples}.")
    own, option = _parse(stated or ""), _parse(given or "")
    if stated and (own is None or own.is_rate != (kind in RATES)):
        raise RegistryError(
            f"The file says that its unit is {stated[:40]}, which is not a unit for the kind {kind}."
        )
    if given and (option is None or option.is_rate != (kind in RATES)):
        raise RegistryError(f"{given!r} is not a unit for the kind {kind}. Give --unit, such as {examples}.")
    if own and option and not _agree(own, option):
        raise RegistryError(f"The file says that its unit is {stated}, not {given}.")
    unit = own if own and (option is None or own.length != feet.BARE) else option
    assert unit is not None
    if unit.length == feet.BARE and not unit.is_rate:
        feet.check_bare_foot(largest * unit.metres, "It")
    return unit.metres / _METRES["mm"] if kind in RATES else unit.metres


def _agree(one: _Unit, other: _Unit) -> bool:
    lengths = {one.length, other.length}
    if feet.BARE in lengths and lengths <= {feet.BARE, feet.INTERNATIONAL, feet.US_SURVEY}:
        return one.factor == other.factor
    return math.isclose(one.metres, other.metres, rel_tol=1e-9)


def _parse(text: str) -> _Unit | None:
    if not (parts := _PARTS.fullmatch(text.lower()[:80])):
        return None
    short = re.sub(
        r"^(milli|centi|deci)met(er|re)s?$", lambda word: f"{_PREFIXES[word[1]]}m", parts["length"].strip()
    )
    length = short if short in _METRES else feet.unit_named(short)
    try:
        factor = float(parts["factor"] or 1)
    except ValueError:
        return None
    return _Unit(factor, length, bool(parts["rate"])) if length and 0 < factor < math.inf else None
