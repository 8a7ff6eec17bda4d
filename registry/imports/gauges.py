"""A tide gauge's position, its ties to benchmarks, and its other levels."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from registry.db.crs import crs_for_import
from registry.db.gauges import find_gauges, gauge_names, outdated_uses
from registry.db.history import Revision
from registry.errors import Problems, RegistryError
from registry.formats.tables.texts import clean_text
from registry.imports.amendments import amended_table
from registry.imports.identifiers import benchmark_ids
from registry.imports.positions import POSITION_COLUMNS, check_degrees
from registry.wording import listing

UNDATED = "undated"
_USUAL_TIE_SD_M = 0.001
_LARGEST_TIE_SD_M = 0.5
_LARGEST_TIE_M, _UNUSUAL_TIE_M = 500.0, 100.0
_UNUSUAL_DISTANCE_KM = 25
_FAR_BENCHMARKS = """
SELECT DISTINCT benchmark, round(km)::integer FROM core.gauge_tie JOIN core.mark_now AS mark USING (benchmark_id),
(SELECT geom FROM analysis.gauge WHERE gauge = %(gauge)s) AS site,
LATERAL (SELECT ST_DistanceSphere(mark.geom, site.geom) / 1000) AS _ (km)
WHERE gauge = %(gauge)s AND closed_revision IS NULL AND km > %(km)s ORDER BY 1
"""


@dataclass(frozen=True)
class GaugeFacts:
    """What a command says of a gauge. What it leaves out stays as it is."""

    benchmark: str | None = None
    zero_below_m: float | None = None
    date: datetime.date | None = None
    is_undated: bool | None = None
    """Whether the tie that has no date is meant, among others that have one."""
    tie_sd_m: float | None = None
    same_zero: bool | None = None
    latitude: str | None = None
    longitude: str | None = None
    levels: Mapping[str, float] = field(default_factory=dict)

    @property
    def has_tie(self) -> bool:
        """A date alone dates the tie, unless it comes with levels."""
        given = (self.benchmark, self.zero_below_m, self.tie_sd_m, self.same_zero)
        return any(value is not None for value in given) or bool(self.date and not self.levels)


def _checked_name(name: str, what: str, known: list[str]) -> str:
    try:
        clean = clean_text(name)
    except ValueError:
        clean = ""
    if not clean:
        raise RegistryError(
            f"{name!r} cannot name a {what}: it is empty, or has a character that cannot be seen."
        )
    for other in known:
        if other != clean and other.casefold() == clean.casefold():
            raise RegistryError(
                f"There is a {what} {other!r}, and {clean!r} differs from it only in case. Write them alike."
            )
    return clean


def add_gauge(revision: Revision, name: str, facts: GaugeFacts) -> tuple[str, bool]:
    """Returns its name as stored, and whether it is new."""
    known = gauge_names(revision.connection, revision.number)
    if (name := _checked_name(name, "gauge", known)) not in known:
        position = _position_row(revision, name, facts)
        revision.add("gauge", pd.DataFrame({"gauge": [name]}) if position is None else position)
        revision.subjects.add("gauges")
    return name, name not in known


def known_gauge(revision: Revision, name: str) -> str:
    [name] = find_gauges(revision.connection, [name], revision.number)
    return name


def changed_gauge(revision: Revision, gauge: str) -> None:
    """Call this last."""
    revision.subjects.add(f"gauge:{gauge}")
    revision.warnings += outdated_uses(revision.connection, gauge, revision.number)


def _position_row(revision: Revision, gauge: str, facts: GaugeFacts) -> pd.DataFrame | None:
    if facts.latitude is None and facts.longitude is None:
        return None
    if facts.latitude is None or facts.longitude is None:
        raise RegistryError("A position needs both --latitude and --longitude.")
    given = {"latitude": facts.latitude, "longitude": facts.longitude}
    table = amended_table("the position", {}, POSITION_COLUMNS[:2], given)
    table.problems.rename(f"The position of {gauge}")
    check_degrees(table, crs_for_import(revision.connection), system_is_named=True)
    table.problems.raise_if_any()
    revision.warnings += [said for said in table.warnings if said not in revision.warnings]
    return table.frame.assign(gauge=gauge)


def store_facts(
    revision: Revision, gauge: str, facts: GaugeFacts, *, corrects: bool, create: bool = False
) -> None:
    """Only an amendment ``corrects`` a tie, since that moves all the values under it."""
    if (position := _position_row(revision, gauge, facts)) is not None:
        revision.merge("gauge", position, ["gauge"], closed_as="corrected")
    if facts.has_tie:
        _store_tie(revision, gauge, facts, corrects=corrects, create=create)
    if facts.levels:
        _store_levels(revision, gauge, facts, corrects=corrects)
    if facts.has_tie or position is not None:
        keys = {"gauge": gauge, "km": _UNUSUAL_DISTANCE_KM}
        for benchmark, km in revision.connection.execute(_FAR_BENCHMARKS, keys):
            revision.warnings.append(
                f"The benchmark {benchmark} is {km} km from the gauge {gauge}. Is it the right one?"
            )


def _ties(revision: Revision, gauge: str) -> pd.DataFrame:
    return revision.rows("gauge_tie", {"gauge": gauge}).sort_values(
        "date", na_position="first", ignore_index=True
    )


def _dates(ties: pd.DataFrame) -> str:
    return listing(UNDATED if pd.isna(date) else f"{date:%Y-%m-%d}" for date in ties["date"])


def _check_tie(revision: Revision, facts: GaugeFacts) -> None:
    if facts.zero_below_m is not None:
        if not abs(facts.zero_below_m) <= _LARGEST_TIE_M:
            raise RegistryError(
                f"--zero-below-m {facts.zero_below_m:g} is not a depth in metres below the benchmark."
            )
        if not 0 < facts.zero_below_m < _UNUSUAL_TIE_M:
            revision.warnings.append(
                f"--zero-below-m {facts.zero_below_m:g} is unusual. It is in metres, and positive where the zero is "
                "below the benchmark."
            )
    if facts.tie_sd_m is not None and not 0 < facts.tie_sd_m < _LARGEST_TIE_SD_M:
        raise RegistryError(f"--tie-sd-m {facts.tie_sd_m:g} must be above 0 and below {_LARGEST_TIE_SD_M} m.")
    if facts.date and facts.date > datetime.date.today() + datetime.timedelta(days=1):
        raise RegistryError(f"--date {facts.date} is in the future.")


def _store_tie(revision: Revision, gauge: str, facts: GaugeFacts, *, corrects: bool, create: bool) -> None:
    _check_tie(revision, facts)
    given = {"zero_below_m": facts.zero_below_m, "sd_m": facts.tie_sd_m, "is_same_zero": facts.same_zero}
    if facts.benchmark is not None:
        problems = Problems("--benchmark", "")
        [given["benchmark_id"]] = benchmark_ids(
            revision, pd.Series([facts.benchmark]), problems, create=create
        )
        problems.raise_if_any()
    given = {name: value for name, value in given.items() if value is not None}
    ties, date = _ties(revision, gauge), pd.Timestamp(facts.date)
    agrees = (ties[[*given]] == pd.Series(given, dtype=object)).all(axis=1)
    same_day = ties[ties["date"] == date] if facts.date else ties[ties["date"].isna()]
    if facts.date is None and not facts.is_undated and ties["date"].notna().any():
        if agrees.iloc[-1] or (agrees.any() and not corrects):
            return
        raise RegistryError(
            f"The ties of {gauge} are: {_dates(ties)}. Give --date: one of those, or a new one."
        )
    if len(same_day) and not corrects and not agrees[same_day.index].all():
        raise RegistryError(
            f"{gauge} has another tie{' of that date' * bool(facts.date)}. If the tie has changed, give the --date "
            "from which the new one holds. If the stored one is wrong, correct it with: registry amend gauge"
        )
    if same_day.empty and len(ties) == 1 and ties["date"].isna().all() and agrees.all():
        # The one tie, given again with its date.
        same_day = ties
        revision.close("gauge_tie", ties["row_id"].to_numpy(), "corrected")
    if same_day.empty and not given.keys() >= {"benchmark_id", "zero_below_m"}:
        raise RegistryError("A new tie needs both --benchmark and --zero-below-m.")
    if facts.same_zero and not (facts.date and (~(ties["date"] >= date)).any()):
        raise RegistryError(f"--same-zero needs a --date, and an earlier tie of {gauge} whose zero it keeps.")
    row = {"sd_m": _USUAL_TIE_SD_M, "is_same_zero": False}
    for old in same_day[["benchmark_id", "zero_below_m", *row]].to_dict("records"):
        row = old
    dated = pd.DataFrame([row | given]).assign(date=pd.Series([date], dtype="datetime64[us]"))
    revision.counts["tie"] += _changes(
        revision.merge("gauge_tie", dated, ["date"], {"gauge": gauge}, "corrected")
    )
    if facts.date and len(_ties(revision, gauge)) == 1:
        # Otherwise a tie of an earlier zero, given later, would take these levels.
        levels = revision.rows("gauge_level", {"gauge": gauge})
        _date_levels(revision, gauge, levels[levels["date"].isna()], facts.date)


def _date_levels(revision: Revision, gauge: str, levels: pd.DataFrame, date: datetime.date | None) -> None:
    if len(levels):
        dated = levels[["level"]].assign(
            date=pd.Series(pd.Timestamp(date), levels.index, dtype="datetime64[us]")
        )
        revision.merge("gauge_level", dated, ["level"], {"gauge": gauge})


def _changes(counts: Mapping[str, int]) -> int:
    return counts["added"] + counts["changed"]


def _store_levels(revision: Revision, gauge: str, facts: GaugeFacts, *, corrects: bool) -> None:
    """A level is above the zero of the date given, or else the latest. It stays put if the zero moves."""
    stored, ties = revision.rows("gauge_level", {"gauge": gauge}), _ties(revision, gauge)
    names = [_checked_name(name, "level", stored["level"].tolist()) for name in facts.levels]
    for name, above_m in facts.levels.items():
        if not (math.isfinite(above_m) and abs(above_m) < _UNUSUAL_TIE_M):
            raise RegistryError(
                f"--level {name}={above_m:g} is not a height in metres above the gauge's zero."
            )
    rows = pd.DataFrame({"level": names, "above_zero_m": [*facts.levels.values()]}).drop_duplicates("level")
    if facts.date is None and not facts.is_undated and not corrects:
        # The same figure again, as in a yearly import, is no statement about a newer zero.
        rows = rows[rows["above_zero_m"] != rows["level"].map(stored.set_index("level")["above_zero_m"])]
    date = pd.Timestamp(facts.date) if facts.date or facts.is_undated else ties["date"].max()
    rows["date"] = pd.Series(date, rows.index, dtype="datetime64[us]")
    revision.counts["other_levels"] += _changes(
        revision.merge("gauge_level", rows, ["level"], {"gauge": gauge})
    )


def amend_gauge(revision: Revision, gauge: str, facts: GaugeFacts) -> None:
    store_facts(revision, known_gauge(revision, gauge), facts, corrects=True)
    changed_gauge(revision, gauge)


def retire_gauge(revision: Revision, gauge: str, tie: str | None, level: str | None) -> None:
    """One tie, by its date; one level; or else all of the gauge."""
    scope = {"gauge": known_gauge(revision, gauge)}
    if tie is not None:
        _retire_tie(revision, gauge, tie)
    if level is not None:
        if (rows := revision.rows("gauge_level", scope | {"level": level})).empty:
            raise RegistryError(f"{gauge} has no level {level!r}. analysis.gauge_level lists them.")
        revision.close("gauge_level", rows["row_id"].to_numpy(), "retired")
    if tie is None and level is None:
        for table in ("gauge_mean", "gauge_level", "gauge_tie", "gauge"):
            revision.close(table, revision.rows(table, scope)["row_id"].to_numpy(), "retired")
    changed_gauge(revision, gauge)


def _retire_tie(revision: Revision, gauge: str, tie: str) -> None:
    ties = _ties(revision, gauge)
    places = [place for place in ties.index if _dates(ties.loc[[place]]) == tie]
    if not places:
        raise RegistryError(f"{gauge} has no tie {tie!r}. Its ties are: {_dates(ties) or 'none'}.")
    [place] = places
    revision.close("gauge_tie", [ties["row_id"][place]], "retired")
    levels = revision.rows("gauge_level", {"gauge": gauge})
    if len(ties) == 1:
        _date_levels(revision, gauge, levels[levels["date"] == ties["date"][place]], None)
        return
    revision.warnings.append(
        f"The values that were under this tie are now under the {'one before' if place else 'next'}."
    )
    own = levels.loc[[(ties["date"][1:] <= date).sum() == place for date in levels["date"]]]
    if len(own) and not ties["is_same_zero"][max(place, 1)]:
        revision.close("gauge_level", own["row_id"].to_numpy(), "retired")
        given = listing(f"{row.level}={row.above_zero_m:g}" for row in own.itertuples())
        revision.warnings.append(
            f"The levels above this tie's zero are retired with it: {given}. Give them again with --level."
        )
