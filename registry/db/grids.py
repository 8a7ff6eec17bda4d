"""Grids in the database: loading a version by name, and the row that stores one."""

import hashlib
import re
import struct
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from psycopg.rows import dict_row

from registry.arrays import Floats
from registry.db.connection import Connection
from registry.db.surface_doubts import surfaces_in_doubt
from registry.errors import RegistryError
from registry.formats.grids.contents import Kind
from registry.formats.grids.crs_codes import other_system, vertical_code
from registry.geodesy.frames import is_etrs89
from registry.geodesy.tides import TideSystem
from registry.surfaces.grid import Grid
from registry.wording import listing

NODE_COLUMNS = ("nodes", "sd_nodes")
_VERSIONED = re.compile(r"(.*)@([0-9]{1,9})", re.DOTALL)
_PUBLISHED = "SELECT version FROM api.surface WHERE surface = %s AND is_current"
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

    @property
    def label(self) -> str:
        """The words that name exactly this version."""
        return f"{self.name}@{self.version}"

    def frame_warnings(self) -> list[str]:
        """For those who may take the surface to be made for ETRS89."""
        if self.gnss_frame is None or is_etrs89(self.gnss_frame):
            return []
        return [
            f"{self.label} takes ellipsoidal heights in {self.gnss_frame}. Those in ETRS89 come out wrong."
        ]

    def system_other_than(self, name: str | None) -> str | None:
        """The height system that the grid leads to, if EPSG shows that it is not the one of this name."""
        return other_system(self.target_epsg or vertical_code(self.height_system), name)


def stored_grid(connection: Connection, name: str, kinds: Collection[Kind] | None = None) -> StoredGrid:
    """The latest version, or that of ``NAME@VERSION``, outside any run."""
    return read_version(connection, find_version(connection, name, None), kinds)


def grid_to_hand_out(
    connection: Connection, name: str, kinds: Collection[Kind] | None = None
) -> tuple[StoredGrid, list[str]]:
    """As ``stored_grid``, with warnings where it is not what readers get. A withdrawn one needs its version named."""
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
    if kinds is not None and row["kind"] not in kinds:
        raise RegistryError(
            f"The grid {row['name']} is of the kind {row['kind']}. Here it must be {' or '.join(kinds)}."
        )
    south, west, dlat, dlon = (row.pop(key) for key in ("south", "west", "dlat", "dlon"))
    shape = (-1, row.pop("rows"), row.pop("columns"))
    values, sd = (row.pop(key) for key in NODE_COLUMNS)
    del row["grid_id"], row["revision"]
    row["sd"] = sd and Grid(south, west, dlat, dlon, decode_nodes(sd).reshape(shape))
    grid = StoredGrid(south, west, dlat, dlon, decode_nodes(values).reshape(shape), **row)
    if checksum(grid) != used["sha256"]:
        raise RegistryError(f"The grid {grid.label} does not match its checksum. Restore the database.")
    return grid
