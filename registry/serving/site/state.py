"""What all requests to the site share: its look, and a reader's connections."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any

import anyio
import psycopg
from fastapi import Depends, HTTPException, Request, Response
from psycopg.rows import dict_row
from psycopg_pool import ConnectionPool

from registry.db.connection import SESSION_SETTINGS, Connection
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.serving.pool import POOL_OPTIONS

Row = dict[str, Any]

_TIMEOUT_S = 10
_LONG_AT_ONCE, _LONG_WAITING = 2, 40
_TILE_ADDRESS = re.compile(r"(https?://[\w.-]+(?::\d+)?|)/(?!/)[^\s\\]*", re.ASCII)


@dataclass(frozen=True)
class Look:
    title: str
    background: str | None = None
    background_credit: str = ""

    def __post_init__(self) -> None:
        address = self.background
        if address is not None and not (
            _TILE_ADDRESS.fullmatch(address) and all(part in address for part in ("{z}", "{x}", "{y}"))
        ):
            raise RegistryError(
                f"--background {address} is no address of tiles. "
                "Give one such as https://tiles.example.org/topo/{z}/{x}/{y}.png"
            )

    @property
    def background_origin(self) -> str:
        """The one other host that a page may ask, if any."""
        address = _TILE_ADDRESS.fullmatch(self.background or "")
        return address[1] if address else ""


def _configure(connection: Connection) -> None:
    # A look-up takes longer to plan than to run, and its plan is the same for every mark.
    connection.execute(
        f"{SESSION_SETTINGS}; SET timezone = 'UTC'; SET statement_timeout = '{_TIMEOUT_S}s'; "
        "SET plan_cache_mode = force_generic_plan"
    )
    connection.prepare_threshold = 0
    connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
    connection.read_only = True


@dataclass
class KeptBounds:
    box: list[float] | None = None
    event: int | None = None
    good_until: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


class Site:
    def __init__(self, url: str, look: Look) -> None:
        self.look = look
        self.bounds = KeptBounds()
        self.systems_in_force: dict[str, tuple[int, str | None]] = {}
        """By area, with the event after which it was looked up."""
        self.grids: dict[tuple[int, str], tuple[StoredGrid, list[str]]] = {}
        """The surfaces last asked for, by event and name."""
        self._long_work = anyio.CapacityLimiter(_LONG_AT_ONCE)
        self.connections: ConnectionPool[Connection] = ConnectionPool(
            url, configure=_configure, check=ConnectionPool.check_connection, **POOL_OPTIONS
        )

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """All that a page shows is of one moment."""
        with self.connections.connection() as connection, connection.transaction():
            yield connection

    async def in_turn(self, work: Callable[[], Response]) -> Response:
        """Conversions and downloads take turns, so that they leave connections and threads for the datasheets."""
        if self._long_work.statistics().tasks_waiting >= _LONG_WAITING:
            raise HTTPException(
                503, "Too many conversions and downloads are under way. Try again in a minute."
            )
        return await anyio.to_thread.run_sync(work, limiter=self._long_work)


def rows(connection: Connection, query: str, *parameters: object) -> list[Row]:
    return connection.cursor(row_factory=dict_row).execute(query, parameters).fetchall()


def last_event(connection: Connection) -> int:
    """It rises with each change to what is published."""
    [(event,)] = connection.execute("SELECT coalesce(max(event), 0) FROM api.event")
    return int(event)


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


ThisSite = Annotated[Site, Depends(_site)]
