"""Converting the heights in a file of points with a stored grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.formats.grids.contents import Kind
from registry.formats.tables.columns import Column, ReadOptions
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.frames import same_frame
from registry.geodesy.position_system import ETRS89
from registry.imports.benchmarks import IDENTIFIER_SYNONYMS
from registry.imports.checks import refuse
from registry.imports.frames import FRAME_COLUMN
from registry.imports.point_sets import ELLIPSOIDAL_SYNONYMS, GEOID_COLUMN, LEVELLED_SYNONYMS, height_column
from registry.imports.positions import POSITION_COLUMNS, required_positions
from registry.surfaces.grid import Lookup
from registry.wording import listing

CONVERTING: tuple[Kind, ...] = ("height-reference", "geoid", "geoid-correction", "offset")
_DECIMALS = 5
_SEPARATION = (
    height_column("ellipsoidal_height_m", *ELLIPSOIDAL_SYNONYMS),
    height_column("height_m", *LEVELLED_SYNONYMS),
)


@dataclass(frozen=True)
class Conversion:
    points: pd.DataFrame
    """The file's columns that were read, the converted height, and the grid's value and standard error."""
    outside: int
    warnings: list[str]


def convert_file(
    path: Path,
    grid: StoredGrid,
    options: ReadOptions,
    *,
    inverse: bool = False,
    crs: str | None = None,
    lookup: Lookup = "bilinear",
    allow_outside: bool = False,
) -> Conversion:
    """H = h - value for a surface, and new = old + value for an offset. ``inverse`` goes back."""
    table, given, wanted = _read(path, grid, options, inverse)
    latitude, longitude = required_positions(table, crs, ETRS89)
    frame, warnings = table.frame, list(table.warnings)
    value_m = grid.sample(latitude, longitude, lookup)
    outside = frame.index[np.isnan(value_m) & np.isfinite(latitude + longitude)]
    if not allow_outside:
        swapped = pd.Series(np.isfinite(grid.sample(longitude, latitude)), frame.index)
        table.problems.add_rows(
            outside,
            lambda row: (
                f"the point is outside the valid area of {grid.label} ({grid.extent}). "
                + (
                    "Are latitude and longitude swapped?"
                    if swapped[row]
                    else "--allow-outside leaves its height empty"
                )
            ),
        )
    elif len(outside):
        warnings.append(f"{table.name}: rows {listing(outside)} are outside {grid.label}, and get no height.")
    shift_m = value_m
    if grid.kind == "geoid-correction":
        refuse(table, frame["geoid_m"].isna(), "geoid_m is empty")
        shift_m = value_m + frame["geoid_m"]
    if "frame" in table.present and grid.gnss_frame:
        other = frame["frame"].map(lambda name: not same_frame(str(name), str(grid.gnss_frame)))
        refuse(table, other & frame["frame"].notna(), f"{grid.label} is made for the frame {grid.gnss_frame}")
    elif "frame" in table.present:
        warnings.append(f"{grid.label} states no frame, so the column frame was not checked.")
    if "frame" not in table.present or frame["frame"].isna().any():
        warnings += grid.frame_warnings()
    table.problems.raise_if_any()
    if len(empty := frame.index[frame[given].isna()]):
        warnings.append(
            f"{table.name}: rows {listing(empty)} have no {given}, and get the grid's value alone."
        )
    if wanted in table.present:
        warnings.append(
            f"{table.name} has a column {wanted} already. The result has the converted heights in it."
        )
    if grid.kind == "geoid":
        warnings.append(f"{grid.label} is a geoid that is fitted to no height system.")
    sign = 1 if (grid.kind == "offset") != inverse else -1
    computed = {
        wanted: frame[given] + sign * shift_m,
        "surface_m": value_m,
        "surface_sd_m": grid.sd.sample(latitude, longitude) if grid.sd else np.nan,
    }
    kept = [name for name in frame.columns if name in table.present and name != wanted]
    rounded = pd.DataFrame(computed, frame.index).round(_DECIMALS)
    return Conversion(pd.concat([frame[kept], rounded], axis=1), len(outside), warnings)


def _read(path: Path, grid: StoredGrid, options: ReadOptions, inverse: bool) -> tuple[Table, str, str]:
    """The table, its column of heights, and the column to give."""
    heights = _SEPARATION
    if grid.kind == "offset":
        either = ("height", *LEVELLED_SYNONYMS)
        heights = (
            height_column("height_from_m", "old height", *either * (not inverse)),
            height_column("height_to_m", "new height", *either * inverse),
        )
    columns = [
        Column("benchmark", "text", synonyms=IDENTIFIER_SYNONYMS),
        Column("name", "text"),
        *POSITION_COLUMNS,
        *[FRAME_COLUMN] * (grid.kind != "offset"),
    ]
    needs_geoid = grid.kind == "geoid-correction"
    table = read_table(path, [*columns, *[GEOID_COLUMN] * needs_geoid, *heights], options)
    given, wanted = (column.name for column in (heights[::-1] if inverse else heights))
    if given not in table.present:
        turn = f" To convert its {wanted}, {'leave out' if inverse else 'give'} --inverse." * (
            wanted in table.present
        )
        raise RegistryError(
            f"{table.name} has no column {given}.{turn} If it goes by another name, give --column {given}=HEADING."
        )
    if needs_geoid and "geoid_m" not in table.present:
        raise RegistryError(
            f"{grid.label} is a correction to a geoid, so {table.name} needs a column geoid_m."
        )
    return table, given, wanted
