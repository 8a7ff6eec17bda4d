"""Importing and retiring the lines that a plan may choose among."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN, find_benchmark
from registry.errors import RegistryError
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.sections import M_PER_KM
from registry.imports import observations
from registry.imports.checks import doubt, refuse
from registry.imports.identifiers import benchmark_ids
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import without_repeats
from registry.imports.section_units import check_distances

_NAMES = ("from", "to", "distance_km", "distance_m", "crossing_m", "sd_m")
# So that the lines of a plan can come back as they are in its view.
_OF_A_PLAN = {"from": ("from benchmark",), "to": ("to benchmark",)}
COLUMNS = tuple(
    replace(column, synonyms=column.synonyms + _OF_A_PLAN.get(column.name, ()))
    for column in observations.COLUMNS
    if column.name in _NAMES
)
_UNUSUAL_SD_M = 0.2


def import_candidates(connection: Connection, request: ImportRequest, name: str) -> ImportReport:
    """A set has one line between two benchmarks, in either direction. New values supersede the old ones."""
    if not name or name != name.strip():
        raise RegistryError(f"{name!r} cannot name a set: it is empty, or has a space at one end.")
    table = read_table(request.path, COLUMNS, request.read)
    if not table.present & {"distance_km", "distance_m"}:
        raise RegistryError(
            f"{table.name} needs a column distance_km. If it goes by another name, give --column distance_km=HEADING."
        )

    def store(revision: Revision) -> None:
        rows = _checked_rows(revision, table, create=request.create_benchmarks)
        revision.subjects.add(f"candidates:{name}")
        # A merge of two benchmarks may have left a line twice, and then both get the new values.
        stored = revision.rows("candidate", {"candidate_set": name})
        known = stored[["candidate_id", "from_id", "to_id"]].assign(pair=_pairs(stored))
        old = known.merge(rows.drop(columns=["from_id", "to_id"]), on="pair")
        new = rows[~rows["pair"].isin(known["pair"])]
        new = new.assign(candidate_id=revision.next_ids("candidate", "candidate_id", len(new)))
        for own in (old, new):
            scope = {"candidate_set": name}
            revision.counts.update(
                revision.merge("candidate", own.drop(columns="pair"), ["candidate_id"], scope)
            )
        revision.warnings += table.warnings

    return run_import(connection, request, "candidates", table.sha256, store, into={"set": name})


def _pairs(rows: pd.DataFrame) -> pd.Series:
    low, high = np.sort(rows[["from_id", "to_id"]].to_numpy(np.int64), axis=1).T
    return pd.Series(low << 32 | high, rows.index)


def _checked_rows(revision: Revision, table: Table, *, create: bool) -> pd.DataFrame:
    frame = table.frame
    refuse(table, frame["distance_km"].notna() == frame["distance_m"].notna(), "give one distance")
    names = pd.concat([frame["from"], frame["to"]])
    start, end = benchmark_ids(revision, names, table.problems, create=create).reshape(2, -1)
    refuse(table, (start == end) & (start != UNKNOWN), "from and to are the same benchmark")
    table.problems.raise_if_any()
    distance_km = frame["distance_km"].fillna(frame["distance_m"] / M_PER_KM)
    # A column that the file lacks keeps its stored values.
    rows = frame[[name for name in ("crossing_m", "sd_m") if name in table.present]].assign(
        from_id=start, to_id=end, distance_km=distance_km
    )
    if len(rows):
        way_m = distance_km * M_PER_KM + frame["crossing_m"].fillna(0)
        check_distances(revision.connection, table, rows, way_m.to_numpy())
    doubt(table, frame["sd_m"] > _UNUSUAL_SD_M, "is the standard error in mm? Then head it sd_mm")
    rows = rows.assign(pair=_pairs(rows))
    route = frame["from"] + " to " + frame["to"]
    once = without_repeats(rows.drop(columns=["from_id", "to_id"]), "pair", route, table.problems)
    table.problems.raise_if_any()
    return rows.loc[once.index]


def retire_candidate(revision: Revision, start: str, end: str, name: str) -> None:
    ids = [find_benchmark(revision.connection, benchmark) for benchmark in (start, end)]
    rows = revision.rows("candidate", {"candidate_set": name})
    rows = rows[rows["from_id"].isin(ids) & rows["to_id"].isin(ids)]
    if rows.empty:
        raise RegistryError(
            f"The set {name!r} has no current line between {start!r} and {end!r}. See analysis.candidate."
        )
    revision.subjects.add(f"candidates:{name}")
    revision.close("candidate", rows["row_id"].to_numpy(), "retired")
