"""What the registry knows of the points in field files: their names, and their heights over each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from registry.db import bulk
from registry.db.connection import Connection
from registry.db.names import UNKNOWN, look_up
from registry.formats.levels.closures import Place
from registry.formats.levels.field_book import FieldBook
from registry.formats.levels.turning_points import Registered

_FIELD_ACTIONS = ["import gsi", "import dini", "import lvl", "import level-book"]
_GSI_NAME_WIDTH = 16
_STEPS = 12
"""How many sections away a connection counts. A long way round gathers errors of its own."""
_UNPLACED = """
SELECT benchmark_id FROM core.benchmark JOIN core.revision ON revision = benchmark.created_revision
WHERE benchmark_id = ANY (%(ids)s) AND action = ANY (%(actions)s)
AND NOT EXISTS (SELECT FROM core.benchmark_version AS own WHERE own.benchmark_id = benchmark.benchmark_id
                AND own.created_revision > benchmark.created_revision)
AND NOT EXISTS (SELECT FROM core.control WHERE control.benchmark_id = benchmark.benchmark_id)
AND NOT EXISTS (SELECT FROM core.benchmark_event AS event WHERE event.benchmark_id = benchmark.benchmark_id)
"""
_DIFFERENCES = """
SELECT from_id, to_id, coalesce(dh_m, (forward_m - back_m) / 2) AS dh_m FROM core.observation
WHERE network_id = %(network_id)s AND closed_revision IS NULL AND dc_gpu IS NULL
"""
_HEIGHTS = """
SELECT benchmark_id, 'control' AS zero, height_m FROM core.control
WHERE network_id = %(network_id)s AND benchmark_id = ANY (%(ids)s) AND closed_revision IS NULL AND height_m IS NOT NULL
UNION ALL
SELECT benchmark_id, 'system ' || height_system, height_m FROM api.height JOIN core.benchmark USING (benchmark)
WHERE benchmark_id = ANY (%(ids)s)
"""


def points_of(books: Sequence[FieldBook]) -> set[str]:
    set_ups = [s for book in books for line in book.lines for s in line.set_ups]
    set_ups += [sight.set_up for book in books for sight in book.sights]
    return {point for set_up in set_ups for point in (set_up.back, set_up.fore)} - {""}


def known_names(
    connection: Connection, points: set[str], *, zeros_are_lost: bool
) -> dict[str, dict[int, str]]:
    """The registry's numbers and names for each point that it knows. GSI pads names with zeros, so 007 is 7."""
    spellings = [
        (point, "0" * zeros + point)
        for point in sorted(points)
        for zeros in range(max(_GSI_NAME_WIDTH - len(point), 0) + 1 if zeros_are_lost else 1)
    ]
    ids = look_up(connection, [spelling for _, spelling in spellings])
    found: dict[str, dict[int, str]] = {}
    for (point, spelling), benchmark_id in zip(spellings, ids.tolist(), strict=True):
        if benchmark_id != UNKNOWN:
            found.setdefault(point, {}).setdefault(benchmark_id, spelling)
    return found


def registered(connection: Connection, network_id: int, known: dict[str, dict[int, str]]) -> Registered:
    id_of = {point: next(iter(ids)) for point, ids in known.items()}
    keys = {"network_id": network_id, "ids": list(id_of.values()), "actions": _FIELD_ACTIONS}
    if not id_of:
        return Registered()
    places = _levelled_places(bulk.read(connection, _DIFFERENCES, keys), list(id_of.values()))
    published = set()
    for benchmark_id, zero, height_m in connection.execute(_HEIGHTS, keys):
        places.setdefault(benchmark_id, []).append(Place(zero, height_m))
        published.add(benchmark_id)
    unplaced = {benchmark_id for (benchmark_id,) in connection.execute(_UNPLACED, keys)} - published
    return Registered(
        known,
        {point for point, benchmark_id in id_of.items() if benchmark_id in unplaced},
        {point: places[benchmark_id] for point, benchmark_id in id_of.items() if benchmark_id in places},
    )


def _levelled_places(sections: pd.DataFrame, ids: list[int]) -> dict[int, list[Place]]:
    """The heights of benchmarks within the parts that the network's sections make around them."""
    start, end = sections["from_id"].to_numpy(), sections["to_id"].to_numpy()
    near, reached = np.zeros(len(sections), dtype=bool), np.array(ids)
    for _ in range(_STEPS // 2):
        near = np.isin(start, reached) | np.isin(end, reached)
        reached = np.union1d(start[near], end[near])
    links: dict[int, list[tuple[int, float]]] = {}
    for a, b, dh_m in sections[near].itertuples(index=False):
        links.setdefault(a, []).append((b, dh_m))
        links.setdefault(b, []).append((a, -dh_m))
    places: dict[int, Place] = {}
    for root in (
        benchmark_id for benchmark_id in ids if benchmark_id in links and benchmark_id not in places
    ):
        places[root], queue = Place(f"part {root}", 0.0), [root]
        for point in queue:
            for other, dh_m in links[point]:
                if other not in places:
                    places[other] = replace(places[point], height_m=places[point].height_m + dh_m)
                    queue.append(other)
    return {benchmark_id: [places[benchmark_id]] for benchmark_id in ids if benchmark_id in places}
