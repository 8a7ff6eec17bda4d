"""The unit of a length whose heading leaves it open, by stating none or a bare "ft"."""

import re
from dataclasses import replace

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.formats import feet
from registry.formats.tables.cells import Sheet
from registry.formats.tables.headings import Match, unit_of
from registry.formats.tables.units import LENGTHS, UNITS, units_spoken_of

_IN_METRES = re.compile(r"(?i)\b(in|units?:?) (m|met(re|er)s)\b(?!/)")
_MAP_COORDINATES = ("north_m", "east_m", "x_m", "y_m")
"""Where their headings state no unit, their CRS does."""
_DIFFERENCES = re.compile(r"(d[hxyz]|forward|back)_m|.*_d[hxyz]_m|.*difference_m")
_ONLY_WEIGHS = re.compile(r"(^|_)(sd|s0|accuracy|crossing|chainage)_|^((back|fore)_)?distance_")


def settle_units(sheet: Sheet, name: str, option: str | None) -> None:
    """Give such columns the unit of ``--unit``, or the foot that a title names. A stated unit stands."""
    bare = [match for match in sheet.matches if match.unit == LENGTHS[feet.BARE]]
    unitless = [
        match
        for match in sheet.matches
        if not match.unit
        and unit_of(match.column) == UNITS["m"]
        and match.column.name not in _MAP_COORDINATES
    ]
    named = {foot for note in sheet.notes().values() for foot in feet.feet_spoken_of(note)}
    if len(named) == 1 and (bare or (unitless and option not in (None, "m"))):
        foot = feet.agreed_unit(named.pop(), None if option == "m" else option, name)
    else:
        foot = option if option != "m" else None
    if option is None:
        _refuse_beside_feet(sheet, name, unitless)
    else:
        _refuse_contradiction(sheet, name, option, unitless, has_use=bool(unitless or (bare and foot)))
    settled: dict[int, str | None] = {match.position: foot for match in bare if foot}
    settled |= {match.position: foot if option != "m" else option for match in unitless if option}
    sheet.matches = [
        replace(match, unit=LENGTHS[unit]) if (unit := settled.get(match.position)) else match
        for match in sheet.matches
    ]


def _refuse_beside_feet(sheet: Sheet, name: str, unitless: list[Match]) -> None:
    in_feet = [match for match in sheet.matches if match.unit and match.unit.metres]
    if in_feet and unitless:
        raise RegistryError(
            f"{name}: the column {sheet.header[unitless[0].position]!r} states no unit, and "
            f"{sheet.header[in_feet[0].position]!r} is not metric. Put the unit in the heading, or give --unit."
        )


def _refuse_contradiction(
    sheet: Sheet, name: str, option: str, unitless: list[Match], *, has_use: bool
) -> None:
    if not has_use:
        stated = [m for m in sheet.matches if m.unit and m.unit.quantity == "length"]
        if stated and not any(m.unit and m.unit.admits(LENGTHS[option]) for m in stated):
            raise RegistryError(
                f"{name} states the unit of {sheet.header[stated[0].position]!r}, which --unit cannot overrule."
            )
    for note in sheet.notes().values() if any(not match.chosen for match in unitless) else ():
        spoken = {*units_spoken_of(note), *["m"] * bool(_IN_METRES.search(note))} - {"km"}
        if spoken and ("m" if option == "m" else feet.BARE) not in spoken:
            raise RegistryError(
                f"{name} speaks of {min(spoken)} in {note[:60]!r}, which --unit cannot overrule. "
                "Give each column its unit in the heading."
            )


def check_foot(match: Match, values_m: Floats, source: str) -> None:
    """Differences add up. A distance or a standard error only sets a weight, which 2 ppm cannot change."""
    column = match.column.name
    if match.unit == LENGTHS[feet.BARE] and not _ONLY_WEIGHS.search(column):
        sizes_m = np.abs(values_m[np.isfinite(values_m)])
        reach_m = sizes_m.sum() if _DIFFERENCES.fullmatch(column) else sizes_m.max(initial=0)
        feet.check_bare_foot(float(reach_m), source)
