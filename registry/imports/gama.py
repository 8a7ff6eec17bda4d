"""Importing a height network from GNU Gama: observations, control, correlations and one setting."""

import hashlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN
from registry.errors import Problems
from registry.formats import limits
from registry.formats.files import read_bytes
from registry.formats.gama.network import GamaNetwork
from registry.formats.gama.reader import parse_gama
from registry.imports.control import merge_control
from registry.imports.identifiers import benchmark_ids, network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import add_measurements

_ROW_COUNTS = """
SELECT (SELECT count(*) FROM core.observation WHERE network_id = %(network_id)s AND closed_revision IS NULL),
       (SELECT count(*) FROM core.control WHERE network_id = %(network_id)s AND closed_revision IS NULL)
"""


def import_gama(connection: Connection, request: ImportRequest, network: str) -> ImportReport:
    content = read_bytes(request.path, limits.XML_BYTES)
    gama, warnings = parse_gama(content, request.path.name, request.read.encoding)
    return run_import(
        connection,
        request,
        "gama",
        hashlib.sha256(content).hexdigest(),
        lambda revision: _store(revision, gama, network, request),
        into={"network": network},
        warnings=warnings,
    )


def _store(revision: Revision, gama: GamaNetwork, network: str, request: ImportRequest) -> None:
    problems = Problems(request.path.name, "line")
    id_of = _benchmarks(revision, gama, problems, create=request.create_benchmarks)
    scope = {"network_id": network_id(revision, network)}

    observations = pd.DataFrame(
        [
            (id_of[item.start], id_of[item.end], item.dh_m, item.sd_m, item.distance_m)
            for item in gama.differences
        ],
        columns=["from_id", "to_id", "dh_m", "sd_m", "distance_m"],
        index=[item.row for item in gama.differences],
    ).astype({"distance_m": float})
    ids = add_measurements(
        revision,
        "observation",
        "observation_id",
        observations,
        problems,
        same_thing=("from_id", "to_id"),
        reading=("from_id", "to_id", "dh_m"),
        scope=scope,
        again=request.again,
    )
    _correlate(revision, "observation", "observation_id", ids, gama.difference_correlations, scope)

    held = np.array([id_of[height.point] for height in gama.heights], dtype=np.int64)
    if gama.heights:
        control = pd.DataFrame(
            [(height.kind, height.height_m, height.sd_m) for height in gama.heights],
            columns=["role", "height_m", "sd_m"],
        ).astype({"sd_m": float})
        control = control.assign(
            benchmark_id=held, tide_system="mean", geopotential_gpu=np.nan, sd_gpu=np.nan
        )
        merge_control(revision, control, network, problems.source)
        _correlate(revision, "control", "benchmark_id", held, gama.height_correlations, scope)

    if gama.a_priori or len(revision.rows("network_setting", scope)):
        setting = pd.DataFrame({"standard_errors": ["apriori" if gama.a_priori else "aposteriori"]})
        revision.merge("network_setting", setting, ["network_id"], scope)
    if revision.connection.execute(_ROW_COUNTS, scope).fetchone() != (len(ids), len(held)):
        revision.warnings.append(
            f"The network {network!r} does not hold the same observations and control as {problems.source}, "
            "so its adjustment will differ from Gama's. For Gama's answer, import into a new network."
        )


def _benchmarks(revision: Revision, gama: GamaNetwork, problems: Problems, *, create: bool) -> dict[str, int]:
    """The benchmark_id of each point."""
    first_use = {height.point: height.row for height in gama.heights}
    for item in gama.differences:
        first_use.setdefault(item.start, item.row)
        first_use.setdefault(item.end, item.row)
    names = pd.Series(list(first_use), index=list(first_use.values()), dtype=object)
    id_of = dict(
        zip(first_use, benchmark_ids(revision, names, problems, create=create).tolist(), strict=True)
    )
    point_of: dict[int, str] = {}
    for point, benchmark_id in id_of.items():
        if benchmark_id != UNKNOWN and (other := point_of.setdefault(benchmark_id, point)) != point:
            problems.add(first_use[point], f"{point!r} and {other!r} are one benchmark in the registry")
    problems.raise_if_any()
    return id_of


def _correlate(
    revision: Revision,
    kind: str,
    id_column: str,
    ids: Integers,
    correlations: Mapping[tuple[int, int], float],
    scope: Mapping[str, int],
) -> None:
    """Make the file's correlations the only ones among its own observations or control values."""
    table, key = f"{kind}_correlation", [f"first_{id_column}", f"second_{id_column}"]
    pairs = np.sort(ids[np.array(list(correlations), dtype=np.int64).reshape(-1, 2)], axis=1)
    rows = pd.DataFrame(pairs, columns=key).assign(correlation=np.array(list(correlations.values())))
    stored = revision.rows(table, scope)
    kept = pd.MultiIndex.from_frame(stored[key]).isin(pd.MultiIndex.from_frame(rows[key]))
    dropped = stored["row_id"][stored[key].isin(ids).all(axis=1) & ~kept].to_numpy()
    revision.close(table, dropped, "superseded")
    counts = revision.merge(table, rows, key, scope)
    revision.counts["correlations"] += counts["added"] + counts["changed"] + len(dropped)
