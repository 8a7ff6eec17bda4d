"""Folders for files that are being written. One that a killed command left is cleared away by the next."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX, _IN_USE = ".draft-", ".height-registry-draft"


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    for mark in parent.glob(f"{_PREFIX}*/{_IN_USE}"):
        with suppress(OSError), _locked(mark):
            shutil.rmtree(mark.parent)
    with tempfile.TemporaryDirectory(dir=parent, prefix=_PREFIX) as name, ExitStack() as held:
        # The mark gets its name once it is locked. Where files cannot be locked, nothing is cleared away.
        with suppress(OSError):
            unnamed = Path(name) / f"{_IN_USE}.new"
            unnamed.touch()
            held.enter_context(_locked(unnamed))
            unnamed.rename(unnamed.with_name(_IN_USE))
        (Path(name) / "files").mkdir()
        yield Path(name) / "files"


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system lets go of the lock when its process ends, in whatever way."""
    if sys.platform == "win32":
        raise OSError
    import fcntl

    with path.open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
