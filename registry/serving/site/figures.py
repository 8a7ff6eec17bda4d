"""Heights, errors and positions, written with the digits that mean something."""

import math
from collections.abc import Mapping
from typing import Any

from pyproj import CRS

_FINEST, _IF_UNKNOWN = 4, 3
_M_PER_DEGREE = 111_000
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def decimals(sd_m: float | None) -> int:
    """The last digit is worth half the standard error at most, so rounding adds at most 1 % to that error."""
    if sd_m is None or math.isnan(sd_m):
        return _IF_UNKNOWN
    return _FINEST if sd_m <= 0 else max(0, min(_FINEST, math.ceil(round(-math.log10(sd_m / 2), 9))))


def fixed(value: float, places: int) -> str:
    return f"{round(value, places) + 0.0:.{places}f}"


def height_text(height: Mapping[str, Any]) -> str:
    return fixed(height["height_m"], decimals(height["height_sd_m"]))


def text_for_differences(height: Mapping[str, Any]) -> str | None:
    """Levelled neighbours share most of their error, so their difference earns digits that their heights do not."""
    is_levelled = (height["source_method"] or height["method"]) in ("levelling", "imported")
    places = max(decimals(height["local_sd_m"]), 3)
    if is_levelled and height["height_m"] is not None and places > decimals(height["height_sd_m"]):
        return f"{fixed(height['height_m'], places)} m"
    return None


def error_text(sd_m: float) -> str:
    """Only an error of zero is written as zero."""
    places = decimals(sd_m)
    if places < 3 and sd_m >= 0.1:
        return f"±{sd_m:.{max(places, 2 - (sd_m >= 1))}f} m"
    return f"±{max(1000 * sd_m, 0.1):.{max(places - 3, 0)}f} mm" if sd_m else "±0 mm"


def position_text(mark: Mapping[str, Any]) -> str:
    accuracy_m, latitude, longitude = mark["position_accuracy_m"], mark["latitude"], mark["longitude"]
    places = (
        6
        if accuracy_m is None
        else min(8, max(2, math.ceil(math.log10(_M_PER_DEGREE / max(accuracy_m, 1e-3)))))
    )
    return f"{abs(latitude):.{places}f}° {'NS'[latitude < 0]}, {abs(longitude):.{places}f}° {'EW'[longitude < 0]}"


def distance_text(metres: float) -> str:
    if metres < 999.5:
        return f"{metres:.0f} m" if metres >= 1 else f"{metres:.2g} m"
    return f"{metres / 1000:.{int(metres < 9950)}f} km"


def compass_point(azimuth: float | None) -> str:
    return "" if azimuth is None else _POINTS[round(azimuth / 45) % 8]


def old_system(name: str | None, code: int | None) -> str:
    """The height system that an offset starts from."""
    return name or (str(CRS.from_epsg(code).name).removesuffix(" height") if code else "the old system")
