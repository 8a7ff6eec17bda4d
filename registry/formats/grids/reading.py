"""Read a grid file of any format into the units and band order that the registry keeps."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.files import read_bytes
from registry.formats.grids import byn, esri, geotiff, gravsoft, gtx, isg, kms, ngs, xyz
from registry.formats.grids.contents import RATES, SURFACES, AxisOrder, GridFile, Kind
from registry.formats.grids.side_files import with_side_files
from registry.formats.grids.text import decode
from registry.formats.grids.units import factor_to_registry, is_stated
from registry.geodesy.position_system import ETRS89, PositionSystem
from registry.surfaces.grid import Grid

_Reader = Callable[[bytes], GridFile]
_BY_CONTENT = (geotiff, ngs, kms, esri)
_BY_EXTENSION: dict[str, _Reader] = {
    ".gri": gravsoft.read,
    ".gtx": gtx.read,
    ".isg": isg.read,
    ".bin": kms.read,
    ".01": kms.read,
    ".byn": byn.read,
    ".err": byn.read,
    ".tif": geotiff.read,
    ".tiff": geotiff.read,
}
_USUAL_NODATA = (9999, 99999, 999999, 32767, 32768)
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
    *,
    axis_order: AxisOrder | None = None,
    system: PositionSystem = ETRS89,
) -> GridFile:
    """Read a grid of a known kind: heights in m, rates in mm/yr, velocities as north, east, up.

    ``unit`` (such as ``cm`` or ``1e-6 mm/yr``), ``band_order`` (such as ``enu``), ``nodata`` and ``axis_order`` supply
    what the file leaves out, and so may the area of ``system``. An uplift is read from the up band of a velocity grid.
    """
    data = read_bytes(path, limits.GRID_BYTES)
    try:
        with np.errstate(all="ignore"):
            read = _reader(data, path.suffix.lower()) or partial(xyz.read, order=axis_order, system=system)
            found = replace(read(data), sha256=hashlib.sha256(data).hexdigest())
            if axis_order and found.format != "XYZ":
                raise RegistryError(f"--axis-order is for XYZ files, and this one is {found.format}.")
            if read is not geotiff.read:
                found = with_side_files(found, path)
            return _standardise(found, kind, unit, band_order, nodata)
    except RegistryError as error:
        raise RegistryError(f"{path.name}: {error}") from None


def _reader(data: bytes, extension: str) -> _Reader | None:
    """None for XYZ."""
    for module in _BY_CONTENT:
        if module.recognises(data):
            read: _Reader = module.read
            return read
    if extension in (*_BY_EXTENSION, ".xyz"):
        return _BY_EXTENSION.get(extension)
    opening = decode(data[:65536])
    if "begin_of_head" in opening:
        return isg.read
    if "\0" in opening:
        raise RegistryError(
            f"Its format is unknown. Grid files end in {', '.join(_BY_EXTENSION)}, .asc or .xyz."
        )
    six_numbers = re.match(r"\s*(?:[-+.\deE]+[ \t]+){5}[-+.\deE]+\s", opening)
    return gravsoft.read if six_numbers else None


def _standardise(
    found: GridFile, kind: Kind, unit: str | None, band_order: str | None, nodata: float | None
) -> GridFile:
    if found.kind and not any({found.kind, kind} <= set(alike) for alike in (SURFACES, RATES, (kind,))):
        raise RegistryError(f"The file says that its kind is {found.kind}, not {kind}.")
    bands = _bands(found, kind, band_order)
    values = _without(found.grid.values[bands], nodata)
    stated = found.unit if is_stated(found.unit) else None
    if unit and kind in RATES and found.format == "XYZ" and stated in ("m", "cm", "mm"):
        stated = f"{stated}/yr"  # A heading such as uplift_mm leaves the year to the option.
    unit = unit or stated or (None if kind in RATES else found.height_unit)
    if found.nodata_from:
        _drop_large(values, found.nodata_from, factor_to_registry(kind, stated, unit, 0) if unit else 1)
    inferred = None if unit else _unit_by_size(values, kind)
    factor = factor_to_registry(kind, stated, unit or inferred, np.fmax.reduce(np.abs(values), axis=None))
    values *= factor
    west = found.grid.west - 360 if found.grid.west >= 180 else found.grid.west
    grid = replace(found.grid, west=west, values=values)
    _check_plausible(grid, kind, factor)
    sd = None
    if found.sd:
        errors = _without(found.sd.values[bands], nodata)
        sd_factor = factor_to_registry(kind, found.sd_unit, None, 0) if is_stated(found.sd_unit) else factor
        # Files have 0 or a negative number where the accuracy is unknown.
        sd = replace(grid, values=np.where((errors > 0) & ~np.isnan(values), errors * sd_factor, np.nan))
        _check_size_of_values(sd, kind, sd_factor)
    return replace(
        found,
        grid=grid,
        sd=sd if sd and np.isfinite(sd.values).any() else None,
        kind=kind,
        unit="mm/yr" if kind in RATES else "m",
        inferred_unit=inferred,
        band_order="neu" if kind == "velocity" else None,
        is_up_band=grid.bands < found.grid.bands,
    )


def _without(values: Floats, nodata: float | None) -> Floats:
    if nodata is not None:
        values[np.isclose(values, nodata, rtol=1e-7, atol=0)] = np.nan
    return values


def _drop_large(values: Floats, limit: float, factor: float) -> None:
    """A format's limit is meant for metres: 1300 is a good offset in mm, though -9999 is not."""
    size = np.abs(values)
    values[(size * min(factor, 1) >= limit) | np.isin(size, _USUAL_NODATA)] = np.nan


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


def _check_size_of_values(grid: Grid, kind: Kind, factor: float) -> float:
    """Returns the largest size. ``factor`` has brought the file's numbers to the registry's unit."""
    size = np.nan_to_num(np.abs(grid.values), nan=0.0)
    band, row, column = np.unravel_index(np.argmax(size), size.shape)
    if size[band, row, column] > _LARGEST[kind]:
        value = grid.values[band, row, column]
        raise RegistryError(
            f"{value:g} {'mm/yr' if kind in RATES else 'm'} at {grid.latitudes[row]:g}, {grid.longitudes[column]:g} "
            f"is impossible for the kind {kind}. If that value marks missing nodes, give "
            f"--nodata {value / factor:.10g}; otherwise check --unit."
        )
    return float(size[band, row, column])


def _check_plausible(grid: Grid, kind: Kind, factor: float) -> None:
    if np.isnan(grid.values).all():
        raise RegistryError("Every node is nodata.")
    largest = _check_size_of_values(grid, kind, factor)
    if kind == "offset" and (typical := np.nanmedian(np.abs(grid.values))) > _LARGEST_TYPICAL_OFFSET_M:
        raise RegistryError(
            f"Its values are about {typical:.3g} m, too much for an offset between height systems. "
            "Check --kind and --unit."
        )
    if kind in RATES and 0 < largest < _SMALLEST_PEAK_RATE_MM_PER_YEAR:
        raise RegistryError(f"No rate exceeds {largest:.2g} mm/yr. Is the unit m/yr?")
