"""The web application: tipg's routes for features, on a reader's connection."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Literal

import jinja2
import psycopg
from fastapi import FastAPI, Query, Request
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.templating import Jinja2Templates
from tipg import dependencies
from tipg.errors import NotFound, TiPgError
from tipg.factory import OGCFeaturesFactory
from tipg.resources.enums import MediaType

from registry.administration.database import Database
from registry.administration.users import add_user
from registry.db.connection import explain
from registry.errors import RegistryError
from registry.serving.catalogue import read_catalogue
from registry.serving.filters import standard_filter
from registry.serving.pool import ReaderPool

_TITLE = "Published heights"
_LOCAL_READER = "registry_serve"
_MORE_THAN_A_READER = """
SELECT session_user, EXISTS (
    SELECT FROM pg_roles
    WHERE pg_has_role(session_user, oid, 'MEMBER') AND (
        rolsuper OR rolcreaterole
        OR has_schema_privilege(oid, 'core', 'USAGE') OR has_schema_privilege(oid, 'analysis', 'USAGE')
    )
)
"""


def _as_reader(database: Database) -> Database:
    """The local server gets a reader for the purpose. Any other must be given one."""
    if database.local:
        with database.connect(write=True) as connection, database.local.lock():
            add_user(connection, _LOCAL_READER, "registry_reader", replace=True)
        return Database(database.local.url(database.name, _LOCAL_READER), database.local)
    with database.connect() as connection:
        [(login, sees_more)] = connection.execute(_MORE_THAN_A_READER)
    if sees_more:
        raise RegistryError(
            f"The login {login} can reach unpublished data, so it must not serve the public. Make a reader with "
            "`registry db add-user NAME --role reader`, and put that in REGISTRY_URL."
        )
    return database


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


def application(database: Database) -> FastAPI:
    reader = _as_reader(database)
    pool = ReaderPool(reader.url)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with pool.connections:
            yield

    app = FastAPI(
        title=_TITLE,
        version=version("height-registry"),
        openapi_url="/api",
        docs_url="/api.html",
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.pool = pool
    with reader.connect() as connection:
        app.state.collection_catalog = read_catalogue(connection)
    # tipg's own pages do not escape what they show.
    page = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    pages = jinja2.Environment(loader=jinja2.FunctionLoader(lambda name: page), autoescape=True)
    app.include_router(OGCFeaturesFactory(title=_TITLE, templates=Jinja2Templates(env=pages)).router)
    app.dependency_overrides[dependencies.filter_query] = standard_filter
    app.dependency_overrides[dependencies.ItemsOutputType] = _items_format
    for kind in (TiPgError, psycopg.Error, ValueError):
        app.add_exception_handler(kind, _refusal)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(CORSMiddleware, allow_origins=["*"])
    return app
