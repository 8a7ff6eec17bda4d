"""Rows of one table that measure the same section, and cannot be the separate measurements that they pass for."""

import math

import numpy as np
import pandas as pd

from registry.formats.levels.pairing import is_same_route
from registry.formats.tables.reader import Table
from registry.geodesy.sections import per_root_km_m
from registry.imports.chain_sums import last_place
from registry.imports.checks import doubt, refuse
from registry.imports.run_pairs import CLEARLY_SLOPING_M, TOLERANCE_MM_PER_ROOT_KM

_SECTION = ["low", "high", "when"]
_DOUBTFUL_ODDS, _LEAST_ODDS = 5, 40
_SAMPLE = 2000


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
    _check_means(table, repeated)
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


def _check_means(table: Table, rows: pd.DataFrame) -> None:
    """The last of a section's rows is the mean of the others. The further they spread, the less that is chance."""
    keys = rows[_SECTION].fillna(0).to_numpy()
    first = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
    stop = np.append(first[1:], len(rows))
    is_upward = (rows["from_id"] == rows["low"]).to_numpy()
    rise_m = np.where(is_upward, 1, -1) * rows["dh_m"].to_numpy()
    means, log_odds, others = [], 0.0, 0
    for a, b in np.column_stack([first, stop])[stop - first > 2][:_SAMPLE]:
        parts, last = rise_m[a : b - 1], rise_m[b - 1]
        unit = min(map(last_place, parts))
        if abs(parts.mean() - last) > unit / 2 + 1e-9:
            others += 1
        # Made-up repeats in whole millimetres often end on their mean.
        elif np.ptp(parts) > 0 and (unit < 0.001 or len(set(is_upward[a : b - 1])) > 1):
            means.append(rows["row"].iloc[b - 1])
            log_odds += math.log(np.ptp(parts) / unit + 1)
    is_mean = table.frame.index.isin(means if len(means) > others else [])
    cause = "this is the mean of the section's rows above it, which then count twice"
    if len(means) > 1 and not others and log_odds > math.log(_LEAST_ODDS):
        refuse(table, is_mean, f"{cause}. Remove it, or pass --again if it is a measurement")
    elif log_odds > math.log(_DOUBTFUL_ODDS):
        doubt(table, is_mean, f"{cause}. If it is no measurement, retire it")


def check_signs_of_runs(table: Table, rows: pd.DataFrame) -> None:
    """Small runs that are both written in the section's direction cancel. Noise would not make them alike so often."""
    forward_m, back_m = rows["forward_m"].to_numpy(), rows["back_m"].to_numpy()
    is_alike = 3 * np.abs(forward_m - back_m) < np.abs(forward_m + back_m)
    if not is_alike.any():
        return
    are_most = is_alike.sum() > 2 * (forward_m * back_m < 0).sum()
    cause = (
        "forward_m and back_m are alike in size and sign, and cancel. "
        "If both are written in the section's direction, turn the sign of back_m"
    )
    if are_most and is_alike.sum() > 2:
        refuse(table, is_alike, f"{cause}. If not, pass --again")
    else:
        limit_m = per_root_km_m(TOLERANCE_MM_PER_ROOT_KM, rows["distance_m"].fillna(1000.0))
        is_over = np.abs(forward_m + back_m) > limit_m * (1 if are_most else 2)
        doubt(table, is_alike & is_over, cause)
