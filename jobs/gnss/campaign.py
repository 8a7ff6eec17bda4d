"""Campaign heights as observations, with their own standard errors."""

import pandas as pd

from registry.errors import RegistryError
from registry.wording import listing

from .points import Points
from .rtk import stated_sd_m


def weighted_campaign(points: Points, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with their `point` and `sd_m`. Those of one point are copies, of which the least accurate counts."""
    rows = rows.assign(point=points.numbers(rows["benchmark_id"]), sd_m=stated_sd_m(points, rows))
    rows = rows.sort_values("sd_m", ascending=False, kind="stable").drop_duplicates("point").sort_index()
    if len(lacking := rows[rows["sd_m"].isna()]):
        named = (
            f"gnss-height {row.gnss_height_id} at {points.benchmark[row.point]}"
            for row in lacking.itertuples()
        )
        raise RegistryError(
            f"These campaign heights have no sd_m and no covariance: {listing(named)}. "
            "Amend them, or leave out --weighted-campaign."
        )
    return rows
