"""Checks across the cells of a row."""

from collections.abc import Sequence

import pandas as pd

from registry.arrays import Booleans
from registry.formats.tables.reader import Table
from registry.wording import listing


def refuse(table: Table, wrong: pd.Series | Booleans, cause: str) -> None:
    """Make a problem of the rows where ``wrong`` holds, but for those whose bad cells are already reported."""
    table.problems.add_rows(table.frame.index[wrong].difference(list(table.bad_rows)), cause)


def doubt_written_once(table: Table, names: Sequence[str]) -> None:
    """People write a date or the like in the first row that it holds for. An empty cell does not take it over."""
    for name in (name for name in names if name in table.present):
        is_empty = table.frame[name].isna()
        if name in ("date", "year"):
            is_empty = table.frame["date"].isna() & table.frame["year"].isna()
        if 2 * is_empty.sum() >= len(is_empty) > 0 and not is_empty.iloc[0]:
            given = table.frame[name].dropna()
            if len(given) and (given != given.shift()).all():
                doubt(table, is_empty, f"{name} is empty. If the value above is meant, write it in every row")


def doubt(table: Table, unlikely: pd.Series | Booleans, cause: str) -> None:
    """Warn of the rows where ``unlikely`` holds. They may be right, so they are imported."""
    if unlikely.any():
        stop = "" if cause.endswith(("?", ".")) else "."
        rows = listing(table.frame.index[unlikely], 10)
        place = (
            f", {table.problems.place}{'s' * int(unlikely.sum() > 1)} {rows}" if table.problems.place else ""
        )
        table.warnings.append(f"{table.problems.source}{place}: {cause}{stop}")
