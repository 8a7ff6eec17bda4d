import pytest

from support.chromium import chromium


@pytest.fixture(scope="module")
def browser():
    """With software rendering, which gives WebGL on a machine that has no graphics card."""
    with chromium("--use-angle=swiftshader", "--enable-unsafe-swiftshader") as started:
        yield started
