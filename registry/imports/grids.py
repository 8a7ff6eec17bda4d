"""Importing a grid file as the next version of a name."""

from dataclasses import replace
from typing import Any

import numpy as np

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.db.grids import checked_name, checksum, grid_row
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats.grids.contents import RATES, TAKING_GNSS, AxisOrder, GridFile, Kind
from registry.formats.grids.reading import read_grid
from registry.formats.grids.stated_crs import crs_of_code, stated_by
from registry.geodesy.frame_names import epsg_code, frame_name, same_but_for_epoch
from registry.geodesy.position_shifts import WGS84, frame_crs, geographic, parsed_crs, realises
from registry.geodesy.position_system import PositionSystem
from registry.geodesy.tides import TideSystem
from registry.imports.benchmarks import YEARS
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.surfaces.grid import Grid, check_size

_MOST_SD_M, _MOST_SD_MM_PER_YEAR = 1.0, 20.0
_MEANING = (
    *("tide_system", "epoch", "gnss_tide_system", "gnss_epoch", "gnss_frame", "rate_type"),
    *("from_height_system", "height_system", "geographic_epsg", "source_epsg", "target_epsg"),
)
_LATEST = f"""
SELECT sha256, kind, {", ".join(_MEANING)}, sd_nodes
FROM core.grid_contents WHERE name = %s ORDER BY version DESC LIMIT 1
"""


def import_grid(
    connection: Connection,
    request: ImportRequest,
    name: str,
    kind: Kind,
    *,
    unit: str | None = None,
    band_order: str | None = None,
    axis_order: AxisOrder | None = None,
    nodata: float | None = None,
    crs: str | None = None,
    tide_system: TideSystem | None = None,
    epoch: float | None = None,
    gnss_frame: str | None = None,
    gnss_tide_system: TideSystem | None = None,
    gnss_epoch: float | None = None,
    sd_m: float | None = None,
    sd_mm_per_year: float | None = None,
    rate_type: str | None = None,
) -> ImportReport:
    checked_name(name)
    given = {"tide_system": tide_system, "epoch": epoch, "rate_type": rate_type}
    given |= {"gnss_tide_system": gnss_tide_system, "gnss_epoch": gnss_epoch}
    _check_options(kind, given, gnss_frame)
    sd = _standard_error(kind, sd_m, sd_mm_per_year)
    system = registry_crs(connection)
    found = read_grid(request.path, kind, unit, band_order, nodata, axis_order=axis_order, system=system)
    if sd or found.sd:  # They are stored in the same row, which holds 1 GB.
        check_size(found.grid.rows, found.grid.columns, 2 * found.grid.bands)
    try:
        known = _meaning(_with_crs(found, crs), given, gnss_frame, system)
    except RegistryError as error:
        raise RegistryError(f"{request.path.name} {error}") from None

    def store(revision: Revision) -> None:
        row = grid_row(name, kind, found.grid, _sd_grid(found, sd), **known)
        latest = connection.execute(_LATEST, [name], binary=True).fetchone()
        if latest == (checksum(found.grid), kind, *(known[key] for key in _MEANING), row["sd_nodes"][0]):
            revision.counts.update(unchanged=1)
            return
        revision.append("imported_grid", row)
        revision.subjects.add(f"grid:{name}")
        revision.counts.update(["changed" if latest else "added"])

    # What release 0001 read from the file is part of the fingerprint, as it was then.
    into = {"name": name, "kind": kind, "unit": unit, "bands": band_order, "nodata": nodata, **given}
    into |= {key: getattr(found, key) for key in ("geographic_epsg", "source_epsg", "target_epsg")}
    into |= {
        "tide_system": known["tide_system"],
        "gnss_frame": (gnss_frame or "").strip()
        or (found.gnss_frame if kind == "height-reference" else None),
    }
    into |= {"sd": sd, "crs": crs, "axes": axis_order, "beside": found.side_sha256}
    warnings = [f"{request.path.name}: {warning}" for warning in found.warnings]
    if found.inferred_unit:
        warnings.append(
            f"{request.path.name} does not state its unit. By the size of its values it is {found.inferred_unit}, "
            "and it is read so. If that is wrong, import it with --unit."
        )
    if found.sd and sd:
        warnings.append(f"{request.path.name} has standard errors, so {sd:g} is used only where it has none.")
    return run_import(connection, request, "grid", found.sha256, store, into=into, warnings=warnings)


def _check_options(kind: Kind, given: dict[str, Any], gnss_frame: str | None) -> None:
    if kind in RATES and (given["tide_system"] or given["epoch"] is not None):
        raise RegistryError(f"A grid of the kind {kind} has no tide system and no epoch.")
    for key in ("epoch", "gnss_epoch"):
        if given[key] is not None and not YEARS[0] <= given[key] <= YEARS[1]:
            raise RegistryError(f"--{key.replace('_', '-')} {given[key]:g} is not a year.")
    if given["rate_type"] and kind != "uplift":
        raise RegistryError("--rate-type is for a grid of the kind uplift. A velocity grid is absolute.")
    if kind not in TAKING_GNSS and (gnss_frame or given["gnss_tide_system"] or given["gnss_epoch"]):
        raise RegistryError(
            f"A grid of the kind {kind} takes no ellipsoidal heights, so --gnss-frame, --gnss-epoch and "
            "--gnss-tide-system are not for it. --crs names the system of its nodes."
        )
    if gnss_frame is not None and not (gnss_frame.strip() and epsg_code(frame_name(gnss_frame)) is None):
        raise RegistryError("--gnss-frame takes the name of a frame or its EPSG code, such as EPSG:6319.")


def _with_crs(found: GridFile, crs: str | None) -> GridFile:
    if crs is None:
        if found.unknown_datum:
            raise RegistryError(
                f"is in {found.unknown_datum}, which has no EPSG code. Name its system with --crs."
            )
        return found
    system = parsed_crs(crs)
    code = system.to_epsg()
    if code is None or not system.is_geographic:
        raise RegistryError(
            f"cannot be in {system.name}: --crs takes the EPSG code of latitude and longitude."
        )
    # EPSG:4326 is what programs write when they know no CRS.
    if found.geographic_epsg in (None, WGS84):
        stated = stated_by(system, code)
        return replace(found, **{"geographic_epsg": code, "unknown_datum": None} if found.is_3d else stated)
    is_known = _is_known(found.geographic_epsg)
    own = crs_of_code(found.geographic_epsg).name if is_known else found.implied_frame
    if own and not same_but_for_epoch(own, geographic(system).name):
        raise RegistryError(f"says that its CRS is {own}, not {system.name}.")
    return found if is_known else replace(found, geographic_epsg=code)


def _meaning(
    found: GridFile, given: dict[str, Any], frame: str | None, system: PositionSystem
) -> dict[str, Any]:
    """An option adds to what the file states, and never overrules it."""
    known = {key: getattr(found, key) for key in _MEANING}
    for key, value in given.items():
        if value is not None and known[key] not in (None, value):
            raise RegistryError(f"says that its {key.replace('_', ' ')} is {known[key]}, not {value}.")
        known[key] = known[key] or value
    rate_type = known["rate_type"] or ("absolute" if found.is_up_band else None)
    known["rate_type"] = rate_type if found.kind == "uplift" and rate_type != "levelled" else None
    if (code := found.geographic_epsg) and _is_known(code):
        known["geographic_epsg"] = _code_of_nodes(code)
    if found.kind not in TAKING_GNSS:
        return known | {"gnss_frame": None}
    own = found.gnss_frame or found.implied_frame
    is_binding = found.gnss_frame or found.is_3d
    if frame and own and is_binding and not (same_but_for_epoch(own, frame) or realises(frame, own)):
        raise RegistryError(f"says that its frame is {own}, not {frame}.")
    known["gnss_frame"] = frame = frame_name(frame) if frame else own
    if frame and not known["geographic_epsg"] and not same_but_for_epoch(frame, system.name):
        # With no word on its nodes, they are in the frame of its heights.
        of_frame = frame_crs(frame)
        known["geographic_epsg"] = of_frame and of_frame.to_epsg()
    return known


def _code_of_nodes(code: int) -> int:
    """The frame is stored by name, so the code need only speak of positions. PostGIS lacks many 3D ones."""
    return crs_of_code(code).to_epsg() or code


def _is_known(code: int) -> bool:
    try:
        return bool(crs_of_code(code))
    except RegistryError:
        return False


def _sd_grid(found: GridFile, sd: float | None) -> Grid | None:
    if sd is None:
        return found.sd
    everywhere = found.grid.values * 0 + sd
    own = found.sd.values if found.sd else everywhere
    return replace(found.grid, values=np.where(np.isnan(own), everywhere, own))


def _standard_error(kind: Kind, sd_m: float | None, sd_mm_per_year: float | None) -> float | None:
    given = {"--sd-m": sd_m, "--sd-mm-per-year": sd_mm_per_year}
    option, most = ("--sd-mm-per-year", _MOST_SD_MM_PER_YEAR) if kind in RATES else ("--sd-m", _MOST_SD_M)
    sd = given.pop(option)
    if any(other is not None for other in given.values()):
        raise RegistryError(f"A grid of the kind {kind} takes its standard error with {option}.")
    if sd is not None and not 0 < sd <= most:
        raise RegistryError(
            f"{option} {sd:g}: a standard error is over 0 and at most {most:g}. Check the unit."
        )
    return sd
