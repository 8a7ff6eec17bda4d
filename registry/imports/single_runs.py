"""Single runs become sections: each is paired with its return, whether that comes with it or is already stored."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from registry.db.history import Revision
from registry.formats.levels.pairing import LONGEST_WAIT_DAYS, is_same_route, pair_runs
from registry.formats.levels.remarks import Remark
from registry.formats.tables.reader import Table
from registry.imports.later_columns import LATER_COLUMNS
from registry.imports.run_pairs import disagreement, section_of, single_run, unlike, with_same_sign
from registry.imports.stored_runs import BOOKKEEPING, StoredRun, StoredRuns
from registry.wording import listing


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
            [single_run(row, self._stored.moves_before(row)) for row in rows], places.count(None)
        )
        made, backs = {}, set(pairs.values())
        for k, (place, row) in enumerate(zip(places, rows, strict=True)):
            if k in pairs:
                made[place or places[pairs[k]]] = section = section_of(row, rows[pairs[k]])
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
            changed = pd.DataFrame(stored).filter(self._stored.versions.columns).drop(columns=BOOKKEEPING)
            count = self._revision.merge("observation", changed, ["observation_id"], self._scope)["changed"]
            self._revision.counts.update(changed=count + len(merged), unchanged=-count)
        return made

    def _check_unlike(self, rows: list[dict[str, Any]], places: list[Any]) -> set[Any]:
        """Runs with other staffs or the like cannot share a row, but still check each other. Returns their places."""
        runs = [single_run(row, 0) for row in rows]
        is_dated = not any(np.isnan(run.day) for run in runs)
        loosely = [
            replace(
                run, kind=self._stored.moves_before(row), day=run.day if is_dated else np.nan, sd_m=np.nan
            )
            for run, row in zip(runs, rows, strict=True)
        ]
        checked = set()
        for k, back in pair_runs(loosely, places.count(None)).items():
            years = [
                row["year"] if pd.isna(row["date"]) else row["date"].year for row in (rows[k], rows[back])
            ]
            if abs(runs[k].day - runs[back].day) > LONGEST_WAIT_DAYS or abs(years[0] - years[1]) >= 1:
                continue
            if differences := unlike(rows[k], rows[back]):
                checked |= {places[k], places[back]}
                self._check(section_of(rows[k], rows[back]), places[k], places[back])
                text = (
                    f"{self._where(places[back])}: {self._ends(places[back])} was checked against its forward run, "
                    f"but is stored apart from it, since they differ in {listing(differences)}."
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
        """A run of a stored section is missing from a file that had it, and another stands in its place.

        The file had it if it holds runs that came together with it, or the section's other run and one of its length.
        """
        stored, seen = self._stored, {run.key for run in known.values()}
        revisions = {stored.came_in(run) for run in known.values()}
        lengths_m = {run.key: self._runs["distance_m"][place] for place, run in known.items()}
        lost: dict[tuple[int, int], list[StoredRun]] = {}
        for run in stored.runs if known and len(new) else ():
            if run.is_half and pd.isna(run.version.closed_revision) and run.key not in seen:
                lost.setdefault((run.start, run.end), []).append(run)
        for row in new.itertuples() if lost else ():
            for run in lost.get((row.from_id, row.to_id), ()):
                version = run.version
                if run.partner in seen:
                    own_m = 2 * version.distance_m - lengths_m[run.partner]
                    is_edit = bool(np.isclose(row.distance_m, own_m, rtol=0, atol=1e-3, equal_nan=True))
                else:
                    is_edit = stored.came_in(run) in revisions and is_same_route(
                        row.distance_m, version.distance_m
                    )
                if is_edit:
                    self._tables[row.Index[0]].problems.add(
                        row.Index[1],
                        f"this looks like an edit of observation {version.observation_id}, and would be counted beside "
                        f"it. Amend its {'back_m' if run.is_back else 'forward_m'}, which keeps its other run, "
                        "or pass --again if this is a further measurement",
                    )
                    break

    def _check(self, section: dict[str, Any], forward: Any, back: Any) -> None:
        forward_m, back_m = section["forward_m"], section["back_m"]
        other = self._where(forward) if forward else f"observation {section['observation_id']}"
        runs = f"{self._ends(back)} and its forward run ({other})"
        if with_same_sign(section):
            cause = f"{runs} have the same sign: {back_m:+g} and {forward_m:+g} m. Is a name or a sign wrong?"
            self._tables[back[0]].problems.add(back[1], cause)
        if found := disagreement(section):
            text = f"{self._where(back)}: {runs} {found[0]}"
            self._revision.warnings.append(Remark(text, "runs that disagree", found[1]))

    def _warn_of_single(self, places: list[Any]) -> None:
        for number, table in enumerate(self._tables):
            if own := [place for place in places if place[0] == number]:
                ends = listing([*map(self._ends, own[:10]), *own[10:]], 10)
                self._revision.warnings.append(
                    Remark(f"{table.name}: levelled one way only: {ends}.", "runs with no return")
                )
