"""Read a grid file of any format into the units and band order that the registry keeps."""

import hashlib
import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.files import read_bytes
from registry.formats.grids import geotiff, gravsoft, gtx, isg, kms, xyz
from registry.formats.grids.contents import RATES, SURFACES, GridFile, Kind
from registry.formats.grids.text import decode
from registry.surfaces.grid import Grid

_BY_EXTENSION = {
    ".gri": gravsoft.read,
    ".gtx": gtx.read,
    ".isg": isg.read,
    ".xyz": xyz.read,
    ".bin": kms.read,
    ".01": kms.read,
    ".tif": geotiff.read,
    ".tiff": geotiff.read,
}
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_UNIT = re.compile(r"(?P<factor>[\d.]+(?:e[-+]?\d+)?)?\*?(?P<length>mm|cm|m)(?P<rate>/(?:yr|year|y|a))?")
_LARGEST = {
    "geoid": 130,
    "height-reference": 130,
    "geoid-correction": 100,
    "offset": 100,
    "uplift": 500,
    "velocity": 500,
}
# A largest value in this range shows the unit. Rates in m/yr or cm/yr, and geoids in cm, fall outside it.
_TELLING_PEAKS = {**dict.fromkeys(SURFACES, ("m", 5, 130)), **dict.fromkeys(RATES, ("mm/yr", 2, 50))}
_LARGEST_TYPICAL_OFFSET_M = 5.0
_SMALLEST_PEAK_RATE_MM_PER_YEAR = 0.05


def read_grid(
    path: Path,
    kind: Kind,
    unit: str | None = None,
    band_order: str | None = None,
    nodata: float | None = None,
) -> GridFile:
    """Read a grid of a known kind: heights in m, rates in mm/yr, velocities as north, east, up.

    ``unit`` (such as ``cm`` or ``1e-6 mm/yr``), ``band_order`` (such as ``enu``) and ``nodata`` supply what
    the file leaves out. An uplift is read from the up band of a velocity grid.
    """
    data = read_bytes(path, limits.GRID_BYTES)
    try:
        with np.errstate(all="ignore"):
            found = _standardise(_reader(data, path.suffix.lower())(data), kind, unit, band_order, nodata)
    except RegistryError as error:
        raise RegistryError(f"{path.name}: {error}") from None
    return replace(found, sha256=hashlib.sha256(data).hexdigest())


def _reader(data: bytes, extension: str) -> Callable[[bytes], GridFile]:
    if geotiff.recognises(data):
        return geotiff.read
    if kms.recognises(data):
        return kms.read
    if extension in _BY_EXTENSION:
        return _BY_EXTENSION[extension]
    opening = decode(data[:65536])
    if "begin_of_head" in opening:
        return isg.read
    if "\0" in opening:
        raise RegistryError(f"Its format is unknown. Grid files end in {', '.join(_BY_EXTENSION)}.")
    six_numbers = re.match(r"\s*(?:[-+.\deE]+[ \t]+){5}[-+.\deE]+\s", opening)
    return gravsoft.read if six_numbers else xyz.read


def _standardise(
    found: GridFile, kind: Kind, unit: str | None, band_order: str | None, nodata: float | None
) -> GridFile:
    if found.kind and not any({found.kind, kind} <= set(alike) for alike in (SURFACES, RATES, (kind,))):
        raise RegistryError(f"The file says that its kind is {found.kind}, not {kind}.")
    values = found.grid.values[_bands(found, kind, band_order)]
    if nodata is not None:
        values[np.isclose(values, nodata, rtol=1e-7, atol=0)] = np.nan
    stated = unit or found.unit or (None if kind in RATES else found.height_unit)
    inferred = None if stated else _unit_by_size(values, kind)
    values *= _scale(found, kind, stated or inferred)
    west = found.grid.west - 360 if found.grid.west >= 180 else found.grid.west
    grid = replace(found.grid, west=west, values=values)
    _check_plausible(grid, kind)
    order = "neu" if kind == "velocity" else None
    kept_in = "mm/yr" if kind in RATES else "m"
    return replace(
        found,
        grid=grid,
        kind=kind,
        unit=kept_in,
        inferred_unit=inferred,
        band_order=order,
        is_up_band=grid.bands < found.grid.bands,
    )


def _bands(found: GridFile, kind: Kind, given: str | None) -> list[int]:
    count = found.grid.bands
    if count == 1 and kind != "velocity" and found.band_order in (None, "u"):
        return [0]
    if count != 3 or kind not in RATES:
        needed = "three bands" if kind == "velocity" else "one vertical band"
        raise RegistryError(f"A grid of the kind {kind} has {needed}; this file has {count} band(s).")
    order = re.sub(r"\W", "", given.lower()) if given else found.band_order
    if order is None:
        raise RegistryError("It does not name its bands. Give their order: --band-order enu, or neu.")
    if sorted(order) != ["e", "n", "u"]:
        raise RegistryError(f"A band order is the letters n, e and u, such as enu; not {order!r}.")
    if found.band_order not in (None, order):
        raise RegistryError(f"The file says that its bands are {found.band_order}, not {order}.")
    return [order.index(letter) for letter in ("neu" if kind == "velocity" else "u")]


def _unit_by_size(values: Floats, kind: Kind) -> str | None:
    if kind not in _TELLING_PEAKS:
        return None
    unit, least, most = _TELLING_PEAKS[kind]
    return unit if least <= np.fmax.reduce(np.abs(values), axis=None) <= most else None


def _scale(found: GridFile, kind: Kind, unit: str | None) -> float:
    """The factor from the file's numbers to m, or to mm/yr."""
    examples = "mm/yr, m/yr or '1e-6 mm/yr'" if kind in RATES else "m, cm or mm"
    if unit is None:
        raise RegistryError(f"It does not state its unit. Give it with --unit, such as {examples}.")
    parsed, stated = _parse_unit(unit), _parse_unit(found.unit or "")
    if parsed is None or parsed[1] != (kind in RATES):
        raise RegistryError(f"{unit!r} is not a unit for the kind {kind}. Give --unit, such as {examples}.")
    if stated is not None and stated != parsed:
        raise RegistryError(f"The file says that its unit is {found.unit}, not {unit}.")
    return parsed[0] / _METRES["mm"] if kind in RATES else parsed[0]


def _parse_unit(text: str) -> tuple[float, bool] | None:
    """The length of a unit in metres, and whether it is per year."""
    short = re.sub(r"met(?:er|re)s?", "m", text.lower()).replace("milli", "m").replace("centi", "c")
    match = _UNIT.fullmatch(short.replace(" per ", "/").replace(" ", ""))
    try:
        factor = float(match["factor"] or 1) if match else 0.0
    except ValueError:
        return None
    return (
        (factor * _METRES[match["length"]], bool(match["rate"])) if match and 0 < factor < math.inf else None
    )


def _check_plausible(grid: Grid, kind: Kind) -> None:
    size, unit = np.abs(grid.values), "mm/yr" if kind in RATES else "m"
    if np.isnan(size).all():
        raise RegistryError("Every node is nodata.")
    band, row, column = np.unravel_index(np.nanargmax(size), size.shape)
    if size[band, row, column] > _LARGEST[kind]:
        raise RegistryError(
            f"{grid.values[band, row, column]:g} {unit} at {grid.latitudes[row]:g}, {grid.longitudes[column]:g} "
            f"is impossible for the kind {kind}. If that value marks missing nodes, name it with --nodata; "
            "otherwise check --unit."
        )
    if kind == "offset" and (typical := np.nanmedian(size)) > _LARGEST_TYPICAL_OFFSET_M:
        raise RegistryError(
            f"Its values are about {typical:.3g} m, too much for an offset between height systems. "
            "Check --kind and --unit."
        )
    if kind in RATES and 0 < size[band, row, column] < _SMALLEST_PEAK_RATE_MM_PER_YEAR:
        raise RegistryError(f"No rate exceeds {size[band, row, column]:.2g} mm/yr. Is the unit m/yr?")
