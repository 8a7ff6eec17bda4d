"""What a grid means, as the pairs of name and text that a TIFF or a side file holds."""

import math
from collections.abc import Mapping
from typing import Any

from registry.errors import RegistryError
from registry.formats.grids.contents import TAKING_GNSS, GridFile

NOT_STATED = "not stated"
"""As a frame, it says that the file's CRS speaks of the positions alone."""

_TIDES = ("mean", "zero", "free")
_CHOICES = {
    "tide_system": _TIDES,
    "gnss_tide_system": _TIDES,
    "rate_type": ("levelled", "absolute", "apparent"),
}
_YEARS = ("epoch", "gnss_epoch")
_NAMES = ("gnss_frame", "height_system", "from_height_system")
_CODES = {"source_crs_epsg_code": "source_epsg", "target_crs_epsg_code": "target_epsg"}


def tags_of(contents: GridFile) -> dict[str, str]:
    tags = {key: getattr(contents, _CODES.get(key, key)) for key in (*_CODES, *_CHOICES, *_YEARS, *_NAMES)}
    if contents.kind in TAKING_GNSS:
        tags["gnss_frame"] = contents.gnss_frame or NOT_STATED
    return {key: str(value) for key, value in {"grid_name": contents.name, **tags}.items() if value}


def meaning_in(tags: Mapping[str, str]) -> dict[str, Any]:
    """The fields of ``GridFile`` that the tags give."""
    found: dict[str, Any] = {key: tags[key] for key, choices in _CHOICES.items() if tags.get(key) in choices}
    found |= {key: tags[key].strip() for key in _NAMES if tags.get(key, "").strip() not in ("", NOT_STATED)}
    found |= {field: code for key, field in _CODES.items() if (code := epsg_in(tags.get(key, "")))}
    if tags.get("gnss_frame") == NOT_STATED:
        found["implied_frame"] = None
    return found | {key: _year(key, tags[key]) for key in _YEARS if key in tags}


def epsg_in(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 8 else None


def _year(key: str, text: str) -> float:
    try:
        year = float(text)
    except ValueError:
        year = math.nan
    if not 1800 <= year <= 2200:
        raise RegistryError(f"It gives its {key} as {text[:40]!r}, which is not a year.")
    return year
