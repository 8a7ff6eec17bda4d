"""From the names in a file to the registry's benchmarks and networks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.db import bulk
from registry.db.history import Revision
from registry.db.names import UNKNOWN, look_up, near_matches
from registry.errors import Problems, RegistryError
from registry.imports.namesakes import namesakes
from registry.wording import listing

_RENAMED = """
SELECT alias, benchmark FROM core.name_change JOIN core.alias USING (benchmark_id)
JOIN core.benchmark USING (benchmark_id)
WHERE alias = old_name AND closed_revision IS NULL
"""
_RETIRED = """
SELECT benchmark_id FROM core.benchmark_version AS old WHERE closed_as = 'retired'
AND NOT EXISTS (SELECT FROM core.benchmark_version WHERE benchmark_id = old.benchmark_id AND closed_revision IS NULL)
"""


def add_identifiers(revision: Revision, names: Sequence[str] | pd.Index) -> Integers:
    """Give new identifiers their numbers. The caller adds their rows in ``benchmark_version``."""
    ids = revision.next_ids("benchmark", "benchmark_id", len(names))
    revision.append(
        "benchmark", pd.DataFrame({"benchmark_id": ids, "benchmark": np.asarray(names, dtype=object)})
    )
    return ids


def benchmark_ids(revision: Revision, names: pd.Series, problems: Problems, *, create: bool) -> Integers:
    """The benchmark_id for each name in a series indexed by row. Empty cells give ``UNKNOWN``.

    Unknown names are created or, without ``create``, become problems.
    """
    cells = names.to_numpy(object)
    ids = look_up(revision.connection, pd.Index(cells, dtype=object))
    unknown = np.flatnonzero(ids == UNKNOWN)
    code, missing = pd.factorize(cells[unknown])
    causes: dict[str, str] = {}
    if len(missing) and create:
        causes = namesakes(revision, missing.tolist())
        added = add_identifiers(revision, missing)
        ids[unknown] = np.append(added, UNKNOWN)[code]
        revision.add("benchmark_version", pd.DataFrame({"benchmark_id": added}))
        revision.counts["benchmarks_created"] += len(missing)
    elif len(missing):
        near = near_matches(revision.connection, missing.tolist())
        causes = {name: f"the benchmark {name!r} is unknown.{near.get(name, '')}" for name in missing}
    warn_of_former_names(revision, names)
    retired = bulk.read(revision.connection, _RETIRED)["benchmark_id"]
    for name in set(cells[np.isin(ids, retired)]):
        causes[name] = f"the benchmark {name!r} is retired. To use it again, import it as a benchmark."
    if causes:
        by_row: dict[int, str] = {}
        for row, name in names[names.isin(causes)].items():
            by_row[row] = f"{by_row[row]} Also, {causes[name]}" if row in by_row else causes[name]
        advice = (
            " Import new benchmarks first, or pass --create-benchmarks."
            if len(missing) and not create
            else ""
        )
        first = min(by_row)
        problems.add_rows(by_row, lambda row: by_row[row] + advice * (row == first))
    return ids


def warn_of_former_names(revision: Revision, names: pd.Series) -> None:
    """The name may have been changed because it belongs to another mark."""
    former: dict[str, str] = dict(revision.connection.execute(_RENAMED).fetchall())
    if former and len(used := names[names.isin(former)].unique()):
        revision.warnings.append(
            f"Former names are taken as the renamed marks: {listing(f'{name} as {former[name]}' for name in used)}. "
            "To free such a name for another mark, amend the renamed one's aliases."
        )


def network_id(revision: Revision, name: str) -> int:
    """The network_id of a network that the revision changes. A new name makes a new network."""
    if not name or name != name.strip():
        raise RegistryError(f"{name!r} cannot name a network: it is empty, or has a space at one end.")
    revision.subjects.add(f"network:{name}")
    known: dict[str, int] = dict(
        revision.connection.execute("SELECT network, network_id FROM core.network").fetchall()
    )
    if name in known:
        return known[name]
    for near in (other for other in known if other.casefold() == name.casefold()):
        revision.warnings.append(f"{name!r} is a new network, beside the existing {near!r}.")
    ids = revision.next_ids("network", "network_id", 1)
    revision.append("network", pd.DataFrame({"network_id": ids, "network": [name]}))
    return int(ids[0])
