"""Single runs become sections: each is paired with its return, whether that comes with it or is already stored."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from registry.db.history import Revision
from registry.formats.levels.pairing import LONGEST_WAIT_DAYS, SingleRun, is_same_route, pair_runs
from registry.formats.levels.remarks import Remark
from registry.formats.tables.reader import Table
from registry.geodesy.sections import per_root_km_m
from registry.imports.later_columns import LATER_COLUMNS
from registry.imports.stored_runs import StoredRun, StoredRuns, day_of
from registry.wording import listing

CLEARLY_SLOPING_M = 0.02
"""Runs of the same sign that both exceed this cannot be noise about a level section."""
RUNS_HINT = (
    "most rows have a return in the other direction, and each was taken for a whole section. "
    "If they are forward and back runs, they weigh double: import it with --single-runs."
)
_TOLERANCE_MM_PER_ROOT_KM = 2.0
_SHARED = (
    *("order", "reduced_to_epoch", "crossing_m", "method", "staff"),
    *("staff_scale_ppm", "staff_expansion_ppm_per_c", "calibration_temperature_c"),
)
_AVERAGED = ("distance_m", "temperature_start_c", "temperature_end_c")
_BOOKKEEPING = ["row_id", "created_revision", "closed_revision", "closed_as"]
_SAMPLE = 2000


def as_sections(
    revision: Revision,
    scope: Mapping[str, int],
    files: Sequence[tuple[Table, pd.DataFrame]],
    *,
    by_date: bool,
    again: bool,
) -> list[pd.DataFrame]:
    """Each file's rows, with those of one run paired, and those that are known in the form that is stored.

    A stored run that gets its back run is changed here. Rows with ``runs`` other than 1 are left as they are.
    """
    every = pd.concat([rows for _, rows in files], keys=range(len(files)))
    is_run = (every["runs"] == 1) & every["dh_m"].notna()
    if not is_run.any():
        return [rows for _, rows in files]
    pairing = _Pairing(revision, scope, [table for table, _ in files], every[is_run])
    made = pairing.sections(by_date=by_date, again=again)
    for table, _ in files:
        table.problems.raise_if_any()
    every = pd.concat(
        [every[~is_run], made.astype(every.dtypes)] if not is_run.all() else [made.astype(every.dtypes)]
    )
    every = every.sort_index(kind="stable")
    return [every[every.index.get_level_values(0) == k].droplevel(0) for k in range(len(files))]


class _Pairing:
    def __init__(
        self, revision: Revision, scope: Mapping[str, int], tables: list[Table], runs: pd.DataFrame
    ) -> None:
        self._revision, self._scope, self._tables, self._runs = revision, scope, tables, runs
        self._stored = StoredRuns(revision, scope, np.union1d(runs["from_id"], runs["to_id"]).tolist())

    def sections(self, *, by_date: bool, again: bool) -> pd.DataFrame:
        runs = self._without_copies(self._runs)
        known = self._stored.recognise(runs, by_date=by_date)
        new = runs.drop(index=list(known))
        if not again:
            self._refuse_edits(known, new)
        waiting = self._stored.waiting()
        # A table that came first as whole sections, and now as runs, corrects those rows.
        mistaken = {
            place: self._stored.row(run) | {"runs": 1.0}
            for place, run in known.items()
            if run.is_whole_section
        }
        rows = [*waiting.to_dict("records"), *mistaken.values(), *new.to_dict("records")]
        made = self._paired(rows, [None] * len(waiting) + [*mistaken, *new.index])
        seen = {row.get("observation_id") for row in made.values()}
        for place, run in known.items():
            if run.version.observation_id not in seen and place not in mistaken:
                seen.add(run.version.observation_id)
                made[place] = self._stored.row(run) | self._later_values(place, run)
        index = pd.MultiIndex.from_tuples(list(made), names=runs.index.names)
        return pd.DataFrame(list(made.values()), index).reindex(columns=runs.columns)

    def _later_values(self, place: Any, run: StoredRun) -> dict[str, Any]:
        """What the file says of a known run and the stored row may lack. A section's set-ups are a mean of two."""
        names = [name for name in LATER_COLUMNS if name != "set_ups" or not run.is_half]
        return {name: self._runs.at[place, name] for name in names if name in self._tables[place[0]].present}

    def _paired(self, rows: list[dict[str, Any]], places: list[Any]) -> dict[Any, dict[str, Any]]:
        """The sections and single runs by their places in the files. Stored runs, which come first, have none."""
        pairs = pair_runs(
            [_single_run(row, self._stored.moves_before(row)) for row in rows], places.count(None)
        )
        made, backs = {}, set(pairs.values())
        for k, (place, row) in enumerate(zip(places, rows, strict=True)):
            if k in pairs:
                made[place or places[pairs[k]]] = section = _section(row, rows[pairs[k]])
                self._check(section, place, places[pairs[k]])
            elif place and k not in backs:
                made[place] = row
        alone = [k for k in range(len(rows)) if k not in pairs and k not in backs]
        checked = self._check_unlike([rows[k] for k in alone], [places[k] for k in alone])
        self._warn_of_single(
            [place for place, row in made.items() if not np.isnan(row["dh_m"]) and place not in checked]
        )
        merged = [rows[k]["row_id"] for k in backs if "row_id" in rows[k]]
        self._revision.close("observation", merged, "corrected")
        if stored := [row for row in made.values() if "observation_id" in row]:
            changed = pd.DataFrame(stored).filter(self._stored.versions.columns).drop(columns=_BOOKKEEPING)
            count = self._revision.merge("observation", changed, ["observation_id"], self._scope)["changed"]
            self._revision.counts.update(changed=count + len(merged), unchanged=-count)
        return made

    def _check_unlike(self, rows: list[dict[str, Any]], places: list[Any]) -> set[Any]:
        """Runs with other staffs or the like cannot share a row, but still check each other. Returns their places."""
        runs = [_single_run(row, 0) for row in rows]
        is_dated = not any(np.isnan(run.day) for run in runs)
        loosely = [
            replace(run, kind=self._stored.moves_before(row), day=run.day if is_dated else np.nan)
            for run, row in zip(runs, rows, strict=True)
        ]
        checked = set()
        for k, back in pair_runs(loosely, places.count(None)).items():
            years = [
                row["year"] if pd.isna(row["date"]) else row["date"].year for row in (rows[k], rows[back])
            ]
            if abs(runs[k].day - runs[back].day) > LONGEST_WAIT_DAYS or abs(years[0] - years[1]) >= 1:
                continue
            if unlike := _unlike(rows[k], rows[back]):
                checked |= {places[k], places[back]}
                self._check(_section(rows[k], rows[back]), places[k], places[back])
                text = (
                    f"{self._where(places[back])}: {self._ends(places[back])} was checked against its forward run, "
                    f"but is stored apart from it, since they differ in {listing(unlike)}."
                )
                self._revision.warnings.append(Remark(text, "runs that are stored apart"))
        return checked

    def _where(self, place: Any) -> str:
        problems = self._tables[place[0]].problems
        return f"{problems.source}, {problems.place} {place[1]}"

    def _ends(self, place: Any) -> str:
        return " to ".join(self._tables[place[0]].frame.loc[[place[1]], ["from", "to"]].iloc[0])

    def _without_copies(self, runs: pd.DataFrame) -> pd.DataFrame:
        """A level's memory is often saved twice. The same run in two files was levelled once."""
        measured = (
            runs[["from_id", "to_id", "dh_m", "distance_m"]]
            .dropna()
            .reset_index(level=0, names=["file", "row"])
        )
        keys = ["from_id", "to_id", "dh_m", "distance_m"]
        measured["turn"] = measured.groupby(["file", *keys]).cumcount()
        copies = measured[measured.duplicated([*keys, "turn"])]
        places = list(zip(copies["file"], copies.index, strict=True))
        for place in places:
            text = f"{self._where(place)}: {self._ends(place)} is in an earlier file too, and counts once."
            self._revision.warnings.append(Remark(text, "runs that are in two files"))
        return runs.drop(index=places)

    def _refuse_edits(self, known: dict[Hashable, StoredRun], new: pd.DataFrame) -> None:
        """One half of a stored section comes again, and beside it a run of the other's length with another value."""
        halves = pd.Series([run.version.observation_id for run in known.values()]).value_counts()
        lost = {}
        for place, run in known.items():
            number = run.version.observation_id
            if run.is_half and halves[number] == 1 and number in self._stored.current:
                lost[run.end, run.start] = (
                    2 * run.version.distance_m - self._runs["distance_m"][place],
                    number,
                )
        for row in new.itertuples() if lost else ():
            distance_m, number = lost.get((row.from_id, row.to_id), (np.inf, 0))
            if number and np.isclose(row.distance_m, distance_m, rtol=0, atol=1e-3, equal_nan=True):
                self._tables[row.Index[0]].problems.add(
                    row.Index[1],
                    f"this looks like an edit of observation {number}, and would be counted beside it. "
                    "Amend or retire that one, or pass --again if this is a further measurement",
                )

    def _check(self, section: dict[str, Any], forward: Any, back: Any) -> None:
        forward_m, back_m = section["forward_m"], section["back_m"]
        other = self._where(forward) if forward else f"observation {section['observation_id']}"
        runs = f"{self._ends(back)} and its forward run ({other})"
        if forward_m * back_m > 0 and min(abs(forward_m), abs(back_m)) > CLEARLY_SLOPING_M:
            cause = f"{runs} have the same sign: {back_m:+g} and {forward_m:+g} m. Is a name or a sign wrong?"
            self._tables[back[0]].problems.add(back[1], cause)
        limit_m = float(per_root_km_m(_TOLERANCE_MM_PER_ROOT_KM, section["distance_m"]))
        if round((difference_m := abs(forward_m + back_m)) - limit_m, 9) > 0:
            text = f"{runs} differ by {difference_m * 1000:.2f} mm; the limit is {limit_m * 1000:.2f} mm."
            self._revision.warnings.append(
                Remark(f"{self._where(back)}: {text}", "runs that disagree", difference_m / limit_m)
            )

    def _warn_of_single(self, places: list[Any]) -> None:
        for number, table in enumerate(self._tables):
            if own := [place for place in places if place[0] == number]:
                ends = listing([*map(self._ends, own[:10]), *own[10:]], 10)
                self._revision.warnings.append(
                    Remark(f"{table.name}: levelled one way only: {ends}.", "runs with no return")
                )


def _single_run(row: dict[str, Any], moves: int) -> SingleRun:
    day, year = day_of(row["date"]), row["year"]
    shared = [None if pd.isna(row[name]) else row[name] for name in _SHARED]
    lacking = [pd.isna(row[name]) for name in (*_AVERAGED, "sd_m")]
    kind = (moves, *shared, *lacking, int(year) if np.isnan(day) and not np.isnan(year) else None)
    return SingleRun(row["from_id"], row["to_id"], row["distance_m"], day, kind)


def _unlike(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    lacking = [n for n in (*_SHARED, *_AVERAGED, "sd_m", "date") if pd.isna(first[n]) != pd.isna(second[n])]
    other = [n for n in _SHARED if pd.notna(first[n]) and pd.notna(second[n]) and first[n] != second[n]]
    return [*other, *lacking]


def _section(forward: dict[str, Any], back: dict[str, Any]) -> dict[str, Any]:
    """The forward run's labels, the means of what both measured, and the standard error of their mean."""
    means = {name: round((forward[name] + back[name]) / 2, 7) for name in _AVERAGED}
    counts = [run["set_ups"] for run in (forward, back) if not np.isnan(run["set_ups"])]
    means["set_ups"] = sum(counts) / len(counts) if counts else np.nan
    runs = {"dh_m": np.nan, "forward_m": forward["dh_m"], "back_m": back["dh_m"], "runs": np.nan}
    return forward | means | runs | {"sd_m": np.hypot(forward["sd_m"], back["sd_m"]) / 2}


def look_like_runs(rows: pd.DataFrame) -> bool:
    """Whether most differences have a return of about their length in the same year, as single runs would."""
    is_plain = (rows["dh_m"].notna() & rows["distance_m"].notna() & rows["sd_m"].isna()).to_numpy()
    start, end = rows["from_id"].to_numpy()[is_plain], rows["to_id"].to_numpy()[is_plain]
    step = len(start) // _SAMPLE + 1
    is_return = pd.Index((start << 32) + end).isin((end[::step] << 32) + start[::step])
    if not 0 < len(start[::step]) < 2 * is_return.sum():
        return False
    plain = rows.loc[is_plain, ["from_id", "to_id", "distance_m", "year", "date"]]
    plain["year"] = np.floor(plain["year"]).fillna(plain["date"].dt.year)
    returns = plain[is_return].rename(columns={"from_id": "to_id", "to_id": "from_id"})
    keys = ["from_id", "to_id", "year"]
    both = plain[::step].merge(returns.drop_duplicates(keys), on=keys)
    return 2 * sum(map(is_same_route, both["distance_m_x"], both["distance_m_y"])) > len(start[::step])
