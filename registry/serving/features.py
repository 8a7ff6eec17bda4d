"""OGC API Features: tipg's routes on the views and functions of ``api``."""

from pathlib import Path
from typing import Annotated, Literal

import jinja2
import psycopg
from fastapi import FastAPI, Query, Request
from fastapi.responses import JSONResponse
from fastapi.templating import Jinja2Templates
from tipg import dependencies
from tipg.errors import NotFound, TiPgError
from tipg.factory import OGCFeaturesFactory
from tipg.resources.enums import MediaType

from registry.db.connection import Connection, explain
from registry.serving.catalogue import read_catalogue
from registry.serving.filters import standard_filter


def _items_format(
    request: Request, f: Annotated[Literal["geojson", "json", "html"] | None, Query()] = None
) -> MediaType | None:
    """Not tipg's CSV, in which a spreadsheet would take a name for a formula."""
    if f:
        return MediaType.html if f == "html" else MediaType.geojson
    return dependencies.accept_media_type(
        request.headers.get("accept", ""), [MediaType.geojson, MediaType.html]
    )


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
    pages = jinja2.Environment(loader=jinja2.FunctionLoader(lambda name: page), autoescape=True)
    app.include_router(OGCFeaturesFactory(title=app.title, templates=Jinja2Templates(env=pages)).router)
    app.dependency_overrides[dependencies.filter_query] = standard_filter
    app.dependency_overrides[dependencies.ItemsOutputType] = _items_format
    for kind in (TiPgError, psycopg.Error, ValueError):
        app.add_exception_handler(kind, _refusal)
