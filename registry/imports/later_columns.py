"""Columns that release 0001 passed over. A file that had them then must not change its stored rows unasked."""

from collections.abc import Mapping

import pandas as pd

from registry.db.history import Revision, row_hashes
from registry.formats.tables.columns import ReadOptions
from registry.formats.tables.reader import Table
from registry.formats.tables.units import plain
from registry.imports.relabelling import Relabelling
from registry.wording import listing

LATER_COLUMNS = ("set_ups", "method", "staff")


def compare_later_columns(
    revision: Revision,
    scope: Mapping[str, int],
    table: Table,
    rows: pd.DataFrame,
    runs: pd.DataFrame,
    options: ReadOptions,
) -> None:
    """Known observations take the file's value if the user names the column. Otherwise a new value gets a warning.

    ``rows`` are the file's observations with their numbers, and ``runs`` its single runs before they were paired.
    """
    names = [name for name in LATER_COLUMNS if name in table.present]
    if not names or not revision.counts["unchanged"]:
        return
    versions = revision.rows("observation", scope, closed_too=True)
    current = versions[versions["closed_revision"].isna()]
    rows = rows[rows["observation_id"].isin(current["observation_id"])]
    asked = [name for name in names if plain(name) in map(plain, options.columns)]
    for name in names:
        # A value that was amended later is no news.
        key = ["observation_id", name]
        is_new = ~pd.Index(row_hashes(rows, key)).isin(row_hashes(versions, key))
        if name not in asked and is_new.any():
            revision.warnings.append(
                f"{table.name}, row {listing(rows.index[is_new], 10)}: the stored observations have another {name} or "
                f"none, and stay as they are. To give them the file's, import it with --column {name}=HEADING."
            )
    if asked and len(runs):
        relabelling = Relabelling(revision, scope, runs)
        known = relabelling.stored.recognise(runs, by_date=True)
        done = relabelling.apply(known, runs[asked].to_dict("index"))
        rows = rows[~rows["observation_id"].isin(done)]
    if asked:
        changes = rows[["observation_id", *asked]]
        count = revision.merge("observation", changes, ["observation_id"], scope, "corrected")["changed"]
        revision.counts.update(changed=count, unchanged=-count)
