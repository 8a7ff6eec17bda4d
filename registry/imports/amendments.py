"""Correcting and retiring single rows. A corrected row passes the same checks as an imported one."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from psycopg import sql
from psycopg.rows import dict_row

from registry.db.crs import registry_crs
from registry.db.history import Revision
from registry.db.names import find_benchmark, find_network
from registry.errors import RegistryError
from registry.formats.tables.columns import Column, ReadOptions
from registry.formats.tables.reader import Table, read_table
from registry.formats.tables.writer import write_csv
from registry.imports import benchmarks, control, gravity, observations
from registry.imports.own_columns import own_column_names, with_own_columns
from registry.wording import listing

Settings = Mapping[str, str]
"""Column names and their new values as typed. An empty value clears the column."""

_OBSERVATION = """
SELECT observation.*, network, start.benchmark AS "from", finish.benchmark AS "to"
FROM core.observation JOIN core.network USING (network_id)
JOIN core.benchmark AS start ON start.benchmark_id = from_id
JOIN core.benchmark AS finish ON finish.benchmark_id = to_id
WHERE observation_id = %s AND closed_revision IS NULL
"""
_OTHER_FORMS = {"distance_km": ["distance_m"], "dh_m": ["forward_m", "back_m"], "forward_m": ["dh_m", "runs"]}
_CORRELATIONS = """
SELECT FROM core.observation_correlation
WHERE %s IN (first_observation_id, second_observation_id) AND correlation <> 0 AND closed_revision IS NULL
"""
_GRAVITY = """
SELECT * FROM core.gravity LEFT JOIN core.benchmark USING (benchmark_id)
WHERE gravity_id = %s AND closed_revision IS NULL
"""
_CONTROL = """
SELECT * FROM core.control JOIN core.benchmark USING (benchmark_id)
WHERE network_id = %s AND benchmark_id = %s AND closed_revision IS NULL
"""
_BENCHMARK = """
SELECT row_id, shown.* FROM core.benchmark_version JOIN analysis.benchmark AS shown ON id = benchmark_id
WHERE benchmark_id = %s AND closed_revision IS NULL
"""
USES_OF_BENCHMARKS = """
SELECT table_name::text, column_name::text FROM information_schema.columns
WHERE table_schema = 'core' AND column_name IN ('benchmark_id', 'from_id', 'to_id')
  AND table_name NOT IN ('benchmark_version', 'alias', 'benchmark_event', 'benchmark_attribute', 'attachment')
  AND table_name IN (
      SELECT relname FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid WHERE tgname = 'only_closes'
  )
"""


def current_row(revision: Revision, what: str, query: str, *keys: Any) -> dict[str, Any]:
    row = revision.connection.cursor(row_factory=dict_row).execute(query, keys).fetchone()
    if row is None:
        raise RegistryError(f"There is no current {what}: it was never imported, or it is retired.")
    if "network" in row:
        revision.subjects.add(f"network:{row['network']}")
    return row


def amended_table(what: str, row: Mapping[str, Any], columns: Sequence[Column], settings: Settings) -> Table:
    """A stored row with new values, read as an import would read it."""
    names = [column.name for column in columns]
    if unknown := [name for name in settings if name not in names]:
        raise RegistryError(f"{listing(unknown)} cannot be set in {what}. These can: {listing(names, 99)}.")
    for column in columns:
        if column.kind != "text" and "," in settings.get(column.name, ""):
            raise RegistryError(
                f"{column.name}={settings[column.name]}: write it with a decimal point, and no comma."
            )
    cells = {name: settings.get(name, row.get(name)) for name in names if name in settings or name in row}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "amendment"
        with path.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, list(cells), [list(cells.values())])
        table = read_table(path, columns, ReadOptions(encoding="utf-8", decimal="point"), is_stored=True)
    table.problems.rename(f"{what} as amended")
    return table


def correct(revision: Revision, table: str, key: str, row: Mapping[str, Any], new: pd.DataFrame) -> None:
    """Close a measurement as wrong, and give its number to the new values."""
    revision.merge(table, new, [key], {key: row[key]}, "corrected")


def amend_observation(revision: Revision, observation_id: int, settings: Settings) -> None:
    what = f"observation {observation_id}"
    row = current_row(revision, what, _OBSERVATION, observation_id)
    # A value given in another form replaces the old form.
    for given, replaced in _OTHER_FORMS.items():
        if settings.get(given):
            row |= dict.fromkeys(replaced)
    table = amended_table(what, row, observations.COLUMNS, settings)
    new = observations.as_stored(observations.observation_rows(revision, table))
    table.problems.raise_if_any()
    turned = (new["from_id"] == row["to_id"]) | (new["to_id"] == row["from_id"])
    if turned.any() and revision.connection.execute(_CORRELATIONS, [observation_id]).rowcount:
        raise RegistryError(
            f"The correlations of {what} hold for its direction, so it cannot be turned round. "
            "If its direction is wrong, change the sign of its value."
        )
    revision.warnings += table.warnings
    correct(revision, "observation", "observation_id", row, new)


def retire_observation(revision: Revision, observation_id: int) -> None:
    row = current_row(revision, f"observation {observation_id}", _OBSERVATION, observation_id)
    revision.close("observation", [row["row_id"]], "retired")


def amend_gravity(revision: Revision, gravity_id: int, settings: Settings) -> None:
    what = f"gravity measurement {gravity_id}"
    row = current_row(revision, what, _GRAVITY, gravity_id)
    table = amended_table(what, row, gravity.COLUMNS, settings)
    new = gravity.gravity_rows(revision, table)
    table.problems.raise_if_any()
    revision.warnings += table.warnings
    correct(revision, "gravity", "gravity_id", row, new)


def retire_gravity(revision: Revision, gravity_id: int) -> None:
    row = current_row(revision, f"gravity measurement {gravity_id}", _GRAVITY, gravity_id)
    revision.subjects.add("gravity")
    revision.close("gravity", [row["row_id"]], "retired")


def _control_row(revision: Revision, benchmark: str, network: str) -> dict[str, Any]:
    keys = find_network(revision.connection, network), find_benchmark(revision.connection, benchmark)
    revision.subjects.add(f"network:{network}")
    return current_row(revision, f"control value of {benchmark!r} in {network!r}", _CONTROL, *keys)


def amend_control(revision: Revision, benchmark: str, network: str, settings: Settings) -> None:
    row = _control_row(revision, benchmark, network)
    if "benchmark" in settings:
        raise RegistryError("A control value stays with its benchmark. Retire it, and import the other.")
    if settings.keys() & {"sd_m", "sd_gpu"}:
        row["role"] = None
    table = amended_table(f"the control value of {benchmark!r}", row, control.COLUMNS, settings)
    control.store_control(revision, table, network, closed_as="corrected")
    revision.warnings += table.warnings


def retire_control(revision: Revision, benchmark: str, network: str) -> None:
    revision.close("control", [_control_row(revision, benchmark, network)["row_id"]], "retired")


def _benchmark_row(revision: Revision, benchmark: str) -> dict[str, Any]:
    return current_row(
        revision, f"benchmark {benchmark!r}", _BENCHMARK, find_benchmark(revision.connection, benchmark)
    )


def amend_benchmark(revision: Revision, benchmark: str, settings: Settings) -> None:
    if "benchmark" in settings:
        raise RegistryError("To change an identifier, use: registry rename OLD NEW")
    own = [name for name in own_column_names(revision) if name in settings]
    columns = with_own_columns(benchmarks.COLUMNS, own)
    table = amended_table(f"benchmark {benchmark!r}", _benchmark_row(revision, benchmark), columns, settings)
    # Naming the system keeps a position that was imported outside its area from being refused.
    crs = f"EPSG:{registry_crs(revision.connection).epsg}" if table.frame["latitude"].notna().any() else None
    benchmarks.store_benchmarks(revision, table, crs, closed_as="corrected")
    revision.warnings += table.warnings


def retire_benchmark(revision: Revision, benchmark: str) -> None:
    row = _benchmark_row(revision, benchmark)
    for table, column in revision.connection.execute(USES_OF_BENCHMARKS).fetchall():
        query = sql.SQL("SELECT FROM {} WHERE {} = %s AND closed_revision IS NULL LIMIT 1")
        if revision.connection.execute(
            query.format(sql.Identifier("core", table), sql.Identifier(column)), [row["id"]]
        ).rowcount:
            raise RegistryError(
                f"The benchmark {benchmark!r} is still in use ({table.replace('_', ' ')}). Retire that first."
            )
    revision.subjects.add("benchmarks")
    revision.close("benchmark_version", [row["row_id"]], "retired")
    revision.close(
        "alias", revision.rows("alias", {"benchmark_id": row["id"]})["row_id"].to_numpy(), "retired"
    )
