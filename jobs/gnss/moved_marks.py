"""Each earlier setting of a mark is a point of its own. It has a negative number, and no row in the results."""

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.geodesy.uplift import decimal_year
from registry.running.job import Context
from registry.running.settings import Settings
from registry.wording import listing

_SPAN = 2**31
_NAMES = "SELECT benchmark FROM core.benchmark_at(%(revision)s) WHERE benchmark_id = ANY (%(ids)s) ORDER BY 1"


def benchmark_of(ids: Integers) -> Integers:
    return np.asarray(ids % _SPAN)


def part_settings(context: Context, baselines: pd.DataFrame, heights: pd.DataFrame) -> None:
    """Renumber the points of the two tables, in place. What has no date is of a mark's first setting."""
    columns = ((baselines, "from_id"), (baselines, "to_id"), (heights, "benchmark_id"))
    settings = Settings.load(context, np.concatenate([table[name] for table, name in columns]))
    earlier, undated = set[int](), set[int]()
    for table, name in columns:
        ids, year = table[name].to_numpy(np.int64), decimal_year(table["date"])
        setting = settings.of_dates(ids, year)
        earlier |= {*ids[setting > 0].tolist()}
        undated |= {*ids[(setting > 0) & np.isnan(year)].tolist()}
        table[name] = ids - _SPAN * setting
    for marks, words in (
        (earlier, "These marks have moved or are lost, and what was measured before gives them no height"),
        (undated, "Observations with no date are taken to be from before these marks moved or were lost"),
    ):
        if marks:
            context.warn(f"{words}: {listing(context.read(_NAMES, ids=sorted(marks))['benchmark'])}.")


def of_present_settings(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Heights and pairs of earlier settings are left out. An observation keeps its benchmark."""
    kept = {}
    for name, rows in tables.items():
        keys = rows.columns.intersection(
            ["from_id", "to_id"] if name == "run_gnss_pair" else ["benchmark_id"]
        )
        rows = rows[(rows[keys] > 0).all(axis=1)]
        others = rows.columns.intersection(["from_id", "to_id", "neighbour_id"])
        kept[name] = rows.assign(**{column: rows[column] % _SPAN for column in others})
    return kept
