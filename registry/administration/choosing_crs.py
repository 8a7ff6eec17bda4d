"""Giving an empty registry another CRS, by building it anew."""

from typing import cast

from registry.administration.database import Database
from registry.administration.migrate import apply_revisions, migrating
from registry.administration.queue_schema import queue_sql
from registry.administration.unused import MAKE_WAY, is_in_use
from registry.db.connection import SEARCH_PATH, Connection
from registry.db.crs import registry_crs
from registry.errors import RegistryError
from registry.geodesy.position_system import PositionSystem
from registry.wording import listing

_WHAT_THERE_IS = """
WITH thing (name, rights) AS (
    SELECT oid::regnamespace::text, nspacl FROM pg_namespace
    UNION ALL SELECT oid::regclass::text, relacl FROM pg_class
    WHERE relkind IN ('r', 'v', 'm', 'p', 'f') AND relpersistence <> 't'
    UNION ALL SELECT oid::regprocedure::text, proacl FROM pg_proc
    WHERE pronamespace <> 'pg_catalog'::regnamespace
)
SELECT name FROM thing WHERE name !~ '^pg_'
UNION SELECT format('the right of %s to %s', grantee::regrole, name) FROM thing, aclexplode(rights)
"""


def geographic_code(text: str) -> int:
    """The code of the latitude and longitude in ``EPSG:6318``, or in its 3D twin ``EPSG:6319``."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_epsg(int(text.strip().upper().removeprefix("EPSG:"))).to_2d()
    except (ValueError, CRSError):
        raise RegistryError(f"{text} is not a CRS that EPSG knows. Give one such as EPSG:6318.") from None
    if not crs.is_geographic:
        base = crs.geodetic_crs.to_epsg() if crs.is_projected and crs.geodetic_crs else None
        raise RegistryError(
            f"{text} is {crs.name}, and a registry keeps latitude and longitude."
            + f" Give EPSG:{base}, and import map coordinates with --crs {text}." * bool(base)
        )
    code = crs.to_epsg()
    if (
        not code
        or crs.axis_info[0].unit_name != "degree"
        or (crs.prime_meridian and crs.prime_meridian.longitude)
    ):
        raise RegistryError(f"{text} is {crs.name}, which does not count in degrees from Greenwich.")
    return code


def choose_crs(database: Database, code: int) -> PositionSystem:
    """All or nothing. The CRS that the registry has already can be chosen at any time."""
    with database.connect() as connection:
        present = registry_crs(connection)
        if present.epsg == code:
            return present
        if is_in_use(connection):
            raise RegistryError(
                f"The {database} holds data, so its positions stay in {present.name} (EPSG:{present.epsg}). "
                "For another CRS, start an empty one: set REGISTRY_URL to it, or REGISTRY_HOME to a new folder."
            )
        if not connection.execute("SELECT FROM spatial_ref_sys WHERE srid = %s", [code]).rowcount:
            raise RegistryError(
                f"This server's PostGIS does not know EPSG:{code}. Add it to spatial_ref_sys."
            )
    with migrating(database.connect_unchecked, upgrade=True) as migration:
        connection = cast(Connection, migration.connection.driver_connection)
        before = set(connection.execute(_WHAT_THERE_IS))
        connection.execute(MAKE_WAY.encode())
        apply_revisions(migration, "head", code)
        connection.execute(f"{queue_sql()} {SEARCH_PATH}".encode())
        if lost := before - set(connection.execute(_WHAT_THERE_IS)):
            raise RegistryError(
                f"The CRS was not changed, since that would remove {listing(sorted(name for (name,) in lost), 10)}. "
                "Remove that first, and add it again afterwards."
            )
        return registry_crs(connection)
