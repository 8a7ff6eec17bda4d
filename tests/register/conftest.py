import pytest

from support.register import levelled_town


@pytest.fixture
def town(registry):
    """Four marks, levelled in 1990 and published in the system S."""
    return levelled_town(registry)
