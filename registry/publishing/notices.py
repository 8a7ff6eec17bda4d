"""What a change has done to the published heights, in words."""

from registry.db.connection import Connection
from registry.wording import listing

_CHANGES = """
SELECT change, format('%%s in %%s', benchmark, height_system)
FROM core.mark_notice, api.changes_since_event(mark_notice.event - 1)
WHERE revision = %s ORDER BY 2
"""
_WORDS = {"removed": "No longer published", "added": "Published again", "changed": "Changed for readers"}


def told_to_readers(connection: Connection, revision: int | None) -> list[str]:
    rows = connection.execute(_CHANGES, [revision]).fetchall()
    named = {words: [name for change, name in rows if change == kind] for kind, words in _WORDS.items()}
    return [f"{words}: {listing(names)}." for words, names in named.items() if names]
