"""The text format of the International Service for the Geoid, versions 1 and 2."""

import math
import re
from datetime import date
from typing import Any

import numpy as np

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.formats.grids.lattice import between, check_degrees, east_of, last_digit, unrounded
from registry.formats.grids.stated_crs import stated_by_code
from registry.formats.grids.text import decode, format_rows, parse_numbers
from registry.surfaces.grid import check_size

_NODATA = -9999.0
_TIDE_SYSTEMS = {"mean-tide": "mean", "zero-tide": "zero", "tide-free": "free"}
_ENTRY = re.compile(r"^([^:=\n]{1,40})[:=](.*)$", re.MULTILINE)
_SEXAGESIMAL = re.compile(
    r"""(-?)(?=\d)(?:(\d{1,3})\s*[°ºd]\s*)?(?:(\d{1,2}(?:\.\d*)?)\s*['′]\s*)?(?:(\d{1,3}(?:\.\d*)?)\s*(?:["″]|''))?"""
)
_ON_NODES, _ON_EDGES = 1, 0
"""By how many the nodes between two bounds outnumber the steps."""
_LAYOUT = {"data format": "grid", "coord type": "geodetic", "data ordering": "n-to-s,w-to-e"}


def read(data: bytes) -> GridFile:
    text = decode(data)
    begin, end = text.find("begin_of_head"), text.find("end_of_head")
    if not 0 <= begin < end:
        raise RegistryError("An ISG grid has a header between begin_of_head and end_of_head.")
    entries = _ENTRY.findall(text[begin:end])
    header = {key.strip().lower(): value.strip() for key, value in entries if value.strip() != "---"}
    for key, expected in _LAYOUT.items():
        if header.get(key, expected).lower().replace(" ", "") != expected:
            raise RegistryError(f"Its {key} is {header[key]!r}; only {expected} can be read.")
    rows, columns = int(_number(header, "nrows")), int(_number(header, "ncols"))
    check_size(rows, columns)
    check_degrees(_number(header, "lat min"), _number(header, "lat max"))
    bounds = _outer_nodes(header, rows, columns)
    values = parse_numbers(text[end:].partition("\n")[2], first_line=text.count("\n", 0, end) + 2)
    if len(values) != rows * columns:
        raise RegistryError(
            f"Its header describes {rows} × {columns} = {rows * columns} nodes, but {len(values)} values follow."
        )
    if "nodata" in header:
        values[values == _number(header, "nodata")] = np.nan
    south, north, west, east = bounds
    return GridFile(
        between(south, north, west, east, values.reshape(rows, columns)[::-1]),
        "ISG",
        unit=header.get("data units", header.get("units")),
        tide_system=_TIDE_SYSTEMS.get(header.get("tide system", "").lower()),
        **_stated_crs(header),
    )


def _stated_crs(header: dict[str, str]) -> dict[str, Any]:
    code = header.get("epsg code", "")
    stated = stated_by_code(int(code)) if re.fullmatch(r"[0-9]{4,6}", code) else {}
    if (frame := header.get("ref frame", "")).lower() not in ("", "n/a", "-", "unknown"):
        stated |= {"implied_frame": frame, "is_3d": True}
    return stated


def _number(header: dict[str, str], key: str) -> float:
    if key not in header:
        raise RegistryError(f"Its header lacks {key!r}.")
    if match := _SEXAGESIMAL.fullmatch(header[key]):
        degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        return (-1 if match[1] else 1) * (degrees + minutes / 60 + seconds / 3600)
    try:
        if math.isfinite(number := float(header[key])):
            return number
    except ValueError:
        pass
    raise RegistryError(f"Its header has {header[key][:40]!r} for {key!r}, which is not a number.")


def _angle(header: dict[str, str], key: str) -> float:
    degrees = _number(header, key)
    return unrounded(header[key]) if last_digit(header[key]) else degrees


def _outer_nodes(header: dict[str, str], rows: int, columns: int) -> list[float]:
    """South, north, west and east. The bounds are nodes or cell edges, and the count tells which.

    Over hundreds of rows a rounded step can fit both. Then the other axis decides, or else the version of the format.
    """
    south, north, west, east = (
        _angle(header, f"{axis} {end}") for axis in ("lat", "lon") for end in ("min", "max")
    )
    axes = {"lat": (south, north, rows), "lon": (west, east_of(west, east), columns)}
    fitting = {axis: _fitting(header, axis, *extent) for axis, extent in axes.items()}
    usual = _ON_EDGES if header.get("isg format", "1").startswith("1") else _ON_NODES
    usual = next((ways[0] for ways in fitting.values() if len(ways) == 1), usual)
    nodes = []
    for axis, (low, high, count) in axes.items():
        way = fitting[axis][0] if len(fitting[axis]) == 1 else usual
        margin = (high - low) / count / 2 if way == _ON_EDGES else 0
        nodes += [low + margin, high - margin]
    return nodes


def _fitting(header: dict[str, str], axis: str, low: float, high: float, count: int) -> list[int]:
    key = f"delta {axis}"
    printed, step = _number(header, key), _angle(header, key)
    steps = {way: (high - low) / (count - way) for way in (_ON_NODES, _ON_EDGES)}
    # A step such as 0.1 has a large last digit, but is not so rough.
    rounding = min(last_digit(header[key]), 0.02 * step)
    # The step as it was meant; as it was rounded or cut; or less than half a cell off at the far side.
    for value, slack in ((step, 0.02 * step / count), (printed, rounding), (step, 0.4 * step / count)):
        if ways := [way for way, exact in steps.items() if abs(exact - value) < slack]:
            return ways
    raise RegistryError(f"{axis} from {low:g} to {high:g} in steps of {step:g} does not give {count} nodes.")


def write(contents: GridFile) -> bytes:
    grid, today = contents.grid, date.today()
    tides = {ours: theirs for theirs, ours in _TIDE_SYSTEMS.items()}
    described = {
        "model name": " ".join(contents.name.split()).replace("_of_head", " of head"),
        "model year": None,
        "model type": {"geoid": "gravimetric", "height-reference": "hybrid"}.get(contents.kind or ""),
        "data type": None,
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": None,
        "ref frame": " ".join((contents.gnss_frame or "").split()).replace("_of_head", " of head"),
        "height datum": contents.target_epsg and f"EPSG:{contents.target_epsg}",
        "tide system": tides.get(contents.tide_system or ""),
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": None,
        "EPSG code": contents.geographic_epsg,
    }
    angles = {"lat min": grid.south, "lat max": grid.north, "lon min": grid.west, "lon max": grid.east}
    angles |= {"delta lat": grid.dlat, "delta lon": grid.dlon}
    numbers = {key: f"{angle:.10f}" for key, angle in angles.items()}
    numbers |= {"nrows": str(grid.rows), "ncols": str(grid.columns), "nodata": f"{_NODATA:.4f}"}
    numbers |= {"creation date": f"{today:%d/%m/%Y}", "ISG format": "2.0"}
    lines = [
        "begin_of_head ".ljust(62, "="),
        *(f"{key:<15}: {value or '---'}" for key, value in described.items()),
        *(f"{key:<15}= {value:>11}" for key, value in numbers.items()),
        "end_of_head ".ljust(62, "="),
        format_rows(grid.values[0], _NODATA, per_line=grid.columns),
    ]
    return "\n".join(lines).encode()
