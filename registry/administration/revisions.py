"""The revisions of the schema: where they are installed, and which of them are released."""

import hashlib
from importlib.resources import files
from pathlib import Path

MIGRATIONS = Path(str(files("registry.migrations")))
VERSIONS = MIGRATIONS / "versions"


def known_revisions() -> list[str]:
    """All revisions, oldest first. Every command asks, so this does not load Alembic."""
    return sorted(path.name[:4] for path in VERSIONS.glob("[0-9]*.py"))


def _released_checksums() -> dict[str, str]:
    lines = (VERSIONS / "released.sha256").read_text(encoding="utf-8").splitlines()
    return {name: checksum for checksum, name in map(str.split, lines)}


def released_revisions() -> list[str]:
    return sorted({name[:4] for name in _released_checksums()})


def edited_releases() -> list[str]:
    """The files of released revisions that were changed, added or removed."""
    found = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for revision in released_revisions()
        for path in VERSIONS.glob(f"{revision}*")
    }
    return sorted({name for name, _ in found.items() ^ _released_checksums().items()})
