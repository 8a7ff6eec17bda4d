"""Converting heights. One point is a list of one row, and both go the way of a file in ``registry convert``."""

import io
import re
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, model_validator

from registry.db.connection import Connection
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.exports.conversion import Conversion, convert_file
from registry.formats.tables.columns import ReadOptions
from registry.formats.tables.writer import frame_rows, write_csv
from registry.geodesy.position_shifts import parsed_crs
from registry.json_values import plain
from registry.serving.site.pages import (
    LONGEST_TEXT,
    SiteRoute,
    as_json,
    file_headers,
    is_browser,
    page,
    wants_json,
)
from registry.serving.site.state import Row, Site, ThisSite
from registry.serving.site.surfaces import kept_grid, standing_surfaces

router = APIRouter(route_class=SiteRoute, tags=["Site"])

MOST_POINTS = 10_000
MOST_BYTES = 1_000_000
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_FIELDS = {
    "--crs": ("crs", "“Coordinate system”"),
    "--gnss-frame": ("gnss_frame", "“Frame”"),
    "--gnss-epoch": ("gnss_epoch", "“Epoch”"),
    "--inverse": ("inverse", "“The other way”"),
    "--allow-outside": ("allow_outside", "“Allow points outside”"),
    "--decimal": ("decimal", "“Decimal mark”"),
    "--header": ("columns", "“Columns”"),
}
"""The flags that a message may advise, as a parameter and as a field of the page."""

Short = Annotated[str, Field(max_length=40)]


class Settings(BaseModel):
    """Those that `registry convert` has too are named as its flags."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    surface: str = Field("", max_length=LONGEST_TEXT, description="A published surface, or NAME@VERSION.")
    inverse: bool = False
    crs: Short = Field("", description="EPSG:CODE of the positions, if not the surface's in degrees.")
    gnss_frame: Short = ""
    gnss_epoch: float | None = None
    f: Literal["html", "json", "csv"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends the fields that were left empty."""
        return {name: value for name, value in given.items() if value != ""}


class Point(Settings):
    north: Short = Field("", description="The latitude, or the northing in a projected crs.")
    east: Short = Field("", description="The longitude, or the easting.")
    height_m: Short = ""


class Points(Settings):
    columns: Literal["headed", "north-east-height", "name-north-east-height"] = "headed"
    decimal: Literal["point", "comma"] | None = None
    allow_outside: bool = False


def _crs(text: str) -> str | None:
    """Only a code: one of PROJ's own strings could name a file on the server."""
    if code := re.fullmatch(r"\s*(?:EPSG:)?\s*([0-9]{4,6})\s*", text, re.IGNORECASE):
        return f"EPSG:{code[1]}"
    if text:
        raise RegistryError(f"--crs takes an EPSG code, such as EPSG:25832, and not {text!r}.")
    return None


def _unit_m(crs: str) -> float:
    return float(parsed_crs(crs).axis_info[0].unit_conversion_factor)


def _height_columns(grid: StoredGrid, inverse: bool) -> tuple[str, str]:
    """The one that is given, and the one that is wanted."""
    old, new = (
        ("height_from_m", "height_to_m") if grid.kind == "offset" else ("ellipsoidal_height_m", "height_m")
    )
    return (new, old) if inverse else (old, new)


def _converted(grid: StoredGrid, asked: Point | Points, text: str) -> Conversion:
    crs = _crs(asked.crs)
    position = ("northing", "easting") if crs and parsed_crs(crs).is_projected else ("latitude", "longitude")
    header: tuple[str, ...] = (*position, _height_columns(grid, asked.inverse)[0])
    if isinstance(asked, Point):
        cells = [
            cell.strip().replace(",", ".").replace("−", "-")
            for cell in (asked.north, asked.east, asked.height_m)
        ]
        if not all(cells):
            raise RegistryError("A point needs north, east and height_m.")
        table = io.StringIO()
        write_csv(table, header, [cells])
        name, text, options = "The point", table.getvalue(), ReadOptions(decimal="point")
    else:
        if crs and asked.columns != "headed" and parsed_crs(crs).is_projected and _unit_m(crs) != 1:
            raise RegistryError(
                f"{parsed_crs(crs).name} is not in metres, and the heights state no unit. "
                "Name the columns in a first line, with the unit in the heading of the heights."
            )
        header = ("benchmark",) * asked.columns.startswith("name") + header
        name, options = (
            "The list",
            ReadOptions(decimal=asked.decimal, header=header * (asked.columns != "headed")),
        )
    if _CONTROL.search(text):
        raise RegistryError(f"{name} is not plain text. Save a workbook as CSV.")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_text(text, encoding="utf-8")
        return convert_file(
            path,
            grid,
            options,
            inverse=asked.inverse,
            crs=crs,
            gnss_frame=asked.gnss_frame or None,
            gnss_epoch=asked.gnss_epoch,
            allow_outside=isinstance(asked, Points) and asked.allow_outside,
        )


def _reworded(message: str, asked: Settings, *, on_page: bool) -> str:
    """With this site's names in place of the command's flags, and without the advice that it cannot follow."""
    message = message.replace(
        " NAME,NAME,…, or map your own headings with --column NAME=HEADING", ", or in its first line"
    )
    message = re.sub(
        r", or give --unit| If the grid is made for .*?, import it with --gnss-frame\.", "", message
    )
    message = re.sub(
        r"(?:give )?--column \w+=HEADING(?: --column \w+=HEADING)*",
        lambda advice: f"change the heading to {' and '.join(re.findall('([a-z_]+)=', advice[0]))}",
        message,
    )
    if isinstance(asked, Point):
        message = re.sub(r"The point(, row \d+)?: ", "", message)
        message = message.replace(" --allow-outside leaves its height empty", "")
    return re.sub(r"--[a-z-]+", lambda flag: _FIELDS.get(flag[0], (flag[0],) * 2)[on_page], message)


def _form(
    request: Request, connection: Connection, asked: Settings, text: str, status: int = 200, **shown: Any
) -> Response:
    blank = {"problem": None, "result": None}
    surfaces: dict[str, list[Row]] = {}
    for own in standing_surfaces(connection):
        if own["is_current"]:
            surfaces.setdefault(own["surface"], []).append(own)
    return page(
        request,
        "convert.html",
        status,
        surfaces=surfaces,
        asked=asked,
        is_list=isinstance(asked, Points),
        text=text,
        most_points=MOST_POINTS,
        most_bytes=MOST_BYTES,
        **blank | shown,
    )


def _answer(request: Request, site: Site, asked: Point | Points, text: str = "") -> Response:
    is_json = wants_json(request)
    with site.snapshot() as connection:
        try:
            grid, warnings = kept_grid(site, connection, asked.surface)
            done = _converted(grid, asked, text)
            if isinstance(asked, Point) and not done.converted:
                raise RegistryError(f"{asked.height_m!r} is no height.")
        except RegistryError as error:
            problem = _reworded(str(error), asked, on_page=not is_json)
            # To a browser the form with its message is a page as any other, and a 400 an error to log.
            status = 200 if is_browser(request) else 400
            return (
                as_json({"detail": problem}, 400)
                if is_json
                else _form(request, connection, asked, text, status, problem=problem)
            )
        warnings = [_reworded(warning, asked, on_page=not is_json) for warning in warnings + done.warnings]
        if asked.f == "csv":
            write_csv(table := io.StringIO(), list(done.points.columns), frame_rows(done.points))
            # Excel takes a file with no byte-order mark for Windows-1252.
            content = table.getvalue().encode("utf-8" if table.getvalue().isascii() else "utf-8-sig")
            return Response(content, media_type="text/csv", headers=file_headers("heights.csv"))
        fields = {
            "grid": grid.name,
            "version": None if grid.label == grid.name else grid.version,
            "converted": done.converted,
            "outside": done.outside,
        }
        result = plain(
            fields | {"points": done.points.to_dict("records"), "notes": done.notes, "warnings": warnings}
        )
        if is_json:
            return as_json(result)
        given, wanted = _height_columns(grid, asked.inverse)
        return _form(request, connection, asked, text, result=result, grid=grid, given=given, wanted=wanted)


@router.get("/convert")
async def convert_point(request: Request, site: ThisSite, asked: Annotated[Point, Query()]) -> Response:
    """Convert one height with a published surface."""

    def answer() -> Response:
        if asked.north or asked.east or asked.height_m or wants_json(request):
            return _answer(request, site, asked)
        with site.snapshot() as connection:
            return _form(request, connection, asked, "")

    return await site.in_turn(answer)


@router.get("/convert/list", include_in_schema=False)
def list_form(request: Request, site: ThisSite, asked: Annotated[Points, Query()]) -> Response:
    with site.snapshot() as connection:
        return _form(request, connection, asked, "")


async def _body(request: Request, limit: int) -> str:
    too_large = HTTPException(413, f"A list may have {MOST_BYTES // 1_000_000} MB at most. Split it.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    try:
        return body.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise RegistryError("The list is not text in UTF-8. Save it as that.") from None


@router.post(
    "/convert/list", openapi_extra={"requestBody": {"content": {"text/csv": {"schema": {"type": "string"}}}}}
)
async def convert_list(request: Request, site: ThisSite, asked: Annotated[Points, Query()]) -> Response:
    """Convert the table in the request's body, which is read as `registry convert` reads a file."""
    # curl calls any body a form, so the page's own is known by its lack of a surface in the address.
    is_form = not asked.surface and "x-www-form-urlencoded" in request.headers.get("content-type", "")
    text = await _body(request, MOST_BYTES * (3 if is_form else 1))
    if is_form:
        form = dict(parse_qsl(text)) if text.count("&") < 20 else {}
        if "surface" not in form:
            raise RegistryError("Name a surface in the address: /convert/list?surface=NAME")
        text, asked = form.pop("points", ""), Points.model_validate(form | {"f": asked.f})
    if len(text.encode()) > MOST_BYTES or len(text.strip().splitlines()) > MOST_POINTS + 1:
        raise HTTPException(
            413, f"A list may have {MOST_POINTS:,} points and {MOST_BYTES // 1_000_000} MB. Split it."
        )
    if not text.strip():
        raise RegistryError("The list is empty.")
    return await site.in_turn(lambda: _answer(request, site, asked, text))
