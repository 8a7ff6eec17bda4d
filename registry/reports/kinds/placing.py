"""Putting a levelling network on the page: by its positions or, where most are missing, as a sketch."""

import numpy as np
import pandas as pd
import shapely

from registry.reports.maps.sketch import sketch
from registry.reports.page import Finding, Page, Table
from registry.wording import counted

NETWORK_SECTIONS = """
SELECT observation_id, from_benchmark, to_benchmark, geom FROM core.observation_in_run
WHERE run_id = %(run)s AND network_id IN (
    SELECT network_id FROM core.network, core.run
    WHERE run_id = %(run)s AND 'network:' || network.network = ANY (subjects)
)
"""


def place(page: Page, points: Table, sections: Table) -> pd.Series:
    """Redraw the two tables' geometries if need be. Returns each benchmark's point."""
    names, unplaced = points.rows["benchmark"], int(points.rows["geom"].isna().sum())
    if unplaced > len(points) / 2 and len(sections):
        ends = sections.rows[["from_benchmark", "to_benchmark"]].to_numpy()
        codes, known = pd.factorize(np.concatenate([names.to_numpy(), ends.ravel()]))
        joined = codes[len(names) :].reshape(-1, 2)
        at = sketch(len(known), joined[:, 0], joined[:, 1])
        points.rows["geom"] = shapely.points(at[codes[: len(names)]])
        sections.rows["geom"] = shapely.linestrings(at[joined])
        page.is_sketch = True
    elif 0 < unplaced < len(points):
        text = (
            f"The map leaves out {counted(unplaced, 'benchmark')} with no position, and their observations."
        )
        page.findings.append(Finding(text))
    return points.rows["geom"].set_axis(names)


def gather(groups: Table, members: Table, key: str) -> None:
    """Give each group the lines of its members."""
    drawn = members.rows.dropna(subset=[key, "geom"])
    lines = {
        number: shapely.multilinestrings(geoms.to_numpy()) for number, geoms in drawn.groupby(key)["geom"]
    }
    groups.rows["geom"] = pd.Series([lines.get(number) for number in groups.rows[key]], dtype=object)
