"""Heights as a table or a map layer. Each row says what kind of height it is."""

from pathlib import Path

import pandas as pd

from registry.db import bulk
from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.formats.point_layers import write_geojson, write_geopackage
from registry.formats.tables.writer import write_table
from registry.geodesy.position_system import PositionSystem
from registry.running.stored import succeeded_run
from registry.wording import listing

_LAYER_WRITERS = {".geojson": write_geojson, ".json": write_geojson, ".gpkg": write_geopackage}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_COLUMNS = """
benchmark, latitude, longitude, position_accuracy_m, height_m, height_sd_m, quality_class, is_fixed, method,
height_type, tide_system, epoch, geopotential_mean_gpu, geopotential_zero_gpu, geopotential_free_gpu,
geopotential_sd_gpu, normal_height_mean_m, normal_height_zero_m, normal_height_free_m, run_id
"""
# A file keeps its columns in their places, so newer ones come last.
_LAST = "is_checked, velocity_mm_per_year, velocity_sd_mm_per_year, velocity_correlation"
_PUBLISHED = f"""
SELECT {_COLUMNS}, height_system, release, status, is_in_doubt, {_LAST}
FROM api.height JOIN api.height_system USING (height_system)
WHERE height_system = %s ORDER BY benchmark COLLATE "C"
"""
_OF_A_RUN = f"""
SELECT {_COLUMNS}, {_LAST} FROM analysis.run_height JOIN analysis.run USING (run_id)
WHERE run_id = %s ORDER BY benchmark COLLATE "C"
"""


def published_heights(connection: Connection, system: str | None) -> pd.DataFrame:
    """The current heights of a system, which need not be named where there is only one."""
    systems = [
        name for (name,) in connection.execute("SELECT height_system FROM api.height_system ORDER BY 1")
    ]
    if not systems:
        raise RegistryError("Nothing is published yet. Use registry publish, or export a run with --run.")
    if system is None and len(systems) > 1:
        raise RegistryError(f"Choose a height system with --system: {listing(systems)}.")
    if system is not None and system not in systems:
        raise RegistryError(f"There is no height system {system!r}. The systems are: {listing(systems)}.")
    heights = bulk.read(connection, _PUBLISHED, [system or systems[0]])
    if heights.empty:
        raise RegistryError(f"{system or systems[0]} has no current heights: its releases are withdrawn.")
    return heights


def heights_of_run(connection: Connection, run_id: int) -> pd.DataFrame:
    run = succeeded_run(connection, run_id)
    heights = bulk.read(connection, _OF_A_RUN, [run_id])
    if heights.empty:
        raise RegistryError(f"Run {run_id} is of the job {run.job}, and gave no heights.")
    return heights


def write_heights(path: Path, heights: pd.DataFrame, system: PositionSystem) -> list[str]:
    """Write the format that the file's name asks for, and return warnings."""
    suffix = path.suffix.lower()
    if suffix not in (*_TABLE_SUFFIXES, *_LAYER_WRITERS):
        raise RegistryError(
            f"Cannot tell the format of {path.name}. End its name with .csv, .tsv, .xlsx, .geojson or .gpkg."
        )
    warnings = []
    if lacking := heights["benchmark"][heights["height_m"].isna()].tolist():
        warnings.append(f"height_m is empty for {listing(lacking, 10)}. The run's warnings say why.")
    if suffix in _TABLE_SUFFIXES:
        write_table(path, heights.assign(crs=f"EPSG:{system.epsg}"))
        return warnings
    _LAYER_WRITERS[suffix](path, heights, "heights", system)
    if lacking := heights["benchmark"][heights["latitude"].isna()].tolist():
        warnings.append(f"These have no position, so a map will not show them: {listing(lacking, 10)}.")
    return warnings
