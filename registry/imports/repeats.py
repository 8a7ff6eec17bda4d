"""Rows of one table that measure the same section, and cannot be the separate measurements that they pass for."""

import numpy as np
import pandas as pd

from registry.formats.levels.pairing import is_same_route
from registry.formats.tables.reader import Table
from registry.imports.checks import doubt
from registry.imports.run_pairs import CLEARLY_SLOPING_M

_SECTION = ["low", "high", "when"]


def check_repeats(table: Table, rows: pd.DataFrame) -> None:
    """``rows`` is the table in the columns of ``core.observation``."""
    start, end = rows["from_id"].to_numpy(), rows["to_id"].to_numpy()
    low, high = np.minimum(start, end), np.maximum(start, end)
    is_repeated = pd.Index((low << 32) + high).duplicated(keep=False)
    if not is_repeated.any():
        return
    repeated = rows[is_repeated]
    doubt(
        table,
        rows.index.isin(repeated.index[repeated.duplicated()]),
        "this is the same as an earlier row in every cell, and both count. If it is a copy, retire one",
    )
    repeated = repeated[["from_id", "dh_m", "distance_m", "runs"]].assign(
        low=low[is_repeated],
        high=high[is_repeated],
        when=np.floor(repeated["year"]).fillna(repeated["date"].dt.year),
    )
    repeated = repeated.dropna(subset="dh_m").reset_index(names="row")
    _refuse_returns_written_forward(table, repeated)
    if "runs" in table.present:
        _refuse_numbered_runs(table, repeated)


def _refuse_returns_written_forward(table: Table, rows: pd.DataFrame) -> None:
    """Lists often keep a section's from and to for its back run, and tell the direction in a column of its own."""
    keys = [*_SECTION, "from_id"]
    both = rows.merge(rows.drop_duplicates(keys), on=keys, suffixes=("", "_first"))
    is_opposite = (both["dh_m"] + both["dh_m_first"]).abs() < CLEARLY_SLOPING_M
    first = both[is_opposite & (both["dh_m"].abs() > 2 * CLEARLY_SLOPING_M)].set_index("row")["row_first"]
    table.problems.add_rows(
        first.index,
        lambda row: (
            f"this has the from and to of row {first[row]}, and the opposite sign. If it is the back run, swap its "
            "from and to, or give both runs one row with forward_m and back_m. If not, pass --again"
        ),
    )


def _refuse_numbered_runs(table: Table, rows: pd.DataFrame) -> None:
    """Read as counts, runs 1 and 2 would be one run and a whole section, and would weigh as three."""
    ones, twos = (rows[rows["runs"] == count] for count in (1, 2))
    both = twos.merge(ones.drop_duplicates(_SECTION), on=_SECTION, suffixes=("", "_first"))
    both = both.loc[list(map(is_same_route, both["distance_m"], both["distance_m_first"]))]
    if 2 * len(both) > (table.frame["runs"] == 2).sum() and 4 * len(both) > table.frame["runs"].count() + 1:
        table.problems.add_rows(
            both["row"],
            "runs is 2 beside a 1 for the same section, as if the runs were numbered. It says how many runs a row "
            "is the mean of. Give --ignore for that column and --single-runs, or --again if it is right",
        )
