"""Storing crossings: each as an ordinary observation, with its readings beside it."""

from dataclasses import replace

import pandas as pd

from registry.db import bulk
from registry.db.history import Revision
from registry.formats.tables.reader import Table
from registry.imports import observations
from registry.imports.importing import ImportRequest

_OF_THE_OBSERVATION = ("from", "to", "line", "order", "year", "date", "crossing_m")
_EARLIER_CROSSINGS = """
SELECT DISTINCT ON (new.observation_id) new.observation_id, old.observation_id AS earlier
FROM core.observation AS new
JOIN core.observation AS old
  ON old.network_id = new.network_id AND old.closed_revision IS NULL
 AND (old.from_id, old.to_id) IN ((new.from_id, new.to_id), (new.to_id, new.from_id))
 AND coalesce(floor(old.year), extract(year FROM old.date))
     IS NOT DISTINCT FROM coalesce(floor(new.year), extract(year FROM new.date))
JOIN core.crossing ON crossing.observation_id = old.observation_id AND crossing.method = %s
WHERE new.observation_id = ANY (%s) AND new.closed_revision IS NULL
ORDER BY 1, 2
"""


def store_crossings(
    revision: Revision,
    request: ImportRequest,
    network: str,
    source: Table,
    crossings: pd.DataFrame,
    readings: pd.DataFrame,
    readings_table: str,
) -> None:
    """``crossings`` is indexed by each one's first row in the source, which ``readings["crossing"]`` holds."""
    empty = {"text": None, "date": pd.NaT}
    blank = pd.DataFrame(
        {column.name: empty.get(column.kind, float("nan")) for column in observations.COLUMNS},
        crossings.index,
    )
    given = crossings.filter([*_OF_THE_OBSERVATION, "dh_m", "sd_m"])
    table = replace(source, frame=blank.assign(**given), present=set(given.columns))
    ids = pd.Series(observations.store_observations(revision, table, network, request), crossings.index)

    stored = bulk.read(revision.connection, "SELECT observation_id FROM core.crossing")["observation_id"]
    ids = ids[~ids.isin(stored)]
    if not request.again:
        method = crossings["method"].iloc[0]
        for new, earlier in revision.connection.execute(_EARLIER_CROSSINGS, [method, ids.tolist()]):
            source.problems.add(
                int(ids.index[ids == new][0]),
                f"this crossing is already observation {earlier}, from other readings of the same year. "
                "Retire that one if these replace it, or pass --again if they are a further measurement",
            )
        source.problems.raise_if_any()
    results = crossings.loc[ids.index].drop(columns=list(_OF_THE_OBSERVATION), errors="ignore")
    revision.append("crossing", results.assign(observation_id=ids))
    readings = readings[readings["crossing"].isin(ids.index)]
    revision.append(
        readings_table,
        readings.drop(columns="crossing").assign(
            observation_id=readings["crossing"].map(ids), source_row=readings.index
        ),
    )
    revision.counts["readings"] += len(readings)
    revision.findings["crossings"] = [
        {"observation_id": number, **given.loc[row, ["from", "to", "dh_m", "sd_m"]]}
        for row, number in ids.items()
    ]
