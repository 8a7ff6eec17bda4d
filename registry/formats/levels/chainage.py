"""A level book's column of distances that counts on from a mark, and does not give each set-up its own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from registry.errors import RegistryError
from registry.formats.levels.numbering import may_be_turning_name
from registry.formats.tables.reader import Table

_LONGEST_SET_UP = 150.0
_SEVERAL_STEPS = 1.7
"""A chainage goes at least this many times as far as its longest step."""


def check_distances(table: Table) -> None:
    """A chainage may start again at each line or mark, or count down on the way back."""
    frame = table.frame[table.frame["intermediate_m"].isna()]
    distances = frame["distance_m"].dropna().tolist()
    whole = table.frame["distance_m"].dropna().to_numpy()
    grows = len(whole) > 2 and (np.diff(whole) > 0).all() and (whole[0] == 0 or whole[-1] > _LONGEST_SET_UP)
    stretches = [(places, [distances[k] for k in places]) for places in _stretches(distances)]
    plain = {k for places, values in stretches if _counts_on(values) for k in places}
    likely = {k for places, values in stretches if _counts_on([0, *values]) for k in places}
    advice = (
        "If they are one, give --column chainage_m=HEADING. "
        "If not, give each sight its own in back_distance_m and fore_distance_m."
    )
    if grows or 5 * len(plain) >= 4 * len(distances) > 0:
        raise RegistryError(f"{table.name}: the distances grow from row to row, as a chainage does. {advice}")
    if 5 * len(plain) >= 2 * len(distances) > 0 or len(plain | likely) == len(distances) > 3:
        table.warnings.append(
            f"{table.name}: the distances were added up, though they count on as a chainage does. {advice}"
        )
    _warn_of_restarts(table, frame)


def _stretches(values: Sequence[float]) -> list[range]:
    """The longest stretches that only rise or only fall. A turn belongs to both."""
    signs, found, first = np.sign(np.diff(values)), [], 0
    for k in range(1, len(signs) + 1):
        if k == len(signs) or signs[k] != signs[first]:
            found += [range(first, k + 1)] * bool(signs[first])
            first = k
    return found


def _counts_on(values: Sequence[float]) -> bool:
    steps = np.diff(values)
    is_steady = (steps > 0).all() or (steps < 0).all()
    if not is_steady or abs(steps.sum()) < _SEVERAL_STEPS * np.abs(steps).max():
        return False
    return min(values) == 0 or (max(values) > _LONGEST_SET_UP and max(values) > 2 * min(values))


def _warn_of_restarts(table: Table, frame: pd.DataFrame) -> None:
    """A chainage that starts again with no 0 seems to turn round twice, the second time on a change point."""
    steps = frame["chainage_m"].diff().where(frame["foresight_m"].notna())
    turns = (steps < 0) & (steps.shift(-1) > 0) & frame["station"].fillna("").map(may_be_turning_name)
    for row in frame.index[turns][:1]:
        table.warnings.append(
            f"{table.name}, row {row}: the chainage was read as turning round here. If it starts again at the mark "
            "before, give that mark's back sight a row of its own, with the chainage 0."
        )
