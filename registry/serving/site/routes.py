"""The site's place in the application, and its scripts and styles."""

from functools import cache
from hashlib import sha256
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from starlette.routing import Match
from starlette.types import Scope

from registry.serving.site import conversion, finding, marks, surfaces, tiles
from registry.serving.site.pages import SiteRoute, is_browser
from registry.serving.site.state import Site

_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_router = APIRouter(route_class=SiteRoute, include_in_schema=False)


class _ForBrowsers(SiteRoute):
    """Other clients, and any that names a format with ``f``, go on to the landing page of OGC API Features."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        if scope["type"] == "http":
            request = Request(scope)
            if is_browser(request) and "f" not in request.query_params:
                return super().matches(scope)
        return Match.NONE, {}


@cache
def _static_files() -> dict[str, tuple[bytes, str, str]]:
    """The content, the media type and the ETag of each."""
    # Only its files are used. Importing the package would load widgets for notebooks.
    maplibre = Path(str(distribution("maplibre").locate_file("maplibre/srcjs")))
    paths = [*Path(__file__).with_name("static").iterdir(), *maplibre.glob("maplibre-gl.*")]
    return {
        path.name: (
            content := path.read_bytes(),
            _TYPES[path.suffix],
            f'W/"{sha256(content).hexdigest()[:16]}"',
        )
        for path in paths
        if path.suffix in _TYPES
    }


@_router.get("/static/{name}")
async def static_file(request: Request, name: str) -> Response:
    if name not in _static_files():
        raise HTTPException(404, "There is no such file.")
    content, media_type, tag = _static_files()[name]
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers={"ETag": tag})
    return Response(content, media_type=media_type, headers={"ETag": tag})


def add_site(app: FastAPI, site: Site) -> None:
    """Call this before the routes of OGC API Features are added, with which it shares ``/``."""
    _static_files()
    app.state.site = site
    app.router.routes.append(_ForBrowsers("/", finding.home, include_in_schema=False))
    for router in (_router, finding.router, marks.router, tiles.router, conversion.router, surfaces.router):
        app.include_router(router)
