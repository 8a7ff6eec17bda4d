"""Grids in the database: loading a version by name, and the row that stores one."""

import hashlib
import re
import struct
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from psycopg.rows import dict_row

from registry.arrays import Floats
from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.errors import RegistryError
from registry.formats.grids.contents import TAKING_GNSS, Kind
from registry.formats.grids.crs_codes import other_system, vertical_code
from registry.formats.grids.stated_crs import crs_of_code
from registry.geodesy.frame_names import same_but_for_epoch
from registry.geodesy.position_shifts import WGS84, Shift, geographic, position_shift
from registry.geodesy.position_system import ETRS89, PositionSystem
from registry.geodesy.tides import TideSystem
from registry.surfaces.grid import Grid, Placement
from registry.wording import listing

if TYPE_CHECKING:
    from pyproj import CRS

NODE_COLUMNS = ("nodes", "sd_nodes")
_VERSIONED = re.compile(r"(.*)@([0-9]{1,9})", re.DOTALL)
_WITHDRAWN = """
SELECT withdrawal_reason FROM (
    SELECT * FROM api.surface WHERE surface = %(name)s AND version = %(version)s
    ORDER BY withdrawn_at DESC NULLS FIRST LIMIT 1
) AS latest WHERE withdrawn_at IS NOT NULL
"""


@dataclass(frozen=True, eq=False)
class StoredGrid(Grid):
    """One version of a grid. Heights are in m and rates in mm/yr; velocities are north, east, up."""

    name: str
    version: int
    kind: Kind
    sha256: str
    run_id: int | None
    sd: Grid | None
    tide_system: TideSystem | None
    epoch: float | None
    gnss_tide_system: TideSystem | None
    gnss_epoch: float | None
    gnss_frame: str | None
    from_height_system: str | None
    height_system: str | None
    geographic_epsg: int | None
    source_epsg: int | None
    target_epsg: int | None
    rate_type: str | None = None
    """Of an uplift grid: apparent or absolute. None is levelled."""
    registry: PositionSystem = ETRS89
    """The CRS of the registry that holds it."""

    @property
    def label(self) -> str:
        """The words that name exactly this version."""
        return f"{self.name}@{self.version}"

    @property
    def crs(self) -> "CRS":
        """The system of its nodes: the one that it states, or else the registry's."""
        try:
            return crs_of_code(self.geographic_epsg or self.registry.epsg)
        except RegistryError as error:
            raise RegistryError(
                f"The grid {self.label} cannot be placed. {error} Import it again with --crs."
            ) from None

    @property
    def frame(self) -> str | None:
        """The frame of the ellipsoidal heights that it takes, if that is known.

        Release 0001 stored a file's CRS without naming its frame. EPSG:4326 is what programs write when they know none.
        """
        if self.gnss_frame or self.kind not in TAKING_GNSS:
            return self.gnss_frame
        return None if self.geographic_epsg in (None, WGS84, self.registry.epsg) else str(self.crs.name)

    @property
    def is_in_other_frame(self) -> bool:
        """Whether it takes heights in another frame than the registry's."""
        return self.frame is not None and not same_but_for_epoch(self.frame, self.registry.name)

    def frame_warnings(self) -> list[str]:
        """For those who may take the surface to be made for the registry's CRS."""
        words = f"{self.label} takes ellipsoidal heights in {self.frame}."
        return [f"{words} Those in {self.registry.name} come out wrong."] * self.is_in_other_frame

    def shift_from_registry(self) -> Shift | None:
        """What takes the registry's positions to those of its nodes, if they differ."""
        if self.geographic_epsg in (None, self.registry.epsg):
            return None
        try:
            return position_shift(geographic(self.registry.epsg), self.crs, self.area)
        except RegistryError as error:
            raise RegistryError(
                f"The grid {self.label} ({self.extent}) cannot be looked up at the registry's positions. {error}"
            ) from None

    def placed(self, shift: Placement | None) -> Self:
        """To be asked about the positions that ``shift`` starts from."""
        return replace(self, placement=shift, sd=self.sd and replace(self.sd, placement=shift))

    def system_other_than(self, name: str | None) -> str | None:
        """The height system that the grid leads to, if EPSG shows that it is not the one of this name."""
        return other_system(self.target_epsg or vertical_code(self.height_system), name)


def stored_grid(connection: Connection, name: str, kinds: Collection[Kind] | None = None) -> StoredGrid:
    """The latest version, or that of ``NAME@VERSION``, outside any run."""
    return read_version(connection, find_version(connection, name, None), kinds)


def withdrawal_of(connection: Connection, grid: StoredGrid) -> str | None:
    for (reason,) in connection.execute(_WITHDRAWN, {"name": grid.name, "version": grid.version}):
        return f"The surface {grid.label} is withdrawn ({reason})."
    return None


def grid_row(name: str, kind: Kind, grid: Grid, sd: Grid | None = None, **known: Any) -> pd.DataFrame:
    """A job that gives this as its table ``run_grid`` stores the next version of the name.

    ``known`` may hold the fields of ``StoredGrid`` from ``tide_system`` on.
    """
    lattice = {key: getattr(grid, key) for key in ("south", "west", "dlat", "dlon", "rows", "columns")}
    nodes = {"nodes": _encode(grid), "sd_nodes": sd and _encode(sd)}
    return pd.DataFrame([{"name": checked_name(name), "kind": kind, **lattice, **known, **nodes}])


def checked_name(name: str) -> str:
    if not name.strip() or name != name.strip() or "@" in name:
        raise RegistryError(
            f"{name!r} cannot name a grid. A name has no blanks at its ends, and no @, which marks a version."
        )
    return name


def check_next_version(connection: Connection, name: str, kind: Kind) -> None:
    """Refuse before the work what the database would refuse after it."""
    query = "SELECT kind FROM core.grid WHERE name = %s AND kind <> %s"
    for (other,) in connection.execute(query, [checked_name(name), kind]):
        raise RegistryError(
            f"The grid {name} is of the kind {other}, and this one is of the kind {kind}. Give it another name."
        )


def checksum(grid: Grid) -> str:
    """What ``core.number_grid`` computes."""
    lattice = struct.pack(">4d2i", grid.south, grid.west, grid.dlat, grid.dlon, grid.rows, grid.columns)
    return hashlib.sha256(lattice + _encode(grid)).hexdigest()


def decode_nodes(nodes: bytes) -> Floats:
    return np.frombuffer(nodes, ">f8").astype(np.float64)


def _encode(grid: Grid) -> bytes:
    # NaN has many bit patterns, and a checksum needs one.
    return bytes(np.where(np.isnan(grid.values), np.nan, grid.values).astype(">f8").tobytes())


def find_version(connection: Connection, name: str, revision: int | None) -> dict[str, Any]:
    versioned = _VERSIONED.fullmatch(name)
    bare, version = (versioned[1], int(versioned[2])) if versioned else (name, None)
    versions = connection.execute(
        "SELECT version, revision, sha256 FROM core.grid WHERE name = %s ORDER BY version DESC", [bare]
    ).fetchall()
    if not versions:
        names = [known for (known,) in connection.execute("SELECT DISTINCT name FROM core.grid ORDER BY 1")]
        raise RegistryError(
            f"There is no grid {bare!r}. "
            + (f"There are: {listing(names)}. " if names else "")
            + "Add one with: registry import grid FILE --name NAME --kind KIND"
        )
    for number, since, sha256 in versions:
        if number == version or (version is None and (revision is None or since <= revision)):
            return {"name": bare, "version": number, "sha256": sha256}
    if versioned:
        raise RegistryError(f"The grid {bare} has no version {version}. Its latest is {versions[0][0]}.")
    raise RegistryError(
        f"The grid {bare} did not exist in revision {revision}. To use a later one, name it: {bare}@{versions[0][0]}"
    )


def read_version(connection: Connection, used: dict[str, Any], kinds: Collection[Kind] | None) -> StoredGrid:
    query = "SELECT * FROM core.grid_contents WHERE name = %(name)s AND version = %(version)s"
    [row] = connection.cursor(row_factory=dict_row).execute(query, used, binary=True)
    check_kind(row, kinds)
    del row["grid_id"], row["revision"]
    return from_row(connection, row | {"sha256": used["sha256"]})


def check_kind(row: dict[str, Any], kinds: Collection[Kind] | None) -> None:
    if kinds is not None and row["kind"] not in kinds:
        raise RegistryError(
            f"The grid {row['name']} is of the kind {row['kind']}. Here it must be {' or '.join(kinds)}."
        )


def from_row(connection: Connection, row: dict[str, Any]) -> StoredGrid:
    """The grid of a row that has the columns of ``core.grid_contents``."""
    south, west, dlat, dlon = (row.pop(key) for key in ("south", "west", "dlat", "dlon"))
    shape = (-1, row.pop("rows"), row.pop("columns"))
    values, sd = (row.pop(key) for key in NODE_COLUMNS)
    row["registry"] = registry_crs(connection)
    row["sd"] = sd and Grid(south, west, dlat, dlon, decode_nodes(sd).reshape(shape))
    grid = StoredGrid(south, west, dlat, dlon, decode_nodes(values).reshape(shape), **row)
    if checksum(grid) != grid.sha256:
        raise RegistryError(f"The grid {grid.label} does not match its checksum. Restore the database.")
    return grid
