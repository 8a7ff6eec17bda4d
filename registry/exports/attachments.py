"""A photo or a sketch, as the file that it was."""

from pathlib import Path

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.formats.files import replacing

_ANY = "SELECT (SELECT content FROM analysis.attachment WHERE id = %s)"
_PUBLIC = "SELECT api.attachment_content(%s::integer)"


def write_attachment(connection: Connection, attachment_id: int, path: Path) -> int:
    """Returns its size in bytes."""
    [(sees_all,)] = connection.execute("SELECT has_schema_privilege('analysis', 'USAGE')")
    [(content,)] = connection.execute(_ANY if sees_all else _PUBLIC, [attachment_id], binary=True)
    if content is None:
        raise RegistryError(
            f"There is no attachment {attachment_id}. registry show BENCHMARK lists those of a mark."
        )
    with replacing(path) as draft:
        return draft.write_bytes(content)
