"""The one CRS that a registry's positions are in."""

from dataclasses import replace

from registry.db.connection import Connection
from registry.geodesy.position_system import ETRS89, PositionSystem

_HAS_POSITIONS = """
SELECT EXISTS (SELECT FROM core.benchmark_version WHERE latitude IS NOT NULL) OR EXISTS (SELECT FROM core.set_point)
"""


def registry_crs(connection: Connection) -> PositionSystem:
    [(srid, name)] = connection.execute("SELECT srid, name FROM api.crs")
    return PositionSystem(srid, name)


def crs_for_import(connection: Connection) -> PositionSystem:
    """A registry that has positions in ETRS89 may be older than the choice of a CRS, and have them anywhere."""
    system = registry_crs(connection)
    [(has_positions,)] = connection.execute(_HAS_POSITIONS)
    return replace(system, keeps_to_area=system != ETRS89 or not has_positions)
