"""Finding benchmarks and networks by name."""

import difflib
import fnmatch
from collections.abc import Sequence

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.db import bulk
from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.wording import listing

UNKNOWN = -1
_ASKED_BY_NAME = 5000
_SUGGESTED = 20
_KNOWN = """
SELECT * FROM (
    SELECT benchmark AS name, benchmark_id FROM core.benchmark
    WHERE benchmark_id NOT IN (
        SELECT merged.benchmark_id FROM core.name_change AS merged JOIN core.alias ON alias = new_name
        WHERE merged_into IS NOT NULL AND closed_revision IS NULL
    )
    UNION ALL SELECT alias COLLATE "C", benchmark_id FROM core.alias WHERE closed_revision IS NULL
) AS known
"""
_CURRENT = """
SELECT benchmark FROM core.benchmark JOIN core.benchmark_version USING (benchmark_id)
WHERE benchmark_id = %s AND closed_revision IS NULL
"""


def look_up(connection: Connection, names: Sequence[str] | pd.Index) -> Integers:
    """The benchmark_id of each identifier or alias, or ``UNKNOWN``."""
    if len(names) <= _ASKED_BY_NAME:
        known = bulk.read(connection, _KNOWN + "WHERE name = ANY (%s)", [list(names)])
    else:
        known = bulk.read(connection, _KNOWN)
    place = pd.Index(known["name"], dtype=object).get_indexer(pd.Index(names, dtype=object))
    return np.asarray(np.append(known["benchmark_id"].to_numpy(np.int64), UNKNOWN)[place])


def _skeleton(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())).lstrip("0")


def near_matches(connection: Connection, names: Sequence[str]) -> dict[str, str]:
    """For the first few unknown names, a sentence that suggests known ones."""
    return suggestions(bulk.read(connection, _KNOWN)["name"].tolist(), names)


def suggestions(known: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    skeletons = [_skeleton(name) for name in known]
    sentences = {}
    for name in names[:_SUGGESTED]:
        wanted = _skeleton(name)
        near = [other for other, skeleton in zip(known, skeletons, strict=True) if skeleton == wanted]
        if not near:
            half = len(name) // 2
            # One slip leaves one half of a name whole, and comparing with every name would be slow.
            pool = [other for other in known if other.startswith(name[:half]) or other.endswith(name[half:])]
            near = difflib.get_close_matches(name, pool[:5000], 3, 0.75)
        if near:
            sentences[name] = f" Did you mean {' or '.join(map(repr, near[:3]))}?"
    return sentences


def find_benchmark(connection: Connection, name: str) -> int:
    """The benchmark_id of one identifier or alias."""
    [found] = look_up(connection, [name])
    if found == UNKNOWN:
        raise RegistryError(
            f"There is no benchmark {name!r}.{near_matches(connection, [name]).get(name, '')}"
        )
    return int(found)


def current_benchmark(connection: Connection, name: str) -> tuple[int, str]:
    """The benchmark_id and the identifier of a benchmark that is not retired."""
    benchmark_id = find_benchmark(connection, name)
    for (identifier,) in connection.execute(_CURRENT, [benchmark_id]):
        return benchmark_id, identifier
    raise RegistryError(f"The benchmark {name!r} is retired. To use it again, import it as a benchmark.")


def find_network(connection: Connection, name: str, revision: int | None = None) -> int:
    """The network_id of a network that exists, by default in the latest revision."""
    query = "SELECT network, network_id FROM core.network WHERE created_revision <= coalesce(%s, created_revision)"
    known: dict[str, int] = dict(connection.execute(query, [revision]).fetchall())
    if name not in known:
        if revision is not None:
            later = "SELECT created_revision FROM core.network WHERE network = %s"
            for (created,) in connection.execute(later, [name]):
                raise RegistryError(
                    f"There is no network {name!r} in revision {revision}. It was made in revision {created}."
                )
        there = f"The networks are: {listing(sorted(known))}." if known else "Import observations first."
        raise RegistryError(f"There is no network {name!r}. {there}")
    return known[name]


def find_networks(connection: Connection, names: str | Sequence[str], revision: int) -> dict[str, int]:
    """The network_id of each network that a name, or a pattern with * or ?, stands for, the oldest first."""
    query = "SELECT network, network_id FROM core.network WHERE created_revision <= %s ORDER BY 2"
    known: dict[str, int] = dict(connection.execute(query, [revision]).fetchall())
    chosen = set()
    for name in [names] if isinstance(names, str) else names:
        found = [name] if name in known else [other for other in known if fnmatch.fnmatchcase(other, name)]
        chosen |= {known[other] for other in found} or {find_network(connection, name, revision)}
    return {name: number for name, number in known.items() if number in chosen}
