import gc
import itertools
from pathlib import Path

import pytest
from hypothesis import settings

from registry.administration.database import Database
from registry.administration.local_server import LocalServer
from support.registries import administer, copy_of_template

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"
_SLOWEST = ("tests", "promises", "operations", "register", "reports")
_NUMBERS = itertools.count()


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
        administer(server, "SELECT pg_reload_conf()")
        Database.on(server, "migrated").connect().close()
        yield server
    finally:
        server.stop("immediate")


def _new_registry(server, folder):
    name = f"test_{next(_NUMBERS)}"
    yield copy_of_template(server, name, folder)
    administer(server, "DROP DATABASE {} WITH (FORCE)", name)


@pytest.fixture
def registry(server, tmp_path):
    """An empty registry: see `support.registries.Registry`."""
    yield from _new_registry(server, tmp_path)


@pytest.fixture(scope="module")
def module_registry(server, tmp_path_factory):
    """An empty registry that a module's tests share."""
    yield from _new_registry(server, tmp_path_factory.mktemp("files"))
