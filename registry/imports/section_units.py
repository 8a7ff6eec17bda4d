"""Slips of unit that show within a table of observations: in slopes, in weights, and against positions.

What cannot be true is refused. What is only unusual gives a warning.
"""

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.db import bulk
from registry.db.connection import Connection
from registry.formats.tables.reader import Table
from registry.geodesy.geocentric import geocentric_to_local, to_geocentric, to_geodetic
from registry.geodesy.sections import M_PER_KM
from registry.imports.checks import doubt, refuse

_STAFF_LENGTH_M = 5.0
"""A single set-up can climb this much over next to no distance."""
_STEEP_ROAD = 0.25
_STEEP_SECTION = 0.08
_SHORT_SECTION_M = 10.0
_SHORTEST_TIE_M = 3.0
_LONG_SECTION_KM = 50.0
_LONG_LINE_KM = 300.0
_POOR_SD_M = 0.3
"""For one kilometre: a hundred times worse than the lowest order of levelling."""
_THOUSANDFOLD = (300.0, 3000.0)
"""A ratio of 1000, allowing for roads that wind and positions that are rough."""
_UNSTATED_ACCURACY_M = 100.0
_POSITIONS = """
SELECT benchmark_id, latitude, longitude, position_accuracy_m FROM core.benchmark_version
WHERE closed_revision IS NULL AND latitude IS NOT NULL AND benchmark_id BETWEEN %s AND %s
"""


def check_units(connection: Connection, table: Table, rows: pd.DataFrame) -> None:
    """``rows`` is the table in the columns of ``core.observation``."""
    distance_m = rows["distance_m"].to_numpy()
    # A fjord crossing is not part of the levelled distance.
    way_m = distance_m + rows["crossing_m"].fillna(0).to_numpy()
    _check_slopes(table, rows, way_m)
    _check_sizes(table, rows, way_m)
    _check_standard_errors(table, rows, distance_m)
    if not np.isnan(distance_m).all():
        check_distances(connection, table, rows, way_m)


def _median(values: Floats) -> float:
    given = values[~np.isnan(values)]
    return float(np.median(given)) if len(given) else np.nan


def _look_like_km(distance_m: Floats) -> bool:
    """Ties of a few metres beside sections of a hundred are no slip: as kilometres, those would be too long."""
    median_m = _median(distance_m)
    if not median_m < _SHORT_SECTION_M:
        return False
    return not (median_m >= _SHORTEST_TIE_M and _LONG_SECTION_KM <= np.nanmax(distance_m) < 100 * median_m)


def _check_slopes(table: Table, rows: pd.DataFrame, distance_m: Floats) -> None:
    climb_m = np.abs(rows["dh_m"].fillna(rows["dc_gpu"]).fillna(rows["forward_m"]).to_numpy())
    question = "Is the difference in mm, or the distance in km?"
    refuse(
        table,
        climb_m > np.maximum(distance_m, _STAFF_LENGTH_M),
        f"the difference is larger than the distance. {question} In a shaft, give sd_m and no distance",
    )
    if _median(slope := climb_m / distance_m) > _STEEP_ROAD:
        doubt(table, slope > _STEEP_ROAD, f"the slope is over {_STEEP_ROAD:.0%}. {question}")


def _check_sizes(table: Table, rows: pd.DataFrame, distance_m: Floats) -> None:
    """A value that is out of size with its column is refused if the section that it makes is unlikely too."""
    for (name, size), numbers in table.out_of_size.items():
        climb_m = np.abs(rows["dh_m"].fillna(rows["dc_gpu"]).fillna(rows["forward_m"]).to_numpy())
        is_steep = climb_m > _STEEP_SECTION * distance_m
        if (name, size) == ("distance_km", "larger"):
            unlikely, slip = np.ones(len(rows), dtype=bool), "in metres"
        elif name in ("dh_m", "forward_m", "back_m") or (name, size) == ("distance_m", "smaller"):
            unlikely, slip = is_steep, "in km" if name == "distance_m" else "in mm"
        else:
            continue
        cause = f"{name} is far {size} than the rest. Is it {slip}? If it is right, write its unit after it"
        refuse(table, unlikely & rows.index.isin(numbers), cause)


def _check_standard_errors(table: Table, rows: pd.DataFrame, distance_m: Floats) -> None:
    sd = rows["sd_m"].fillna(rows["sd_gpu"]).to_numpy() / np.sqrt(np.fmax(distance_m / M_PER_KM, 1.0))
    cause = f"the standard error is over {_POOR_SD_M:g} m for a kilometre. Is it in mm? Then head it sd_mm"
    # A few such rows are observations weighted down on purpose, and with no distances all may be unit weights.
    if len(rows) > 1 and _median(np.where(np.isnan(distance_m), np.nan, sd)) > _POOR_SD_M:
        refuse(table, sd > _POOR_SD_M, cause)
    else:
        doubt(table, sd > _POOR_SD_M, cause)


def check_vectors(connection: Connection, table: Table, rows: pd.DataFrame, vector_m: Floats) -> None:
    """A vector that is turned round, in feet, or in north, east and up, does not lead to its end."""
    if np.isnan(vector_m).all():
        return
    start_m, end_m, error_m = _ends_m(connection, rows)
    latitude, longitude, _ = to_geodetic(end_m)
    north_m, east_m, up_m = geocentric_to_local(latitude, longitude, start_m + vector_m - end_m).T
    length_m = np.linalg.norm(vector_m, axis=1)
    # The ends are taken on the ellipsoid, where they are up to a thousandth nearer each other.
    is_astray = np.hypot(north_m, east_m) > 3 * error_m + 0.01 * length_m
    cause = (
        "the vector does not lead from the position of the one benchmark to that of the other. It must be geocentric, "
        "in metres, and to minus from. If it is, mend the position or give its position_accuracy_m"
    )
    refuse(table, is_astray | (np.abs(up_m) > 9000), cause)


def _chords_m(connection: Connection, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The straight distance between the ends of each row, and how far off it may be. NaN without positions."""
    start_m, end_m, error_m = _ends_m(connection, rows)
    return np.linalg.norm(end_m - start_m, axis=1), error_m


def _ends_m(connection: Connection, rows: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    ends = rows[["from_id", "to_id"]].to_numpy().T
    known = bulk.read(connection, _POSITIONS, [int(ends.min()), int(ends.max())])
    if known.empty:
        nowhere = np.full((len(rows), 3), np.nan)
        return nowhere, nowhere, nowhere[:, 0]
    xyz_m = to_geocentric(known["latitude"].to_numpy(), known["longitude"].to_numpy(), np.zeros(len(known)))
    accuracy_m = known["position_accuracy_m"].fillna(_UNSTATED_ACCURACY_M).to_numpy()
    start, end = (pd.Index(known["benchmark_id"]).get_indexer(ids) for ids in ends)
    xyz_m = np.vstack([xyz_m, np.full(3, np.nan)])
    return xyz_m[start], xyz_m[end], accuracy_m[start] + accuracy_m[end]


def check_distances(connection: Connection, table: Table, rows: pd.DataFrame, distance_m: Floats) -> None:
    """Against the positions of each row's ``from_id`` and ``to_id``."""
    chord_m, error_m = _chords_m(connection, rows)
    in_km = table.frame.reindex(columns=["distance_km"])["distance_km"].notna().to_numpy()
    ratio = distance_m / np.where(chord_m > error_m, chord_m, np.nan)
    low, high = _THOUSANDFOLD
    if low < 1 / _median(ratio[~in_km]) < high and _median(distance_m) < _LONG_LINE_KM:
        cause = "distance_m is about a thousandth of the way between the benchmarks. Is it in km?"
        refuse(table, ratio < 1 / low, f"{cause} Then head it distance_km")
    elif low < _median(ratio[in_km]) < high:
        cause = "distance_km is about a thousand times the way between the benchmarks. Is it in metres?"
        refuse(table, ratio > low, f"{cause} Then head it distance_m")
    elif not np.isnan(ratio).all():
        cause = "the distance is far shorter than the straight line between the benchmarks"
        doubt(table, distance_m < (chord_m - 3 * error_m) / 2, f"{cause}. Is a name or a position wrong?")
    elif _look_like_km(distance_m[~in_km]):
        doubt(table, distance_m < _SHORT_SECTION_M, f"distance_m is under {_SHORT_SECTION_M:g}. Is it in km?")
    elif _median(distance_m[in_km]) > _LONG_LINE_KM * M_PER_KM:
        long = distance_m > _LONG_LINE_KM * M_PER_KM
        doubt(table, long, f"distance_km is over {_LONG_LINE_KM:g}. Is it in metres?")
