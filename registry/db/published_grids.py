"""The grid that a name stands for outside a run: the latest for staff, and what is published for a reader."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from psycopg.rows import dict_row

from registry.arrays import Floats
from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.db.grids import StoredGrid, check_kind, from_row, stored_grid, withdrawal_of
from registry.db.surface_doubts import surfaces_in_doubt
from registry.errors import RegistryError
from registry.formats.grids.contents import Kind
from registry.surfaces.grid import Grid, Lookup
from registry.wording import listing

_SEES_ALL = "SELECT has_schema_privilege('core', 'USAGE')"
_PUBLISHED = "SELECT version FROM api.surface WHERE surface = %s AND is_current"
_STANDING = """
SELECT surface AS name, version, kind, sha256, run_id, tide_system, epoch, gnss_tide_system, gnss_epoch, gnss_frame,
       from_height_system, height_system, geographic_epsg, source_epsg, target_epsg,
       areas, is_in_doubt, ARRAY[ST_YMin(geom), ST_XMin(geom), ST_YMax(geom), ST_XMax(geom)] AS corners
FROM api.surface WHERE %s IN (surface, surface || '@' || version) AND withdrawn_at IS NULL ORDER BY id DESC
"""
_NAMES = "SELECT DISTINCT surface FROM api.surface WHERE withdrawn_at IS NULL ORDER BY 1"
_NODES = "SELECT * FROM api.surface_nodes(%s)"
_LOOK_UP = """
SELECT CASE WHEN %s THEN api.surface_sd(%s, north, east) ELSE api.surface_value(%s, north, east) END
FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY AS _ (north, east, place) ORDER BY place
"""


def grid_to_hand_out(
    connection: Connection, name: str, kinds: Collection[Kind] | None = None
) -> tuple[StoredGrid, list[str]]:
    """As ``stored_grid``, with warnings where it is not what readers get. A withdrawn one needs its version named.

    A login that is only a reader gets the published surface.
    """
    if connection.execute(_SEES_ALL).fetchall() != [(True,)]:
        return published_grid(connection, name, kinds)
    grid = stored_grid(connection, name, kinds)
    withdrawal, is_named = withdrawal_of(connection, grid), name == grid.label
    published = next((version for (version,) in connection.execute(_PUBLISHED, [grid.name])), grid.version)
    other = f"The published version is {grid.name}@{published}." * (published != grid.version)
    if withdrawal and not is_named:
        raise RegistryError(
            f"{withdrawal} {other or 'None is published.'} Name the one you want as NAME@VERSION."
        )
    doubts = surfaces_in_doubt(connection, grid.run_id) if grid.run_id else []
    if other and not is_named:
        return grid, [f"This is the latest version, {grid.label}. {other}", *doubts]
    return grid, [withdrawal] if withdrawal else doubts


def published_grid(
    connection: Connection, name: str, kinds: Collection[Kind] | None = None
) -> tuple[StoredGrid, list[str]]:
    """The surface as the functions of ``api`` apply it, and warnings. Any login may read it."""
    releases = connection.cursor(row_factory=dict_row).execute(_STANDING, [name]).fetchall()
    if not releases:
        names = listing(known for (known,) in connection.execute(_NAMES))
        raise RegistryError(
            f"There is no published surface {name!r}. " + (f"There are: {names}." if names else "")
        )
    # A release for some areas leaves the earlier ones standing elsewhere.
    whole = next((place for place, row in enumerate(releases) if row["areas"] is None), len(releases))
    releases = releases[: whole + 1]
    check_kind(releases[0], kinds)
    warnings = [
        f"The surface {row['name']}@{row['version']} was fitted to heights that have since changed or been withdrawn."
        for row in releases
        if row["is_in_doubt"]
    ]
    meaning = {
        key: value for key, value in releases[0].items() if key not in ("areas", "is_in_doubt", "corners")
    }
    if len({row["version"] for row in releases}) > 1:
        warnings.append(f"The version of {name} depends on the place: {'; '.join(map(_where, releases))}.")
    if whole:
        return _in_areas(connection, name, releases, meaning), warnings
    label = f"{meaning['name']}@{meaning['version']}"
    [nodes] = connection.cursor(row_factory=dict_row).execute(_NODES, [label], binary=True)
    return from_row(connection, meaning | nodes), warnings


def _where(release: dict[str, Any]) -> str:
    place = f"in {', '.join(release['areas'])}" if release["areas"] else "elsewhere"
    takes = [
        f"{what} {release[key]}"
        for what, key in (("epoch", "gnss_epoch"), ("tide system", "gnss_tide_system"))
        if release[key]
    ]
    meaning = f" (for ellipsoidal heights of {' and '.join(takes)})" if takes else ""
    return f"{release['name']}@{release['version']} {place}{meaning}"


@dataclass(frozen=True, eq=False)
class _AskedInSql(Grid):
    connection: Connection = field(kw_only=True)
    surface: str = field(kw_only=True)
    of_sd: bool = field(kw_only=True)

    def sample(
        self, latitude: ArrayLike, longitude: ArrayLike, method: Lookup = "bilinear", band: int = 0
    ) -> Floats:
        if method != "bilinear":
            raise RegistryError(
                f"{self.surface} is published by areas, where readers have only bilinear look-up."
            )
        north, east = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        if self.placement:
            north, east = self.placement.positions(north, east)
        known, found = np.isfinite(north + east), np.full(north.shape, np.nan)
        arguments = [self.of_sd, self.surface, self.surface, north[known].tolist(), east[known].tolist()]
        found[known] = np.array(self.connection.execute(_LOOK_UP, arguments).fetchall(), float).ravel()
        return found


@dataclass(frozen=True, eq=False)
class SurfaceInAreas(_AskedInSql, StoredGrid):
    """A surface that is published by areas. Its nodes are not public, so it has only its corners, with no values.

    It asks the database for each look-up, so the connection must stay open.
    """

    has_one_version: bool = field(kw_only=True)

    @property
    def label(self) -> str:
        return super().label if self.has_one_version else self.name


def _in_areas(
    connection: Connection, name: str, releases: list[dict[str, Any]], meaning: dict[str, Any]
) -> SurfaceInAreas:
    if len({(row["geographic_epsg"], row["gnss_frame"]) for row in releases}) > 1:
        versions = listing(f"{row['name']}@{row['version']}" for row in releases)
        raise RegistryError(f"The versions of {name} are in different frames. Name one: {versions}.")
    corners = np.array([row["corners"] for row in releases])
    (south, west), (north, east) = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
    outline = (south, west, north - south, min(east - west, 360), np.full((2, 2), np.nan))
    sd = _AskedInSql(*outline, connection=connection, surface=name, of_sd=True)
    return SurfaceInAreas(
        *outline,
        **meaning,
        sd=sd,
        has_one_version=len({row["version"] for row in releases}) == 1,
        registry=registry_crs(connection),
        connection=connection,
        surface=name,
        of_sd=False,
    )
