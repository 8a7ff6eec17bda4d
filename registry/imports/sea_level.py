"""Importing, correcting and retiring the monthly and annual means of a tide gauge."""

import datetime
import re
from collections.abc import Sequence

import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision, row_hashes
from registry.errors import RegistryError
from registry.formats.sea_level import LEVEL_COLUMNS, read_sea_level
from registry.formats.tables.reader import Table
from registry.imports.amendments import Settings, amended_table
from registry.imports.gauges import GaugeFacts, add_gauge, changed_gauge, known_gauge, store_facts
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import without_repeats
from registry.wording import counted, listing

_KEY = ["year", "month"]
_VALUES = [*_KEY, "level_m", "is_doubtful"]
_ANOTHER_ZERO_M = 0.02
_ANOTHER_UNIT_M = 2.0
_LARGEST_AMENDMENT_M = 2.0


def _named(rows: pd.DataFrame) -> pd.Series:
    names = (
        f"{year:.0f}" + ("" if pd.isna(month) else f"-{month:02.0f}")
        for year, month in rows[_KEY].to_numpy(float)
    )
    return pd.Series(names, rows.index, dtype=object)


def import_sea_level(
    connection: Connection, request: ImportRequest, gauge: str, facts: GaugeFacts
) -> ImportReport:
    """A new value for a month supersedes the old one."""
    table, rows = read_sea_level(request.path, request.read)
    names, today = _named(rows), datetime.date.today()
    is_future = 12 * rows["year"] + rows["month"].fillna(1) > 12 * today.year + today.month
    table.problems.add_rows(rows.index[is_future], lambda row: f"{names[row]} is in the future")
    rows = without_repeats(rows.assign(name=names), "name", names, table.problems).drop(columns="name")
    table.problems.raise_if_any()

    def store(revision: Revision) -> None:
        name, is_new = add_gauge(revision, gauge, facts)
        store_facts(revision, name, facts, corrects=False, create=request.create_benchmarks)
        kept = rows if is_new or request.again else _beside_the_stored(revision, name, table, rows, facts)
        revision.counts.update(revision.merge("gauge_mean", kept, _KEY, {"gauge": name}))
        if (doubtful := kept["is_doubtful"]).any():
            revision.warnings.append(
                f"{table.name}: {counted(doubtful.sum(), 'value is', 'values are')} marked as doubtful, and stored "
                f"but not used: {listing(names[kept.index[doubtful]], 10)}."
            )
        if revision.rows("gauge_tie", {"gauge": name}).empty:
            revision.warnings.append(
                f"{name} has no tie, so it gives only a trend. Give --benchmark and --zero-below-m."
            )
        changed_gauge(revision, name)

    # As text, since a zero that is not the same is a statement too.
    into = {
        "gauge": gauge,
        **{name: str(value) for name, value in vars(facts).items() if value not in (None, {})},
    }
    return run_import(
        connection, request, "sea-level", table.sha256, store, into=into, warnings=table.warnings
    )


def _beside_the_stored(
    revision: Revision, gauge: str, table: Table, rows: pd.DataFrame, facts: GaugeFacts
) -> pd.DataFrame:
    """The rows that undo no amendment. A file that does not go on from the stored series is refused."""
    versions = revision.rows("gauge_mean", {"gauge": gauge}, closed_too=True)
    is_current = versions["closed_revision"].isna()
    stored = versions[is_current]
    shared = rows.merge(stored.astype({"month": float}), on=_KEY)
    apart_m = (shared["level_m_x"] - shared["level_m_y"]).abs().median()
    if len(shared) > 2 and apart_m > _ANOTHER_ZERO_M:
        raise RegistryError(
            f"{table.name} differs from the stored values of {gauge} by {apart_m:.3f} m, in the median. "
            "Is it of another gauge, zero or unit? To store it all the same, pass --again."
        )
    apart_m = abs(rows["level_m"].median() - stored["level_m"].median())
    if (
        apart_m > _ANOTHER_UNIT_M
        and facts.date is None
        and len(revision.rows("gauge_tie", {"gauge": gauge})) < 2
    ):
        raise RegistryError(
            f"{table.name} lies {apart_m:.1f} m from the stored values of {gauge}. If the zero has changed, give its "
            "tie with --date. To store it all the same, pass --again."
        )
    own = pd.Series(row_hashes(rows, _VALUES), rows.index)
    is_undone = own.isin(row_hashes(versions[versions["closed_as"].isin(("corrected", "retired"))], _VALUES))
    is_undone &= ~own.isin(row_hashes(stored, _VALUES))
    if is_undone.any():
        revision.warnings.append(
            f"{table.name}: the values of {listing(_named(rows[is_undone]), 10)} were amended or retired, and stay so."
        )
    return rows[~is_undone]


def _means_of(revision: Revision, gauge: str, when: str, *, with_months: bool) -> pd.DataFrame:
    if not re.fullmatch(r"[0-9]{4}(-[0-9]{2})?", when):
        raise RegistryError(f"{when!r} is not a month, as 1996-03, or a year.")
    rows = revision.rows("gauge_mean", {"gauge": known_gauge(revision, gauge), "year": int(when[:4])})
    rows = rows if with_months and len(when) == 4 else rows[_named(rows) == when]
    if rows.empty:
        raise RegistryError(f"{gauge} has no current mean of {when}. analysis.gauge_mean lists them.")
    return rows


def amend_sea_level(revision: Revision, gauge: str, when: str, settings: Settings) -> None:
    rows, what = _means_of(revision, gauge, when, with_months=False), f"the mean of {when} at {gauge}"
    old = {
        "level_m": float(rows["level_m"].iloc[0]),
        "is_doubtful": "yes" if rows["is_doubtful"].all() else "no",
    }
    table = amended_table(what, old, LEVEL_COLUMNS, settings)
    table.problems.raise_if_any()
    [(level_m, is_doubtful)] = table.frame.itertuples(index=False)
    usual_m = revision.rows("gauge_mean", {"gauge": gauge})["level_m"].median()
    if not (
        abs(level_m - usual_m) < _LARGEST_AMENDMENT_M or abs(level_m - old["level_m"]) < _LARGEST_AMENDMENT_M
    ):
        raise RegistryError(f"level_m must be a level in metres. That of {gauge} is about {usual_m:.2f}.")
    new = rows[_KEY].assign(level_m=level_m, is_doubtful=is_doubtful == "yes")
    revision.merge("gauge_mean", new, _KEY, {"gauge": gauge}, "corrected")
    changed_gauge(revision, gauge)


def retire_sea_level(revision: Revision, gauge: str, times: Sequence[str]) -> None:
    """A year stands for its annual mean and its months."""
    rows = pd.concat([_means_of(revision, gauge, when, with_months=True) for when in times])
    revision.close("gauge_mean", rows["row_id"].unique(), "retired")
    changed_gauge(revision, gauge)
