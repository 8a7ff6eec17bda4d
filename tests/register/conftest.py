import pytest

from support.register import levelled_town


@pytest.fixture
def town(filled_by):
    """Four marks, levelled in 1990 and published in the system S."""
    return filled_by(levelled_town)
