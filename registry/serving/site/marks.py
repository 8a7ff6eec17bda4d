"""A mark's datasheet, and its photos and sketches."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import RedirectResponse

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.reports.datasheet import datasheet_if_published
from registry.serving.site.listing import found_marks, height_systems, nearest_marks
from registry.serving.site.pages import (
    Form,
    SiteRoute,
    as_json,
    file_headers,
    mark_address,
    page,
    root_of,
    wants_json,
)
from registry.serving.site.state import Row, Site, ThisSite, last_event, rows

router = APIRouter(route_class=SiteRoute, tags=["Site"])

_LONGEST_IDENTIFIER = 1000
_NEIGHBOURS = 3
_SUGGESTED = 10


def _system_in_force(site: Site, connection: Connection, area: str) -> str | None:
    """``api.area`` counts the area's heights, so its answer is kept until something is published."""
    event, known = last_event(connection), site.systems_in_force.get(area)
    if known is None or known[0] != event:
        found = connection.execute("SELECT height_system FROM api.area WHERE area = %s", [area]).fetchone()
        known = site.systems_in_force[area] = event, found[0] if found else None
    return known[1]


def _neighbours(connection: Connection, sheet: Row, system: str | None) -> list[Row]:
    if sheet["latitude"] is None:
        return []
    near = nearest_marks(connection, sheet["latitude"], sheet["longitude"], system, _NEIGHBOURS + 1)
    return [mark for mark in near if mark["benchmark"] != sheet["benchmark"]][:_NEIGHBOURS]


def _sheet_page(request: Request, site: Site, connection: Connection, sheet: Row) -> Response:
    systems = height_systems(connection)
    in_force = (
        _system_in_force(site, connection, sheet["area"]) if sheet["area"] and len(systems) > 1 else None
    )
    sheet["heights"].sort(
        key=lambda own: (own["height_system"] != in_force, systems.index(own["height_system"]))
    )
    sheet["superseded_heights"].sort(key=lambda own: own["published_at"], reverse=True)
    return page(
        request,
        "datasheet.html",
        mark=sheet,
        in_force=in_force,
        neighbours=_neighbours(
            connection, sheet, sheet["heights"][0]["height_system"] if sheet["heights"] else in_force
        ),
        crs=registry_crs(connection).name,
        address=f"{request.url.scheme}://{request.url.netloc}{mark_address(root_of(request), sheet['benchmark'])}",
        now=datetime.now(UTC),
    )


@router.get("/marks/{name:path}")
def datasheet(
    request: Request,
    site: ThisSite,
    name: Annotated[str, Path(max_length=_LONGEST_IDENTIFIER, description="An identifier or an alias.")],
    identifier: Annotated[
        str, Query(max_length=_LONGEST_IDENTIFIER, description="For one that a path cannot hold.")
    ] = "",
    f: Form = None,
) -> Response:
    """The datasheet of a mark. An alias leads to its mark."""
    name = name or identifier
    with site.snapshot() as connection:
        sheet = datasheet_if_published(connection, name)
        if sheet is None:
            if wants_json(request):
                raise HTTPException(404, f"No height is published for {name!r}.")
            return page(
                request, "no_mark.html", 404, name=name, marks=found_marks(connection, name, _SUGGESTED)
            )
        if sheet["benchmark"] != name:
            # Not for good: an alias may be given to another mark.
            return RedirectResponse(mark_address(root_of(request), sheet["benchmark"], f), 302)
        return as_json(sheet) if wants_json(request) else _sheet_page(request, site, connection, sheet)


@router.get("/attachments/{number}")
def attachment(request: Request, site: ThisSite, number: Annotated[int, Path(ge=0, lt=2**31)]) -> Response:
    """A public photo or sketch, by its attachment_id in a datasheet."""
    with site.snapshot() as connection:
        for file in rows(
            connection, "SELECT file_name, media_type FROM api.attachment WHERE id = %s", number
        ):
            # The content of a number never changes, but it may cease to be public.
            tag = {"ETag": f'W/"{number}"'}
            if request.headers.get("if-none-match") == tag["ETag"]:
                return Response(status_code=304, headers=tag)
            [(content,)] = connection.execute("SELECT api.attachment_content(%s)", [number], binary=True)
            kind = file["media_type"]
            # The name's ending decides what opens a saved file, so it must be that of the content.
            name = f"{file['file_name'].rsplit('.', 1)[0]}.{kind.partition('/')[2]}"
            return Response(
                content, media_type=kind, headers=tag | file_headers(name, inline=kind.startswith("image/"))
            )
    raise HTTPException(404, f"There is no public attachment {number}.")
