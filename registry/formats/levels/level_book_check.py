"""The arithmetic check of a level book: its rises, falls, heights and sums must follow from its readings.

A typed book has two chances of a slip, in the field and at the keyboard. Only these columns can show the second.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from registry.formats.tables.reader import Table

_SUMMED = ["backsight_m", "foresight_m", "rise_m", "fall_m"]


def _tolerance(values: pd.DataFrame) -> float:
    """Half a unit of the last place that the coarsest of these columns is written to."""
    places = [
        next(
            (
                k
                for k in range(2, 6)
                if np.allclose(column.dropna().round(k), column.dropna(), rtol=0, atol=1e-9)
            ),
            6,
        )
        for _, column in values.items()
        if column.notna().any()
    ]
    return 0.51 * 10.0 ** -min(places, default=6)


def _sums_above(table: Table, row: int, name: str) -> list[float]:
    """A sum may start at any row: the top of the book, of a page or of a line."""
    return list(table.frame.loc[: row - 1, name].dropna()[::-1].cumsum())


def is_sum_row(table: Table, row: int, *, is_over: bool) -> bool:
    """Whether a row with no name adds up the sights. ``is_over`` says that the line above has its last fore sight."""
    back, fore = table.frame.loc[row, _SUMMED[:2]]
    return is_over and not math.isnan(back + fore)


def check_arithmetic(table: Table, sum_rows: Sequence[int]) -> None:
    frame = table.frame.drop(index=list(sum_rows))
    if "station" in table.present:
        _check_rows(table, frame)
    data = Table(**{**vars(table), "frame": frame})
    sums = {row: dict(table.frame.loc[row, _SUMMED].dropna()) for row in sum_rows}
    for row, figures in (sums | table.summaries).items():
        # A line such as "sum of BS less sum of FS" has one figure, which is no column's sum.
        for name in _SUMMED if figures.keys() >= set(_SUMMED[:2]) else ():
            above, stated = _sums_above(data, row, name), figures.get(name)
            if (
                above
                and stated is not None
                and not np.isclose(above, stated, rtol=0, atol=_tolerance(frame[[name]])).any()
            ):
                cause = f"the sum of {name} is given as {stated:g}, and the readings give {above[-1]:.6g}"
                table.problems.add(row, f"{cause}. Is a reading mistyped?")


def _check_rows(table: Table, frame: pd.DataFrame) -> None:
    # A height that is rounded may be carried on rounded or not, so one step can be off by two roundings.
    rounding = _tolerance(frame[["rise_m", "fall_m", "height_m", "collimation_m"]])
    exact = rounding <= _tolerance(frame[["backsight_m", "intermediate_m", "foresight_m"]])
    tolerance = rounding if exact else 2 * rounding
    collimation = staff_before = height = math.nan
    name_before = None
    for row in frame.itertuples():
        staff = row.foresight_m if math.isnan(row.intermediate_m) else row.intermediate_m
        expected = {}
        if not math.isnan(staff):
            height = collimation - staff
            expected["height"] = row.height_m, height
            if not (math.isnan(row.rise_m) and math.isnan(row.fall_m)):
                expected["rise or fall"] = np.nansum([row.rise_m, -abs(row.fall_m)]), staff_before - staff
            staff_before = staff
        elif row.station not in (None, name_before):
            height = math.nan
        height = height if math.isnan(row.height_m) else row.height_m
        if not math.isnan(row.backsight_m):
            collimation, staff_before = height + row.backsight_m, row.backsight_m
            expected["height of collimation"] = row.collimation_m, collimation
        elif math.isnan(staff):
            expected["height of collimation"] = row.collimation_m, collimation
        if not math.isnan(row.collimation_m) and "height of collimation" in expected:
            collimation = row.collimation_m
        for what, (written, computed) in expected.items():
            if abs(written - computed) > tolerance:
                cause = (
                    f"the {what} is given as {written:.10g}, and the readings give {round(computed, 6):.10g}"
                )
                table.problems.add(row.Index, f"{cause}. Is one of them mistyped?")
        name_before = row.station or name_before
