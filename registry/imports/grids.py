"""Importing a grid file as the next version of a name."""

from dataclasses import replace

from registry.db.connection import Connection
from registry.db.grids import checked_name, checksum, grid_row
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats.grids.contents import RATES, Kind
from registry.formats.grids.reading import read_grid
from registry.geodesy.frames import same_frame
from registry.geodesy.tides import TideSystem
from registry.imports.benchmarks import YEARS
from registry.imports.importing import ImportReport, ImportRequest, run_import

_MOST_SD_M, _MOST_SD_MM_PER_YEAR = 1.0, 20.0
_LATEST = """
SELECT sha256, kind, tide_system, epoch, gnss_frame, geographic_epsg, source_epsg, target_epsg, rate_type,
       sd_nodes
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
    nodata: float | None = None,
    tide_system: TideSystem | None = None,
    epoch: float | None = None,
    gnss_frame: str | None = None,
    sd_m: float | None = None,
    sd_mm_per_year: float | None = None,
    rate_type: str | None = None,
) -> ImportReport:
    checked_name(name)
    if kind in RATES and (tide_system or epoch is not None):
        raise RegistryError(f"A grid of the kind {kind} has no tide system and no epoch.")
    if epoch is not None and not YEARS[0] <= epoch <= YEARS[1]:
        raise RegistryError(f"--epoch {epoch:g} is not a year.")
    if rate_type and kind != "uplift":
        raise RegistryError("--rate-type is for a grid of the kind uplift. A velocity grid is absolute.")
    sd = _standard_error(kind, sd_m, sd_mm_per_year)
    found = read_grid(request.path, kind, unit, band_order, nodata)
    if tide_system and found.tide_system not in (None, tide_system):
        raise RegistryError(
            f"{request.path.name} says that its tide system is {found.tide_system}, not {tide_system}."
        )
    if gnss_frame is not None and (kind != "height-reference" or not gnss_frame.strip()):
        raise RegistryError(
            "--gnss-frame takes the name of a frame, for a grid of the kind height-reference."
        )
    if gnss_frame and not same_frame(found.gnss_frame or gnss_frame, gnss_frame):
        raise RegistryError(
            f"{request.path.name} says that its frame is {found.gnss_frame}, not {gnss_frame}."
        )
    known = {
        "tide_system": tide_system or found.tide_system,
        "epoch": epoch,
        "gnss_frame": (gnss_frame or "").strip()
        or (found.gnss_frame if kind == "height-reference" else None),
        "geographic_epsg": found.geographic_epsg,
        "source_epsg": found.source_epsg,
        "target_epsg": found.target_epsg,
    }

    implied = "absolute" if found.is_up_band else None
    stored_type = None if rate_type == "levelled" else rate_type or implied
    sd_grid = None if sd is None else replace(found.grid, values=found.grid.values * 0 + sd)

    def store(revision: Revision) -> None:
        row = grid_row(name, kind, found.grid, sd_grid, **known, rate_type=stored_type)
        latest = connection.execute(_LATEST, [name], binary=True).fetchone()
        if latest == (checksum(found.grid), kind, *known.values(), stored_type, row["sd_nodes"][0]):
            revision.counts.update(unchanged=1)
            return
        revision.append("imported_grid", row)
        revision.subjects.add(f"grid:{name}")
        revision.counts.update(["changed" if latest else "added"])

    into = {"name": name, "kind": kind, "unit": unit, "bands": band_order, "nodata": nodata, **known}
    into |= {"sd": sd, "rate_type": rate_type}
    warnings = []
    if found.inferred_unit:
        warnings.append(
            f"{request.path.name} does not state its unit. By the size of its values it is {found.inferred_unit}, "
            "and it is read so. If that is wrong, import it with --unit."
        )
    return run_import(connection, request, "grid", found.sha256, store, into=into, warnings=warnings)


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
