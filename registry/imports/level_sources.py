"""The field files of one import: finding them, reading each kind, and keeping them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats import feet, limits
from registry.formats.files import decode, read_bytes
from registry.formats.levels.dini import parse_dini
from registry.formats.levels.field_book import FieldBook
from registry.formats.levels.gsi import parse_gsi
from registry.formats.levels.level_book import read_level_book
from registry.formats.levels.starnet import parse_starnet
from registry.formats.levels.translev import parse_translev
from registry.formats.tables.columns import ReadOptions
from registry.wording import listing

_ENDINGS = {
    "gsi": (".gsi",),
    "dini": (".dat", ".m5", ".rec", ".raw"),
    "lvl": (".lvl",),
    "starnet": (".dat",),
    "level-book": (".csv", ".tsv", ".xlsx", ".xls", ".ods"),
}
_BEGINS_AS_A_KEPT_FILE = (
    "SELECT FROM core.source_file WHERE content = substring(%s::bytea FOR length(content)) LIMIT 1"
)


@dataclass(frozen=True)
class LevelFile:
    path: Path
    content: bytes
    book: FieldBook

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def came_before(self, revision: Revision) -> bool:
        """Whether the registry keeps it, or a beginning of it that has grown since."""
        return bool(revision.connection.execute(_BEGINS_AS_A_KEPT_FILE, [self.content]).rowcount)

    def keep(self, revision: Revision) -> None:
        query = "SELECT FROM core.source_file WHERE source_sha256 = %s"
        if not revision.connection.execute(query, [self.sha256]).rowcount:
            row = {"source_sha256": self.sha256, "source_name": self.path.name, "content": self.content}
            revision.append("source_file", pd.DataFrame([row], dtype=object))
            revision.counts["files_kept"] += 1


def read_level_files(
    paths: Sequence[Path], kind: str, options: ReadOptions, unit: str | None, lengths: str | None
) -> tuple[list[LevelFile], list[str]]:
    """Every file, and warnings. The faults of all are listed at once."""
    paths, warnings = _files_among(paths, kind)
    contents = {path: read_bytes(path, limits.LEVEL_FILE_BYTES) for path in paths}
    names = [path.name for path in contents]
    files, errors = [], []
    for place, (path, content) in enumerate(contents.items()):
        name = path.name if names.count(path.name) == 1 else str(path)
        fuller = [
            p
            for k, (p, c) in enumerate(contents.items())
            if c.startswith(content) and (c != content or k < place)
        ]
        if fuller:
            warnings.append(f"{name} was passed over, since {fuller[0].name} holds all of it.")
            continue
        try:
            files.append(LevelFile(path, content, _book(path, name, content, kind, options, unit, lengths)))
        except RegistryError as error:
            errors.append(str(error))
    if errors:
        raise RegistryError("\n".join(errors))
    if bare := [file.book for file in files if file.book.has_bare_feet]:
        feet.check_bare_foot(sum(book.reach_m for book in bare), bare[0].name)
    return files, warnings


def _files_among(paths: Sequence[Path], kind: str) -> tuple[list[Path], list[str]]:
    """A folder stands for its files that have the kind's ending, in the order of their names."""
    found, warnings = [], []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
        own = [entry for entry in inside if entry.suffix.lower() in _ENDINGS[kind] and entry.is_file()]
        if not own:
            raise RegistryError(
                f"{path} has no file that ends in {' or '.join(_ENDINGS[kind])}. Name the files."
            )
        if others := [entry.name for entry in inside if entry not in own]:
            warnings.append(f"{path}: not read: {listing(others, 10)}.")
        found += own
    return found, warnings


def _book(
    path: Path,
    name: str,
    content: bytes,
    kind: str,
    options: ReadOptions,
    unit: str | None,
    lengths: str | None,
) -> FieldBook:
    if kind == "level-book":
        return read_level_book(path, name, options, unit)
    text, warnings = decode(content, name, options.encoding)
    if kind == "starnet":
        book = parse_starnet(text, name, unit, lengths)
    elif kind == "dini":
        book = parse_dini(text, name, unit)
    elif kind == "gsi":
        book = parse_gsi(text, name, unit)
    else:
        book = parse_translev(text, name)
    book.warnings[:0] = warnings
    return book
