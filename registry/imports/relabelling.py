"""What is said afterwards of runs that are stored: a date, a staff, a standard error.

It holds for the run, and not for its partner. So a section whose runs now differ is parted, and runs that now agree
are paired, as if it had been said at once.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from registry.db.history import Revision
from registry.formats.levels.pairing import pair_runs
from registry.formats.levels.remarks import Remark
from registry.imports.run_pairs import AVERAGED, Row, disagreement, section_of, single_run, with_same_sign
from registry.imports.stored_runs import BOOKKEEPING, StoredRun, StoredRuns


class Relabelling:
    def __init__(self, revision: Revision, scope: Mapping[str, int], runs: pd.DataFrame) -> None:
        """``runs`` are a file's rows before they are paired."""
        self._revision, self._scope, self._runs = revision, scope, runs
        self.stored = StoredRuns(revision, scope, np.union1d(runs["from_id"], runs["to_id"]).tolist())
        versions = self.stored.versions
        earlier = versions[
            versions["closed_revision"].isna() & (versions["created_revision"] < revision.number)
        ]
        self._current: dict[int, Row] = {row["observation_id"]: row for row in earlier.to_dict("records")}
        self._changed: dict[int, Row] = {}
        self._parted: list[Row] = []

    def apply(self, known: Mapping[Hashable, StoredRun], labels: Mapping[Hashable, Row]) -> set[int]:
        """Give each known run its labels. Returns the observations that hold those runs."""
        places: dict[int, dict[int, Hashable]] = {}
        for place, run in known.items():
            if labels[place] and run.version.observation_id in self._current:
                places.setdefault(run.version.observation_id, {})[run.start] = place
        alone = []
        for number, by_start in places.items():
            row = self._current[number]
            if np.isnan(row["dh_m"]):
                self._relabel_section(row, by_start, labels)
            elif _is_news(said := labels[next(iter(by_start.values()))], row):
                self._changed[number] = row | said
                alone += [number] * (row["runs"] == 1)
        self._store(self._pair(alone))
        return set(places)

    def _relabel_section(
        self, row: Row, by_start: dict[int, Hashable], labels: Mapping[Hashable, Row]
    ) -> None:
        number, ends = row["observation_id"], (row["from_id"], row["to_id"])
        said = [labels[by_start[end]] if end in by_start else {} for end in ends]
        in_file = [dict(self._runs.loc[by_start[end]]) if end in by_start else {} for end in ends]
        before = _runs_of(row, *in_file)
        if not any(map(_is_news, said, before)) and "set_ups" not in said[0] | said[1]:
            return
        forward, back = before[0] | said[0], before[1] | said[1]
        # A section keeps only the mean's standard error, from which two different ones could not be told again.
        has_one_new_sd = len(by_start) == 1 and not np.isclose(
            forward["sd_m"] + back["sd_m"], before[0]["sd_m"] + before[1]["sd_m"], atol=1e-12, equal_nan=True
        )
        if not has_one_new_sd and pair_runs(
            [single_run(r, self.stored.moves_before(r)) for r in (forward, back)]
        ):
            section = section_of(forward, back)
            self._changed[number] = row | {name: section[name] for name in said[0] | said[1]}
            return
        self._changed[number] = forward
        self._parted.append(back)
        text = (
            f"The runs of observation {number} now differ in date, staff or the like, and are stored apart. "
            "They are paired again if the other run's file is imported with the same."
        )
        self._revision.warnings.append(Remark(text, "sections that were parted"))

    def _pair(self, relabelled: list[int]) -> list[int]:
        """Returns the row_id of each run that has become the back run of another."""
        waiting = [r for n, r in self._current.items() if r["runs"] == 1 and n not in self._changed]
        rows = [*waiting, *(self._changed[number] for number in relabelled)]
        merged = []
        for pair in pair_runs(
            [single_run(r, self.stored.moves_before(r)) for r in rows], len(waiting)
        ).items():
            forward, back = sorted((rows[k] for k in pair), key=lambda row: row["observation_id"])
            section = section_of(forward, back)
            if with_same_sign(section):
                continue
            self._changed[forward["observation_id"]] = section
            self._changed.pop(back["observation_id"], None)
            merged.append(back["row_id"])
            if found := disagreement(section):
                text = f"The runs of observation {forward['observation_id']} {found[0]}"
                self._revision.warnings.append(Remark(text, "runs that disagree", found[1]))
        return merged

    def _store(self, merged: list[int]) -> None:
        revision = self._revision
        numbers = revision.next_ids("observation", "observation_id", len(self._parted))
        parted = [row | {"observation_id": n} for row, n in zip(self._parted, numbers, strict=True)]
        if rows := [*self._changed.values(), *parted]:
            revision.close("observation", merged, "corrected")
            frame = pd.DataFrame(rows).filter(self.stored.versions.columns).drop(columns=BOOKKEEPING)
            frame["date"] = pd.to_datetime(frame["date"])
            count = revision.merge("observation", frame, ["observation_id"], self._scope, "corrected")
            revision.counts.update(
                changed=count["changed"], added=count["added"], unchanged=-count["changed"]
            )


def _is_news(labels: Row, row: Row) -> bool:
    return not all(_is_same(value, row[name]) for name, value in labels.items())


def _is_same(first: Any, second: Any) -> bool:
    if pd.isna(first) or pd.isna(second):
        return bool(pd.isna(first) and pd.isna(second))
    return bool(abs(first - second) < 1e-12 if isinstance(first, float) else first == second)


def _runs_of(section: Row, forward: Row, back: Row) -> list[Row]:
    """A section's two runs. It holds their means, so what a file says of one run gives the other."""
    runs = [
        section | {"dh_m": section["forward_m"]},
        section | {"dh_m": section["back_m"], "from_id": section["to_id"], "to_id": section["from_id"]},
    ]
    (own, other), in_file = (runs, forward) if forward else (runs[::-1], back)
    for name in (*AVERAGED, "set_ups"):
        rest = round(2 * section[name] - in_file[name], 6)
        if rest > 0 or (name.startswith("temperature") and not np.isnan(rest)):
            own[name], other[name] = in_file[name], rest
    share = (in_file["sd_m"] / (2 * section["sd_m"])) ** 2
    if np.isnan(section["distance_m"]) and section["set_ups"] > 0:
        share = own["set_ups"] / (2 * section["set_ups"])
    share = share if 0 < share < 1 else 0.5
    own["sd_m"], other["sd_m"] = (2 * section["sd_m"] * np.sqrt(part) for part in (share, 1 - share))
    return [run | {"forward_m": np.nan, "back_m": np.nan, "runs": 1.0} for run in runs]
