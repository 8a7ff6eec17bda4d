"""What a CRS or an attribute's label says of heights: their system and their unit."""

import json
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from registry.errors import RegistryError
from registry.formats import feet
from registry.formats.grids.crs_codes import vertical_code, vertical_names
from registry.formats.tables import units
from registry.formats.tables.units import plain

UNITS = {
    "m": ("metre", 1.0),
    "dm": ("decimetre", 0.1),
    "cm": ("centimetre", 0.01),
    "mm": ("millimetre", 0.001),
    feet.INTERNATIONAL: ("foot", feet.METRES[feet.INTERNATIONAL]),
    feet.US_SURVEY: ("US survey foot", feet.METRES[feet.US_SURVEY]),
}
"""EPSG's name for each unit of heights, and its size in metres."""

_AFTER_THE_NAME = re.compile(r"[ _](height|depth)([ _].*)?$", re.IGNORECASE)


@dataclass(frozen=True)
class System:
    """A height system, in whatever unit. Without a CRS, it is the ellipsoid."""

    vertical: CRS | None = None

    @classmethod
    @lru_cache
    def named(cls, name: str, code: int | None = None) -> "System":
        if code := code or vertical_code(name):
            return cls(CRS.from_epsg(code))
        # GDAL takes a bare name for any datum of EPSG's that contains it.
        datum = {"type": "VerticalReferenceFrame", "name": f"{name} vertical datum"}
        axis = {"name": "Gravity-related height", "abbreviation": "H", "direction": "up", "unit": "metre"}
        axes = {"subtype": "vertical", "axis": [axis]}
        return cls(
            CRS({"type": "VerticalCRS", "name": f"{name} height", "datum": datum, "coordinate_system": axes})
        )

    def __str__(self) -> str:
        return "ellipsoidal heights" if self.vertical is None else _AFTER_THE_NAME.sub("", self.vertical.name)

    def is_same(self, other: "System") -> bool:
        """By name or by datum, since a format may keep only one of them, and spells it in its own way."""
        if self.vertical is None or other.vertical is None:
            return self.vertical is other.vertical
        return plain(str(self)) == plain(str(other)) or _datum(self.vertical) == _datum(other.vertical)


@dataclass(frozen=True)
class Label:
    """A CRS in its parts. What it does not state is None."""

    horizontal: CRS | None = None
    system: System | None = None
    unit: str | None = None


def _datum(vertical: CRS) -> str:
    described = vertical.to_json_dict()
    return plain((described.get("datum") or described.get("datum_ensemble") or described)["name"])


@lru_cache
def _parsed(text: str) -> CRS:
    """PROJ may search its database for a tenth of a second for the names in it, and layers mostly share a CRS."""
    return CRS.from_user_input(text)


def read_label(text: str | None, source: str) -> Label:
    if text is None:
        return Label()
    try:
        crs = _parsed(text)
    except CRSError:
        raise RegistryError(f"{source} has a CRS that PROJ cannot read: {text[:80]}") from None
    return _label(crs, source)


def _label(crs: CRS, source: str) -> Label:
    if crs.is_engineering:
        return Label()
    if crs.is_geocentric:
        raise RegistryError(f"{source} is geocentric, so its Z is no height.")
    if not (crs.is_vertical or len(crs.axis_info) == 3):
        return Label(crs)
    axis = crs.axis_info[-1]
    if axis.direction != "up":
        raise RegistryError(f"{source} has depths, in {crs.name}. Only heights are converted.")
    size = axis.unit_conversion_factor
    unit = next(
        (name for name, (_, metres) in UNITS.items() if math.isclose(size, metres, rel_tol=1e-8)), None
    )
    if unit is None:
        raise RegistryError(f"{source} has heights in the {axis.unit_name}. Convert them to metres first.")
    if not crs.is_vertical:
        return Label(crs.to_2d(), System(), unit)
    *horizontal, vertical = crs.sub_crs_list or [crs]
    vertical = (vertical.source_crs if vertical.is_bound else None) or vertical
    # GeoTIFF's keys may give a unit and no more.
    is_unknown = {plain(vertical.name), _datum(vertical)} <= {"", "unknown", "unnamed"}
    return Label(next(iter(horizontal), None), None if is_unknown else System(vertical), unit)


def attribute_labels(text: str | None, source: str) -> dict[str, Label]:
    """From JSON such as ``{"top": {"system": "NN2000", "unit": "m"}}``. No format has a CRS for an attribute."""
    labels = {}
    try:
        for field, own in json.loads(text or "{}").items():
            if own["unit"] not in UNITS:
                raise ValueError
            system = System() if own["system"] == str(System()) else System.named(own["system"])
            labels[field] = Label(None, system, own["unit"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise RegistryError(f"{source} has damaged labels of attributes: {str(text)[:80]}") from None
    return labels


def as_json(labels: dict[str, Label]) -> str:
    return json.dumps({field: {"system": str(own.system), "unit": own.unit} for field, own in labels.items()})


def unit_in_name(field: str) -> str | None:
    unit = units.split_unit(field)[1]
    if unit is None or unit.quantity != "length":
        return None
    if (name := units.unit_name(unit)) not in (*UNITS, feet.BARE):
        raise RegistryError(f"The attribute {field} is in {name}, which is no unit of heights.")
    return name


def hints_at_unit(field: str) -> bool:
    """As ELEVFT does."""
    return units.has_unclear_unit(field, units.UNITS["m"])


def _in_unit(crs: CRS, unit: str) -> CRS:
    name, metres = UNITS[unit]
    if math.isclose(crs.axis_info[-1].unit_conversion_factor, metres, rel_tol=1e-8):
        return crs
    described: dict[str, Any] = {
        key: own for key, own in crs.to_json_dict().items() if key not in ("id", "ids")
    }
    axes = described.get("source_crs", described)["coordinate_system"]
    axes.pop("id", None)
    axes["axis"][-1]["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    if not crs.is_vertical:
        return CRS(described)
    own = CRS(described | {"name": f"{System(crs)} height ({name})"})
    # EPSG has a code for each usual unit of a system, as in NAVD88 height (ftUS).
    stem = f"{System(crs)} height"
    variants = (CRS.from_epsg(code) for code, known in vertical_names().items() if known.startswith(stem))
    return next((known for known in variants if known.equals(own)), own)


def labelled(horizontal: CRS, system: System, unit: str) -> CRS:
    if system.vertical is None:
        return _in_unit(horizontal.to_3d(), unit)
    vertical = _in_unit(system.vertical, unit)
    parts = [horizontal.to_json_dict(), vertical.to_json_dict()]
    return CRS({"type": "CompoundCRS", "name": f"{horizontal.name} + {vertical.name}", "components": parts})


def says_the_same(read_back: str | None, crs: CRS) -> bool:
    """Whether a format has kept what a CRS says of heights. Some turn any unit into metres."""
    kept, meant = read_label(read_back, "The output"), _label(crs, "The output")
    if kept.system is None or meant.system is None:
        return kept.system is meant.system
    return kept.system.is_same(meant.system) and kept.unit == meant.unit


def authority_code(crs: CRS) -> tuple[str, str] | None:
    """Only a code that stands for exactly this CRS."""
    # The search for a projection that has no code is slow.
    if crs.is_projected and "id" not in (crs.sub_crs_list or [crs])[0].to_json_dict():
        return None
    found = crs.to_authority("EPSG", 70) or (crs.is_geographic and crs.to_authority("OGC", 70))
    return found if found and CRS.from_authority(*found).equals(crs, ignore_axis_order=True) else None
