"""Lists of marks with their current heights: those that match some words, and those nearest a position."""

from registry.db.connection import Connection
from registry.serving.site.state import Row, rows

_FOUND = """
SELECT benchmark, matched_by, matched, is_exact,
       ARRAY[ST_XMin(extent), ST_YMin(extent), ST_XMax(extent), ST_YMax(extent)] AS box
FROM api.find_marks(%s, %s)
"""
_MARKS = """
SELECT mark.* FROM unnest(%s::text[]) AS wanted, LATERAL (
    SELECT benchmark, name, status, area, latitude, longitude, position_accuracy_m
    FROM api.benchmark WHERE benchmark = wanted OFFSET 0
) AS mark
"""
_HEIGHTS = """
SELECT height.* FROM unnest(%s::text[]) AS wanted, LATERAL (
    SELECT benchmark, height_system, height_type, epoch, height_m, height_sd_m, quality_class, is_in_doubt
    FROM api.height JOIN api.height_system USING (height_system) WHERE benchmark = wanted OFFSET 0
) AS height
"""
_SYSTEMS = """
SELECT height_system FROM api.height_system
WHERE height_system IN (SELECT height_system FROM api.release WHERE withdrawn_at IS NULL AND has_heights)
ORDER BY height_type = 'ellipsoidal', id DESC
"""


def height_systems(connection: Connection) -> list[str]:
    """Those with a standing release, in the order in which a mark's heights are shown: the newest first."""
    return [name for (name,) in connection.execute(_SYSTEMS)]


def found_marks(connection: Connection, words: str, most: int, system: str | None = None) -> list[Row]:
    return _described(connection, rows(connection, _FOUND, words, most), system)


def nearest_marks(
    connection: Connection, latitude: float, longitude: float, system: str | None, most: int
) -> list[Row]:
    query = "SELECT * FROM api.nearest_marks(%s, %s, %s, %s)"
    return _described(connection, rows(connection, query, latitude, longitude, system, most), system)


def _described(connection: Connection, hits: list[Row], system: str | None) -> list[Row]:
    names, order = [hit["benchmark"] for hit in hits], height_systems(connection)
    marks = {mark["benchmark"]: {**mark, "heights": []} for mark in rows(connection, _MARKS, names)}
    for height in sorted(
        rows(connection, _HEIGHTS, names), key=lambda own: order.index(own["height_system"])
    ):
        if system in (None, height["height_system"]):
            marks[height.pop("benchmark")]["heights"].append(height)
    return [marks[hit["benchmark"]] | hit for hit in hits]
