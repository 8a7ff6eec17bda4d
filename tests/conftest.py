import gc
import itertools
from pathlib import Path

import psycopg
import pytest
from hypothesis import settings

from registry.administration.database import Database
from registry.administration.local_server import LocalServer
from support import warm_connections
from support.registries import administer, copy_of_template

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"
_SLOWEST = ("tests", "promises", "operations", "register", "reports")
_NUMBERS = itertools.count()
_TEMPLATES = {(): "migrated"}


def pytest_collection_modifyitems(items):
    """The files with long tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in _SLOWEST)
    # The garbage collector need not search the libraries and the tests again and again.
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)


def pytest_sessionfinish():
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("outside") and not OUTSIDE.is_dir():
        pytest.skip("needs other people's files in ../shared/outside, which is absent")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's files. Tests that use it carry the marker `outside`."""
    return OUTSIDE


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A local server of the tests' own, with a migrated database to copy."""
    server = LocalServer(tmp_path_factory.mktemp("home"))
    try:
        server.start()
        for setting in ("fsync", "full_page_writes"):
            administer(server, f"ALTER SYSTEM SET {setting} = off")
        administer(server, "ALTER SYSTEM SET shared_preload_libraries = 'postgis-3', 'plpgsql'")
        server.stop()
        server.start()
        Database.on(server, "migrated").connect().close()
        yield server
    finally:
        server.stop("immediate")


@pytest.fixture(scope="module", autouse=True)
def _connections(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name not in ("operations", "promises"):
            patch.setattr(psycopg, "connect", warm_connections.connect)
        yield
    warm_connections.close_all()


def _new_registry(server, folder, template="migrated"):
    name = f"test_{next(_NUMBERS)}"
    yield copy_of_template(server, name, folder, template)
    administer(server, "DROP DATABASE {} WITH (FORCE)", name)


@pytest.fixture
def registry(server, tmp_path):
    """An empty registry: see `support.registries.Registry`."""
    yield from _new_registry(server, tmp_path)


@pytest.fixture(scope="module")
def module_registry(server, tmp_path_factory):
    """An empty registry that a module's tests share."""
    yield from _new_registry(server, tmp_path_factory.mktemp("files"))


@pytest.fixture
def filled_by(server, tmp_path):
    """A registry as some functions leave it, called in turn. They run once, and each test gets a copy."""
    copies = []

    def template_of(steps):
        if steps not in _TEMPLATES:
            name = f"test_{next(_NUMBERS)}"
            steps[-1](copy_of_template(server, name, tmp_path, template_of(steps[:-1])))
            _TEMPLATES[steps] = name
        return _TEMPLATES[steps]

    def filled_by(*steps):
        copies.append(_new_registry(server, tmp_path, template_of(steps)))
        return next(copies[-1])

    yield filled_by
    for copy in copies:
        next(copy, None)
