"""Positions in a table: degrees in ETRS89, or map coordinates in a system that the user names."""

from dataclasses import replace

import numpy as np

from registry.arrays import Booleans, Floats
from registry.errors import Problems, RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table
from registry.imports.checks import doubt, refuse

POSITION_COLUMNS = (
    Column("latitude", "latitude"),
    Column("longitude", "longitude"),
    Column("north_m", synonyms=("utm north",)),
    Column("east_m", synonyms=("utm east",)),
    Column("x_m"),
    Column("y_m"),
)
_DEGREES, _METRES = ("latitude", "longitude"), ("north_m", "east_m")
_EUROPE = (27.0, 85.0, -35.0, 45.0)
"""South, north, west and east, in degrees: from the Canaries to Svalbard, and the Azores to Turkey."""
# Norway uses UTM zone 32 as far east as 31°, so a system's stated area is a loose guide.
_MARGIN_LATITUDE, _MARGIN_LONGITUDE = 10.0, 25.0
_SAMPLE, _UNRELATED = 1000, 20


def positions(table: Table, crs: str | None) -> tuple[Floats, Floats] | None:
    """ETRS89 latitude and longitude for each row, NaN where it has none. None if the table has no such columns."""
    pairs = [pair for pair in (_DEGREES, _METRES) if table.present & set(pair)]
    if not pairs:
        return _from_x_and_y(table, crs) if {"x_m", "y_m"} <= table.present else None
    if unread := sorted({"x_m", "y_m"} & table.present):
        table.warnings.append(
            f"{table.name}: {' and '.join(unread)} gave no position, since other columns do."
        )
    if len(pairs) == 2:
        raise RegistryError(f"{table.name} has both latitude, longitude and north_m, east_m. Keep one pair.")
    [pair] = pairs
    if lacking := set(pair) - table.present:
        raise RegistryError(
            f"{table.name} has no column {lacking.pop()}. A position needs {pair[0]} and {pair[1]}."
        )
    north, east = (table.frame[name].to_numpy() for name in pair)
    half = table.frame.index[np.isnan(north) != np.isnan(east)].difference(list(table.bad_rows))
    table.problems.add_rows(half, f"a position needs both {pair[0]} and {pair[1]}")
    if crs is None and pair == _METRES:
        raise RegistryError(
            f"{table.name} has north_m and east_m. Name their system, as in --crs EPSG:25832."
        )
    if pair == _DEGREES:
        _check_degrees(table, north, east, system_is_named=crs is not None)
    return (north, east) if crs is None else _transformed(table, north, east, crs, projected=pair == _METRES)


def _from_x_and_y(table: Table, crs: str | None) -> tuple[Floats, Floats]:
    """X is north to a surveyor and east to a GIS. It is read only where one order alone falls in the system's area."""
    choice = "--column north_m=HEADING --column east_m=HEADING"
    if crs is None:
        raise RegistryError(
            f"{table.name} has X and Y. Name their system, as in --crs EPSG:25832, or if they are degrees, give "
            "--column latitude=HEADING --column longitude=HEADING."
        )
    x, y = table.frame["x_m"].to_numpy(), table.frame["y_m"].to_numpy()
    refuse(table, np.isnan(x) != np.isnan(y), "a position needs both X and Y")
    fitting: dict[str, tuple[Floats, Floats]] = {}
    for north, order in (("X", (x, y)), ("Y", (y, x))):
        trial = replace(table, problems=Problems(table.name))
        found = _transformed(trial, *order, crs, projected=True)
        fitting |= {} if trial.problems else {north: found}
    if len(fitting) != 1:
        finding = "either could be north" if fitting else "in neither order do all lie in its area"
        raise RegistryError(
            f"{table.name} has X and Y, and in {crs} {finding}. Say which is which: {choice}."
        )
    [(north, found)] = fitting.items()
    table.warnings.append(f"{table.name}: {north} was read as north, since only that order fits {crs}.")
    return found


def required_positions(table: Table, crs: str | None) -> tuple[Floats, Floats]:
    """As ``positions``, where a row without one is a problem."""
    found = positions(table, crs)
    if found is None:
        raise RegistryError(f"{table.name} needs the columns latitude and longitude, or north_m and east_m.")
    refuse(
        table,
        table.frame[[column.name for column in POSITION_COLUMNS]].isna().all(axis=1),
        "it has no position",
    )
    return found


def look_swapped(latitude: Floats, longitude: Floats) -> Booleans:
    """The positions that lie outside Europe, where ETRS89 has no meaning, and would lie inside if swapped."""

    def in_europe(north: Floats, east: Floats) -> Booleans:
        south, far_north, west, far_east = _EUROPE
        return (south <= north) & (north <= far_north) & (west <= east) & (east <= far_east)

    return ~in_europe(latitude, longitude) & in_europe(longitude, latitude)


def _look_packed(degrees: Floats) -> bool:
    """DD.MMSS has no 60 to 99 in either pair of decimals. Twenty unrelated seconds pass once in 27,000 files."""
    minutes, seconds = np.divmod(np.floor((np.abs(degrees[~np.isnan(degrees)]) * 1e4).round(6)), 100)
    is_possible = (minutes % 100 < 60).all() and (seconds < 60).all()
    return bool(is_possible and len(set(minutes)) >= _UNRELATED and len(set(seconds)) >= _UNRELATED)


def _check_degrees(table: Table, latitude: Floats, longitude: Floats, *, system_is_named: bool) -> None:
    swapped = look_swapped(latitude, longitude)
    cause = "the position is outside Europe, and would be inside with latitude and longitude swapped"
    # A European network may have a few stations abroad.
    if system_is_named or 2 * swapped.sum() <= (~np.isnan(latitude)).sum():
        doubt(table, swapped, cause)
    else:
        refuse(table, swapped, f"{cause}. Swap the headings or, if it is right, give --crs EPSG:4326")
    if _look_packed(np.concatenate([latitude[:_SAMPLE], longitude[:_SAMPLE]])):
        table.warnings.append(
            f"{table.name}: the positions were read as decimal degrees, but all could be minutes and seconds, as "
            "59.5436 is for 59°54′36″. If they are, write them as 59 54 36."
        )
    doubt(table, (latitude == 0) & (longitude == 0), "the position is 0, 0. Leave it empty if it is unknown")


def _transformed(
    table: Table, north: Floats, east: Floats, crs: str, *, projected: bool
) -> tuple[Floats, Floats]:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        source = CRS.from_user_input(crs).to_2d()
        transformer = Transformer.from_crs(source, "EPSG:4258", always_xy=True, allow_ballpark=False)
    except ProjError:
        raise RegistryError(f"--crs {crs} is not a system with a known transformation to ETRS89.") from None
    unit = "metre" if projected else "degree"
    if source.is_geocentric or source.axis_info[0].unit_name != unit:
        raise RegistryError(f"{table.name} has positions in {unit}s, which is not what {source.name} uses.")
    longitude, latitude = transformer.transform(east, north)
    area = source.area_of_use
    west, south, far_east, far_north = area.bounds if area and area.west < area.east else (-180, -90, 180, 90)
    near = (np.abs(latitude - (south + far_north) / 2) <= (far_north - south) / 2 + _MARGIN_LATITUDE) & (
        np.abs(longitude - (west + far_east) / 2) <= (far_east - west) / 2 + _MARGIN_LONGITUDE
    )
    table.problems.add_rows(
        table.frame.index[~near & ~np.isnan(north + east)],
        f"the position is far outside the area of {source.name}. Are north and east swapped?",
    )
    return latitude, longitude
