"""What happens to marks: recording events, importing them, and retiring mistaken ones."""

import datetime

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision, row_hashes
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.uplift import decimal_year
from registry.imports.amendments import amended_table
from registry.imports.benchmarks import IDENTIFIER_SYNONYMS, YEARS
from registry.imports.checks import doubt, refuse
from registry.imports.identifiers import benchmark_ids
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.wording import listing

EVENTS = ("found", "not-found", "damaged", "moved", "replaced", "destroyed")
WHEN_COLUMNS = (Column("date", "date"), Column("year", limits=YEARS))
COLUMNS = (
    Column("benchmark", "text", required=True, synonyms=IDENTIFIER_SYNONYMS),
    Column("event", "text", required=True, choices={event: event for event in EVENTS}),
    *WHEN_COLUMNS,
    Column("reason", "text"),
)
_LAST_DAY = 0.999
_KEY = ("benchmark_id", "event", "year")
_STILL_DESTROYED = """
SELECT DISTINCT benchmark FROM core.benchmark_event AS new
JOIN core.statuses_at(%(revision)s) USING (benchmark_id) JOIN core.benchmark USING (benchmark_id)
WHERE new.created_revision = %(revision)s AND status = 'destroyed' AND event IN ('found', 'damaged', 'moved')
  AND year > (SELECT max(year) FROM core.benchmark_event
              WHERE benchmark_id = new.benchmark_id AND event = 'destroyed' AND closed_revision IS NULL)
ORDER BY 1
"""


def years_of(table: Table) -> pd.Series:
    """Each row's date, or else its year, as a decimal year. One that is not yet past is a problem."""
    date, given = table.frame["date"], table.frame["year"]
    year = given.mask(date.notna(), decimal_year(date))
    refuse(table, np.abs(np.floor(year) - np.floor(given)) > 0, "the date and the year disagree")
    # It is tomorrow already in some countries.
    tomorrow = datetime.date.today() + datetime.timedelta(days=1)
    refuse(table, year > decimal_year(np.datetime64(tomorrow)), "the date is in the future")
    return year


def import_events(connection: Connection, request: ImportRequest) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)

    def store(revision: Revision) -> None:
        _store(revision, table, create=request.create_benchmarks, again=request.again)

    return run_import(connection, request, "events", table.sha256, store, warnings=table.warnings)


def record_event(revision: Revision, benchmark: str, event: str, when: str, reason: str) -> int:
    """``when`` is a date, or a year. Returns the event's number."""
    cells = {
        "benchmark": benchmark,
        "event": event,
        "year" if when.isdecimal() and len(when) == 4 else "date": when,
    }
    table = amended_table("the event", {}, COLUMNS, cells)
    table.problems.rename("The event")
    table.frame["reason"] = reason
    return int(_store(revision, table, create=False, again=True).iloc[0])


def _store(revision: Revision, table: Table, *, create: bool, again: bool) -> pd.Series:
    """An event is known by its mark, kind and time. One that was retired comes back only ``again``."""
    frame = table.frame
    refuse(table, frame["date"].isna() & frame["year"].isna(), "an event needs a date, or at least a year")
    ids = benchmark_ids(revision, frame["benchmark"], table.problems, create=create)
    # A bare year is taken as its last day, so that nothing measured in it passes for the new setting.
    year = years_of(table)
    rows = frame.drop(columns="benchmark").assign(
        benchmark_id=ids, year=year.mask(year % 1 == 0, year + _LAST_DAY)
    )
    table.problems.raise_if_any()

    stored = revision.rows("benchmark_event", closed_too=True)
    is_open = stored["closed_revision"].isna().to_numpy()
    ours, theirs = pd.Series(row_hashes(rows, _KEY), rows.index), row_hashes(stored, _KEY)
    number = ours.map(dict(zip(theirs[is_open], stored["event_id"][is_open], strict=True)))
    retired = number.isna() & ours.isin(theirs[stored["closed_as"] == "retired"]) & (not again)
    doubt(table, retired, "this event was retired, and stays out. To bring it back, use registry record")
    new = number.isna() & ~retired & ~ours.duplicated()
    number[new] = revision.next_ids("benchmark_event", "event_id", int(new.sum()))
    revision.add("benchmark_event", rows[new].assign(event_id=number[new].astype(int)))
    revision.subjects.add("benchmarks")
    revision.counts.update(added=int(new.sum()), unchanged=int((~new).sum()))
    found = revision.connection.execute(_STILL_DESTROYED, {"revision": revision.number})
    if names := listing(name for (name,) in found):
        revision.warnings.append(
            f"These marks stay destroyed: {names}. If that event was a mistake, retire it. "
            "If there is a new bolt, record that the mark was replaced."
        )
    return number


def retire_event(revision: Revision, event_id: int) -> None:
    rows = revision.rows("benchmark_event", {"event_id": event_id})
    if rows.empty:
        raise RegistryError(
            f"There is no current event {event_id}. registry show BENCHMARK lists a mark's events."
        )
    revision.subjects.add("benchmarks")
    revision.close("benchmark_event", rows["row_id"].to_numpy(), "retired")
