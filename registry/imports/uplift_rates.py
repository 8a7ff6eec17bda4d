"""Importing and retiring the vertical rates observed at tide gauges and GNSS stations."""

from dataclasses import replace

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import find_network
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import read_table
from registry.imports.identifiers import network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.positions import POSITION_COLUMNS
from registry.imports.rows import without_repeats

_RATE_TYPES = {
    "apparent": "apparent",
    "levelled": "levelled",
    "leveled": "levelled",
    "absolute": "absolute",
}
_PER_YEAR = ("mm/yr", "mm/year", "mm/a", "mm/y")

COLUMNS = (
    Column("station", "text", required=True, synonyms=("site", "station name", "benchmark")),
    *(replace(column, required=True) for column in POSITION_COLUMNS[:2]),
    Column(
        "rate_mm_per_year",
        required=True,
        synonyms=tuple(f"{name} {unit}" for name in ("rate", "uplift") for unit in _PER_YEAR),
        limits=(-500, 500),
    ),
    Column(
        "sd_mm_per_year",
        required=True,
        synonyms=tuple(f"sd {unit}" for unit in _PER_YEAR),
        limits=(0.001, 500),
        hint="Rates and their standard errors are in mm a year",
    ),
    Column("rate_type", "text", required=True, synonyms=("type",), choices=_RATE_TYPES),
)


def import_uplift_rates(connection: Connection, request: ImportRequest, network: str) -> ImportReport:
    """A station has one rate of each type. A new value supersedes the old one."""
    table = read_table(request.path, COLUMNS, request.read)
    frame = table.frame.drop(list(table.bad_rows))
    keyed = frame.assign(key=frame.groupby(["station", "rate_type"]).ngroup())
    rows = without_repeats(keyed, "key", frame["station"], table.problems).drop(columns="key")

    def store(revision: Revision) -> None:
        table.problems.raise_if_any()
        scope = {"network_id": network_id(revision, network)}
        revision.counts.update(revision.merge("uplift_rate", rows, ["station", "rate_type"], scope))

    into = {"network": network}
    return run_import(
        connection, request, "uplift-rates", table.sha256, store, into=into, warnings=table.warnings
    )


def retire_uplift_rates(revision: Revision, station: str, network: str) -> None:
    scope = {"network_id": find_network(revision.connection, network), "station": station}
    rows = revision.rows("uplift_rate", scope)
    if rows.empty:
        raise RegistryError(
            f"The network {network!r} has no current rate at {station!r}. See analysis.uplift_rate."
        )
    revision.subjects.add(f"network:{network}")
    revision.close("uplift_rate", rows["row_id"].to_numpy(), "retired")
