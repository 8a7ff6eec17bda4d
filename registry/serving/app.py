"""The web application: the public site and OGC API Features, on a reader's connection."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware

from registry.administration.database import Database
from registry.administration.users import add_user
from registry.errors import RegistryError
from registry.serving.features import add_features
from registry.serving.pool import ReaderPool
from registry.serving.proxy import BehindProxy
from registry.serving.site.routes import add_site
from registry.serving.site.state import Look, Site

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


def application(database: Database, look: Look) -> FastAPI:
    reader = _as_reader(database)
    pool = ReaderPool(reader.url)
    site = Site(reader.url, look)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with pool.connections:
            with site.connections:
                yield

    app = FastAPI(
        title=look.title,
        version=version("height-registry"),
        openapi_url=None,
        lifespan=lifespan,
    )
    app.state.pool = pool
    add_site(app, site)
    with reader.connect() as connection:
        add_features(app, connection)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(CORSMiddleware, allow_origins=["*"])
    app.add_middleware(BehindProxy)
    return app
