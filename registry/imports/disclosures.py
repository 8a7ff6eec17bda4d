"""Making public what is private by default: an own column, an attachment, or the reason of an event."""

import pandas as pd

from registry.db.history import Revision
from registry.errors import RegistryError

_KEYS = {
    "column": "SELECT FROM core.benchmark_attribute WHERE attribute = %s LIMIT 1",
    "attachment": "SELECT FROM core.attachment WHERE attachment_id::text = %s AND closed_revision IS NULL",
    "event": "SELECT FROM core.benchmark_event WHERE event_id::text = %s AND closed_revision IS NULL",
}
KINDS = tuple(_KEYS)


def disclose(revision: Revision, kind: str, key: str, *, is_public: bool = True) -> None:
    if not revision.connection.execute(_KEYS[kind], [key]).rowcount:
        raise RegistryError(f"There is no {kind} {key!r}. registry show BENCHMARK lists those of a mark.")
    revision.subjects.add("disclosures")
    stored = revision.rows("disclosure", {"kind": kind, "key": key})
    if not is_public:
        revision.close("disclosure", stored["row_id"].to_numpy(), "retired")
    elif stored.empty:
        revision.add("disclosure", pd.DataFrame([{"kind": kind, "key": key}]))
