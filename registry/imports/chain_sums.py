"""Rows of a table of observations that add up the sections above them, with no label to say so."""

import math

import numpy as np
import pandas as pd

from registry.formats.tables.reader import Table

_LONGEST_CHAIN = 200
_LEAST_ODDS = 5000


def warn_of_chainage(table: Table, rows: pd.DataFrame) -> None:
    """The lengths of a line's n sections come in growing order once in n! lines. Its chainage always does."""
    goes_on = rows["from_id"].to_numpy()[1:] == rows["to_id"].to_numpy()[:-1]
    if (np.diff(rows["distance_m"].to_numpy())[goes_on] > 0).all():
        sections = np.bincount(np.cumsum(np.append(True, ~goes_on)))
        if sum(math.lgamma(count + 1) for count in sections[sections > 1]) > math.log(_LEAST_ODDS):
            table.warnings.append(
                f"{table.name}: the distances grow from row to row along each line, as a chainage does. "
                "They were read as the lengths of the sections, which give the weights."
            )


def refuse_chain_sums(table: Table, rows: pd.DataFrame) -> None:
    """A row from the start of a chain to its end, with its very difference and its very length, was not levelled.

    A difference in whole centimetres could agree by chance, and is let pass.
    """
    start, end = rows["from_id"].to_numpy(), rows["to_id"].to_numpy()
    suspects = np.flatnonzero(end[1:] == end[:-1]) + 1
    if not len(suspects):
        return
    dh_m = rows["dh_m"].fillna(rows["dc_gpu"]).fillna(rows["forward_m"]).to_numpy()
    both = np.column_stack([dh_m, rows["distance_m"].to_numpy()])
    suspects = suspects[np.abs(dh_m[suspects] - dh_m[suspects].round(2)) > 1e-9]
    first, sums = suspects - 1, both[suspects - 1]
    for _ in range(_LONGEST_CHAIN):
        goes_on = (first > 0) & (end[first - 1] == start[first])
        suspects, first = suspects[goes_on], first[goes_on] - 1
        sums = sums[goes_on] + both[first]
        is_sum = (start[first] == start[suspects]) & (np.abs(sums - both[suspects]) < 1e-7).all(axis=1)
        for row, top in zip(rows.index[suspects[is_sum]], rows.index[first[is_sum]], strict=True):
            table.problems.add(
                row,
                f"this is exactly the sum of the rows from {top} on, which would then count twice. "
                "Remove it, or pass --again if it is a measurement",
            )
