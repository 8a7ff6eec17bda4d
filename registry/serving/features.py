"""OGC API Features: tipg's routes on the views and functions of ``api``."""

from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import jinja2
import psycopg
from fastapi import APIRouter, FastAPI, Query, Request
from fastapi import Path as Named
from fastapi.responses import JSONResponse
from fastapi.templating import Jinja2Templates
from tipg import dependencies
from tipg.errors import NotFound, TiPgError
from tipg.factory import OGCFeaturesFactory
from tipg.resources.enums import MediaType

from registry.db.connection import Connection, explain
from registry.serving.catalogue import read_catalogue
from registry.serving.collection import Collection
from registry.serving.definition import add_definition
from registry.serving.filters import standard_filter
from registry.serving.routes import CoreRoute, mend_links
from registry.serving.spatial import checked_box


def _items_format(
    request: Request, f: Annotated[Literal["geojson", "json", "html"] | None, Query()] = None
) -> MediaType | None:
    if f:
        return MediaType.html if f == "html" else MediaType.geojson
    return dependencies.accept_media_type(
        request.headers.get("accept", ""), [MediaType.geojson, MediaType.html]
    )


def _box(bbox: str | None = None) -> list[float] | None:
    return list(checked_box([float(number) for number in bbox.split(",")])) if bbox else None


def _times(datetime: str | None = None) -> list[str] | None:
    return datetime.split("/", 1) if datetime else None


def _collection(
    request: Request, name: Annotated[str, Named(alias="collectionId", description="Collection identifier")]
) -> Collection:
    found: Collection = request.app.state.collection_catalog["collections"][name]
    if found.parameters and not any(own.name in request.query_params for own in found.parameters):
        return found.model_copy(update={"parameters": [], "lacks_parameters": True})
    return found


class _Factory(OGCFeaturesFactory):
    def url_for(self, request: Request, name: str, **path_params: Any) -> str:
        """A feature of a function is found only with the function's parameters."""
        url = super().url_for(request, name, **path_params)
        if name != "item" or "collectionId" not in request.path_params:
            return url
        parameters = _collection(request, path_params["collectionId"]).parameters
        query = urlencode({own.name: request.query_params[own.name] for own in parameters})
        return f"{url}?{query}" if query else url

    def _create_html_response(self, request: Request, data: Any, *arguments: Any, **options: Any) -> Any:
        mend_links(data, request, is_page=True)
        return super()._create_html_response(request, data, *arguments, **options)


def _refusal(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, psycopg.errors.QueryCanceled):
        return JSONResponse({"detail": "The request took too long. Ask for less."}, 503)
    if isinstance(error, psycopg.OperationalError):
        return JSONResponse({"detail": "The database does not answer. Try again later."}, 503)
    detail = explain(error) if isinstance(error, psycopg.Error) else str(error)
    return JSONResponse({"detail": detail}, 404 if isinstance(error, NotFound) else 400)


def add_features(app: FastAPI, connection: Connection) -> None:
    """``connection`` is a reader's. Requests use ``app.state.pool``."""
    app.state.collection_catalog = read_catalogue(connection)
    # tipg's own pages do not escape what they show.
    page = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    pages = Jinja2Templates(
        env=jinja2.Environment(loader=jinja2.FunctionLoader(lambda name: page), autoescape=True)
    )
    routes = _Factory(APIRouter(route_class=CoreRoute), _collection, title=app.title, templates=pages)
    app.include_router(routes.router)
    add_definition(app, pages)
    app.dependency_overrides[dependencies.bbox_query] = _box
    app.dependency_overrides[dependencies.datetime_query] = _times
    app.dependency_overrides[dependencies.filter_query] = standard_filter
    app.dependency_overrides[dependencies.ItemsOutputType] = _items_format
    for kind in (TiPgError, psycopg.Error, ValueError):
        app.add_exception_handler(kind, _refusal)
