"""Photos and sketches of a mark, kept in the database."""

import re
from pathlib import Path

import pandas as pd

from registry.db.history import Revision
from registry.db.names import current_benchmark
from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.files import read_bytes

# Known by their first bytes. SVG and HTML are not among them, since a browser would run their scripts.
_MEDIA_TYPES = {
    "image/jpeg": rb"\xff\xd8\xff",
    "image/png": rb"\x89PNG\r\n\x1a\n",
    "image/webp": rb"RIFF....WEBP",
    "application/pdf": rb"%PDF-",
}
_SAME = "SELECT attachment_id FROM core.attachment WHERE benchmark_id = %s AND content = %s AND closed_revision IS NULL"


def attach(revision: Revision, benchmark: str, path: Path, caption: str | None) -> int:
    """Returns the attachment's number. A file that the mark has already keeps its own, and takes the caption."""
    benchmark_id, _ = current_benchmark(revision.connection, benchmark)
    content = read_bytes(path, limits.ATTACHMENT_BYTES)
    kinds = [kind for kind, start in _MEDIA_TYPES.items() if re.match(start, content, re.DOTALL)]
    if not kinds:
        raise RegistryError(f"{path.name} is not a JPEG, PNG, WebP or PDF file. Save it as one of those.")
    revision.subjects.add("attachments")
    for (number,) in revision.connection.execute(_SAME, [benchmark_id, content]).fetchall():
        if caption is not None:
            scope = {"attachment_id": number}
            revision.merge("attachment", pd.DataFrame({"caption": [caption]}), [*scope], scope, "corrected")
        return int(number)
    [number] = revision.next_ids("attachment", "attachment_id", 1)
    row = {"benchmark_id": benchmark_id, "file_name": path.name, "media_type": kinds[0], "caption": caption}
    revision.add("attachment", pd.DataFrame([row | {"attachment_id": number, "content": content}]))
    return int(number)


def retire_attachment(revision: Revision, attachment_id: int) -> None:
    rows = revision.rows("attachment", {"attachment_id": attachment_id})
    if rows.empty:
        raise RegistryError(
            f"There is no current attachment {attachment_id}. analysis.attachment lists them."
        )
    revision.subjects.add("attachments")
    revision.close("attachment", rows["row_id"].to_numpy(), "retired")
