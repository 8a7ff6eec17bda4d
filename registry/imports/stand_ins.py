"""Figures and names in a table that stand for something else: a zero for an empty cell, a peg for a benchmark."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.db import bulk
from registry.db.history import Revision
from registry.formats.levels.numbering import may_be_turning_name
from registry.formats.tables.reader import Table
from registry.imports.checks import doubt, refuse
from registry.imports.run_pairs import CLEARLY_SLOPING_M
from registry.wording import listing

_NOISE_M = 0.003
_FAR_FROM_ZERO_M = 20.0
_LONGEST_SET_UP_M = 300.0
_LIKE_PEGS = """
SELECT benchmark_id, benchmark FROM core.benchmark
WHERE lower(left(benchmark, 2) COLLATE "C") IN ('tp', 't.', 'cp', 'c.', 'tu', 'ch', 'pe')
"""
_AT_PEGS = """
SELECT from_id, to_id, distance_m FROM core.observation
WHERE network_id = %(network_id)s AND closed_revision IS NULL AND (from_id = ANY (%(ids)s) OR to_id = ANY (%(ids)s))
"""


def _are_measured(values: Floats) -> bool:
    """Whether there are some, and most have millimetres, as made-up ones seldom do."""
    return len(values) > 1 and 2 * int((np.abs(values - values.round(2)) > 1e-9).sum()) > len(values)


def check_zero_differences(table: Table, rows: pd.DataFrame) -> None:
    """A formula shows 0 for a run that has not been levelled."""
    forward_m, back_m = rows["forward_m"].to_numpy(), rows["back_m"].to_numpy()
    size_m = np.fmax(np.fmax(np.abs(forward_m), np.abs(back_m)), np.abs(rows["dh_m"].to_numpy()))
    if (one_is_zero := (forward_m == 0) != (back_m == 0)).any():
        cause = (
            "one run is exactly 0, and the other is not. "
            "If 0 stands for an empty cell, give the run that was levelled as dh_m, with runs 1"
        )
        refuse(
            table,
            one_is_zero & (size_m > CLEARLY_SLOPING_M),
            f"{cause}. If it is a measurement, pass --again",
        )
        doubt(table, one_is_zero & (size_m > _NOISE_M), cause)
    if (is_zero := size_m == 0).any():
        others_m = size_m[size_m > 0]
        # On level ground a true zero has neighbours that are nearly zero.
        if _are_measured(others_m) and (others_m < CLEARLY_SLOPING_M).sum() < is_zero.sum():
            doubt(table, is_zero, "the difference is exactly 0. If that stands for an empty cell, retire it")


def doubt_zero_heights(table: Table, values: pd.Series) -> None:
    """A datum point may well be at 0, but hardly with all the others together far above it."""
    others = np.abs(values[values != 0].dropna().to_numpy())
    if _are_measured(others) and others.min() > max(_FAR_FROM_ZERO_M, np.ptp(others) / 2):
        cause = "the value is exactly 0, far from the others. If that stands for an empty cell, retire it"
        doubt(table, values == 0, cause)


def doubt_turning_points(
    revision: Revision, scope: Mapping[str, int], table: Table, rows: pd.DataFrame
) -> None:
    """A turning point lies between two neighbours. One with more has had its name used again."""
    if (rows["distance_m"] > _LONGEST_SET_UP_M).all():
        return
    named = revision.connection.execute(_LIKE_PEGS)
    pegs = {number: name for number, name in named if may_be_turning_name(name)}
    if not pegs:
        return
    own = rows.loc[rows["from_id"].isin(pegs) | rows["to_id"].isin(pegs), ["from_id", "to_id", "distance_m"]]
    ids = [number for number in np.union1d(own["from_id"], own["to_id"]).tolist() if number in pegs]
    if not ids:
        return
    stored = bulk.read(revision.connection, _AT_PEGS, {**scope, "ids": ids})
    every = pd.concat([own, stored]) if len(stored) else own
    every = pd.concat([every, every.rename(columns={"from_id": "to_id", "to_id": "from_id"})])
    around = every[every["from_id"].isin(ids)].groupby("from_id")
    is_reused = (around["to_id"].nunique() > 2) & ~(around["distance_m"].min() > _LONGEST_SET_UP_M)
    # CP is also a control point, which only the lengths of set-ups tell from a change point.
    is_reused &= (around["distance_m"].max() <= _LONGEST_SET_UP_M / 2) | np.array(
        [pegs[number][0] not in "Cc" for number in is_reused.index]
    )
    if len(reused := is_reused.index[is_reused]):
        cause = (
            f"{listing((pegs[number] for number in reused), 10)} is named like a turning point, and was taken for one "
            "benchmark that joins its lines. If the name was used again, give each point its own"
        )
        doubt(table, rows["from_id"].isin(reused) | rows["to_id"].isin(reused), cause)
