"""The map page: empty, with the marks that a search found, or with those nearest a position."""

import re
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pyproj.exceptions import ProjError

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.errors import RegistryError
from registry.geodesy.position_shifts import WGS84, geographic
from registry.serving.site.listing import found_marks, height_systems, nearest_marks
from registry.serving.site.pages import LONGEST_TEXT, Form, SiteRoute, as_json, page, wants_json
from registry.serving.site.state import Row, ThisSite

router = APIRouter(route_class=SiteRoute, tags=["Site"])

Limit = Annotated[int, Query(ge=1, le=100, description="The most marks to give.")]
System = Annotated[
    str,
    Query(
        max_length=LONGEST_TEXT,
        description="Only its heights are given, and only marks usable in it are near.",
    ),
]

_DEGREES = r"([-+]?\d{1,3}(?:[.,]\d+)?)\s*°?\s*"
_POSITION = re.compile(
    rf"{_DEGREES}([NS]?)(?:\s*;\s*|,\s+|\s+|(?<=[NS]),?|(?<=\d),(?=[-+]?\d+\.)){_DEGREES}([EW]?)",
    re.IGNORECASE,
)
_IN_WGS84 = re.compile(r"\s+WGS ?84$", re.IGNORECASE)
_NEAREST = 10


def typed_position(text: str) -> tuple[float, float] | None:
    """Latitude and longitude from ``59.91, 10.75``, ``59,91 10,75`` or ``17.7° S, 179.9° W``."""
    typed = _POSITION.fullmatch(text.replace("−", "-"))
    if not typed or any(
        side and number[0] in "+-" for number, side in (typed.group(1, 2), typed.group(3, 4))
    ):
        return None
    latitude, longitude = (
        float(number.replace(",", ".")) * (-1 if side.upper() in ("S", "W") else 1)
        for number, side in (typed.group(1, 2), typed.group(3, 4))
    )
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else None


def _position(connection: Connection, text: str) -> tuple[float, float] | None:
    """In the registry's CRS. A phone's position ends in WGS 84, which can lie hundreds of metres from an old datum."""
    position = typed_position(_IN_WGS84.sub("", text))
    if not position or not _IN_WGS84.search(text) or (own := registry_crs(connection)).is_geocentric:
        return position
    with suppress(ProjError):
        east, north = own.transformer_from(geographic(WGS84)).transform(*position[::-1], errcheck=True)
        return north, east
    raise RegistryError(f"The position cannot be brought from WGS 84 to {own.name}. Type it in {own.name}.")


def _map_page(request: Request, connection: Connection, **shown: Any) -> Response:
    blank = {"q": "", "system": "", "marks": None, "position": None, "has_more": False}
    crs = registry_crs(connection).name
    return page(request, "map.html", crs=crs, systems=height_systems(connection), **blank | shown)


def _answer(request: Request, connection: Connection, marks: list[Row], **shown: Any) -> Response:
    if wants_json(request):
        listed = [{key: value for key, value in mark.items() if key != "box"} for mark in marks]
        return as_json({"marks": listed, "has_more": shown.get("has_more", False)})
    return _map_page(request, connection, marks=marks, **shown)


def home(request: Request, site: ThisSite) -> Response:
    with site.snapshot() as connection:
        return _map_page(request, connection)


@router.get("/search")
def search(
    request: Request,
    site: ThisSite,
    q: Annotated[str, Query(max_length=LONGEST_TEXT)] = "",
    system: System = "",
    limit: Limit = 20,
    f: Form = None,
) -> Response:
    """Marks by identifier, alias, name or area. A latitude and a longitude give the nearest usable ones."""
    q = q.strip()
    with site.snapshot() as connection:
        if not q and not wants_json(request):
            return _map_page(request, connection, system=system)
        marks, position = found_marks(connection, q, limit + 1, system or None), _position(connection, q)
        # Whole numbers, as in "12 34", may well begin an identifier.
        if position and not any(mark["matched"] == q or not re.search(r"[.,°]", q) for mark in marks):
            marks = nearest_marks(connection, *position, system or None, min(limit, _NEAREST))
            return _answer(request, connection, marks, q=q, system=system, position=position)
        return _answer(request, connection, marks[:limit], q=q, system=system, has_more=len(marks) > limit)


@router.get("/nearest")
def nearest(
    request: Request,
    site: ThisSite,
    latitude: Annotated[float, Query(ge=-90, le=90)],
    longitude: Annotated[float, Query(ge=-180, le=180)],
    system: System = "",
    limit: Limit = _NEAREST,
    f: Form = None,
) -> Response:
    """The nearest usable marks within 100 km."""
    with site.snapshot() as connection:
        marks = nearest_marks(connection, latitude, longitude, system or None, limit)
        q = f"{latitude:.5f}, {longitude:.5f}"
        return _answer(request, connection, marks, q=q, system=system, position=(latitude, longitude))
