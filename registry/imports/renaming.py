"""Renaming a benchmark, and merging two that are one bolt. The old name stays as an alias."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from psycopg.rows import dict_row

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN, current_benchmark, look_up
from registry.errors import RegistryError
from registry.formats.tables.texts import clean_text
from registry.imports.amendments import USES_OF_BENCHMARKS

# Two marks that differ by more than three standard errors and this much are in doubt, or are not one bolt.
_DOUBTFUL_M = {"position": 10.0, "height": 0.002}
_APART_M = {"position": 100.0, "height": 0.05}
_COMPARED = """
SELECT 'position' AS what, NULL AS place,
       ST_DistanceSphere(core.point(a.longitude, a.latitude), core.point(b.longitude, b.latitude)) AS difference_m,
       sqrt(coalesce(a.position_accuracy_m, 0) ^ 2 + coalesce(b.position_accuracy_m, 0) ^ 2) AS sd_m
FROM core.benchmark_version AS a, core.benchmark_version AS b
WHERE (a.benchmark_id, b.benchmark_id) = (%(a)s, %(b)s) AND coalesce(a.closed_revision, b.closed_revision) IS NULL
UNION ALL
SELECT 'height', height_system,
       coalesce(a.height_m - b.height_m, (a.geopotential_mean_gpu - b.geopotential_mean_gpu) / 0.98),
       sqrt(coalesce(a.height_sd_m, a.geopotential_sd_gpu, 0) ^ 2
            + coalesce(b.height_sd_m, b.geopotential_sd_gpu, 0) ^ 2)
FROM core.current_height AS a JOIN core.current_height AS b USING (height_system_id)
JOIN core.height_system USING (height_system_id)
WHERE (a.benchmark_id, b.benchmark_id) = (%(a)s, %(b)s)
UNION ALL
SELECT 'height', 'the control of ' || network,
       coalesce(a.height_m - b.height_m, (a.geopotential_gpu - b.geopotential_gpu) / 0.98), 0
FROM core.control AS a JOIN core.control AS b USING (network_id) JOIN core.network USING (network_id)
WHERE (a.benchmark_id, b.benchmark_id) = (%(a)s, %(b)s) AND coalesce(a.closed_revision, b.closed_revision) IS NULL
UNION ALL
SELECT 'height', 'observation ' || observation_id,
       coalesce(dh_m, (forward_m - back_m) / 2, dc_gpu / 0.98) * CASE to_id WHEN %(a)s THEN 1 ELSE -1 END,
       coalesce(sd_m, sd_gpu, 0)
FROM core.observation WHERE ARRAY[from_id, to_id] <@ ARRAY[%(a)s, %(b)s]::integer[] AND closed_revision IS NULL
"""
_CORRELATED = """
SELECT FROM core.control_correlation WHERE %s IN (first_benchmark_id, second_benchmark_id) AND closed_revision IS NULL
"""
# The tables in which a mark has one row for each of these. The mark that stays keeps its own.
_ONE_FOR_EACH = {"control": "network_id", "benchmark_attribute": "attribute"}
_DESCRIPTIVE = ("alias", "benchmark_event", "benchmark_attribute", "attachment")


def rename(revision: Revision, old: str, new: str) -> None:
    benchmark_id, present = current_benchmark(revision.connection, old)
    try:
        is_clean = bool(new) and clean_text(new) == new
    except ValueError:
        is_clean = False
    if not is_clean:
        raise RegistryError(
            f"{new!r} cannot be an identifier: it is empty, or has a character that cannot be seen."
        )
    if new == present:
        return
    if look_up(revision.connection, [new])[0] not in (UNKNOWN, benchmark_id):
        raise RegistryError(
            f"{new!r} names another benchmark. If the two are one bolt, use registry merge. "
            "If it is only an alias there, amend that mark's aliases first."
        )
    holders = "SELECT benchmark_id FROM core.benchmark WHERE benchmark = %s"
    for (duplicate,) in revision.connection.execute(holders, [new]).fetchall():
        _change_name(revision, duplicate, new, f"{new} (merged, {duplicate})")
    revision.close("alias", revision.rows("alias", {"alias": new})["row_id"].to_numpy(), "superseded")
    _change_name(revision, benchmark_id, present, new)
    revision.add("alias", pd.DataFrame({"alias": [present], "benchmark_id": benchmark_id}))
    revision.subjects.add("benchmarks")


def _change_name(revision: Revision, benchmark_id: int, old: str, new: str, into: int | None = None) -> None:
    row = {"benchmark_id": benchmark_id, "old_name": old, "new_name": new, "merged_into": into}
    revision.append("name_change", pd.DataFrame([row]))


def compared(connection: Connection, duplicate: str, into: str) -> list[dict[str, Any]]:
    """How the duplicate differs from the other: a ``verdict`` of agrees, doubtful or disagrees for each thing."""
    (a, _), (b, name) = (current_benchmark(connection, own) for own in (duplicate, into))
    if a == b:
        raise RegistryError(f"{duplicate!r} and {into!r} are already one benchmark, {name}.")
    rows = connection.cursor(row_factory=dict_row).execute(_COMPARED, {"a": a, "b": b}).fetchall()
    found = [row for row in rows if row["difference_m"] is not None]
    for row in found:
        excess_m, what = abs(row["difference_m"]) - 3 * row["sd_m"], row["what"]
        row["verdict"] = ("agrees", "doubtful", "disagrees")[
            (excess_m > _DOUBTFUL_M[what]) + (excess_m > _APART_M[what])
        ]
    return found


def merge(revision: Revision, duplicate: str, into: str) -> None:
    """Everything of the duplicate gets a new version at the other. Its published heights follow by a trigger."""
    (old, name), (new, _) = (current_benchmark(revision.connection, own) for own in (duplicate, into))
    if revision.connection.execute(_CORRELATED, [old]).rowcount:
        raise RegistryError(
            f"The control value of {name!r} is correlated with others. Merge the other way round."
        )
    uses = revision.connection.execute(USES_OF_BENCHMARKS).fetchall()
    for table, column in [*uses, *((table, "benchmark_id") for table in _DESCRIPTIVE)]:
        revision.warnings += _move_rows(revision, table, column, old, new)

    mine, theirs = (revision.rows("benchmark_version", {"benchmark_id": number}) for number in (old, new))
    if len({*mine["moved_in"].dropna(), *theirs["moved_in"].dropna()}) > 1:
        raise RegistryError(
            f"{name!r} and {into!r} moved in different years. Record one of them as an event first."
        )
    if theirs["latitude"].notna().all():
        mine = mine.assign(position_accuracy_m=theirs["position_accuracy_m"])
    filled = theirs.combine_first(mine).drop(
        columns=["row_id", "created_revision", "closed_revision", "closed_as"]
    )
    revision.merge("benchmark_version", filled, ["benchmark_id"], {"benchmark_id": new}, "corrected")
    revision.close("benchmark_version", mine["row_id"].to_numpy(), "retired")
    _change_name(revision, old, name, name, new)
    revision.add("alias", pd.DataFrame({"alias": [name], "benchmark_id": new}))
    revision.subjects.add("benchmarks")


def _move_rows(revision: Revision, table: str, column: str, old: int, new: int) -> Iterator[str]:
    rows = revision.rows(table, {column: old}).assign(**{column: new})
    if rows.empty:
        return
    needless = pd.Series(False, rows.index)
    if column != "benchmark_id":
        needless = rows["from_id"] == rows["to_id"]
    elif key := _ONE_FOR_EACH.get(table):
        needless = rows[key].isin(revision.rows(table, {column: new})[key])
    elif table == "gnss_height":
        theirs = revision.rows(table, {column: new, "method": "campaign"})
        needless = (rows["method"] == "campaign") & rows["network_id"].isin(theirs["network_id"])
    revision.close(table, rows["row_id"][needless].to_numpy(), "retired")
    revision.close(table, rows["row_id"][~needless].to_numpy(), "corrected")
    revision.add(table, rows[~needless])
    if needless.any():
        yield f"{needless.sum()} of the duplicate's rows in {table} became needless, and are retired."
    if table == "gravity":
        revision.subjects.add("gravity")
    if "network_id" in rows:
        query = "SELECT 'network:' || network FROM core.network WHERE network_id = ANY (%s)"
        revision.subjects.update(
            name for (name,) in revision.connection.execute(query, [rows["network_id"].tolist()])
        )
