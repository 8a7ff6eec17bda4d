"""The single runs that a network holds: on their own, or as one half of a section."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from registry.db import bulk
from registry.db.history import Revision
from registry.formats.levels.pairing import LONGEST_WAIT_DAYS, days_between, is_same_route
from registry.geodesy.uplift import decimal_year

BOOKKEEPING = ["row_id", "created_revision", "closed_revision", "closed_as"]
_NEAR = """
SELECT * FROM core.observation
WHERE network_id = %(network_id)s AND from_id = ANY (%(ids)s) AND to_id = ANY (%(ids)s) AND dc_gpu IS NULL
ORDER BY row_id
"""
_MOVES = """
SELECT benchmark_id, year FROM core.benchmark_event
WHERE benchmark_id = ANY (%s) AND event IN ('moved', 'replaced') AND closed_revision IS NULL
"""


@dataclass(frozen=True)
class StoredRun:
    version: Any
    """A row of ``core.observation``, current or not."""
    start: int
    end: int
    dh_m: float
    is_back: bool = False

    @property
    def is_half(self) -> bool:
        return bool(np.isnan(self.version.dh_m))

    @property
    def is_whole_section(self) -> bool:
        """Whether it is stored, as it stands now, as if it were the mean of two."""
        return not self.is_half and pd.isna(self.version.closed_revision) and self.version.runs != 1

    @property
    def key(self) -> tuple[int, int, float]:
        return self.start, self.end, round(self.dh_m, 9)

    @property
    def partner(self) -> tuple[int, int, float]:
        return self.end, self.start, round(self.version.forward_m if self.is_back else self.version.back_m, 9)


def day_of(date: Any) -> float:
    return np.nan if pd.isna(date) else float(pd.Timestamp(date).toordinal())


def _first_revisions(runs: list[StoredRun]) -> dict[tuple[Hashable, int], int]:
    """A run that is parted from its section, or joins one, passes to another observation and keeps its age."""
    first: dict[tuple[Hashable, int], int] = {}
    left: dict[tuple[Hashable, float], int] = {}
    for run in sorted(runs, key=lambda run: run.version.created_revision):
        created = run.version.created_revision
        age = first.setdefault((run.key, run.version.observation_id), left.get((run.key, created), created))
        if not pd.isna(run.version.closed_revision):
            left[run.key, run.version.closed_revision] = age
    return first


class StoredRuns:
    """Every version of the observations among some benchmarks."""

    def __init__(self, revision: Revision, scope: Mapping[str, int], ids: list[int]) -> None:
        self.versions = bulk.read(revision.connection, _NEAR, {**scope, "ids": ids})
        self._moves: dict[int, list[float]] = {}
        for benchmark_id, year in revision.connection.execute(_MOVES, [ids]):
            self._moves.setdefault(benchmark_id, []).append(year)
        self.runs: list[StoredRun] = []
        for row in self.versions.itertuples():
            if np.isnan(row.dh_m):
                self.runs.append(StoredRun(row, row.from_id, row.to_id, row.forward_m))
                self.runs.append(StoredRun(row, row.to_id, row.from_id, row.back_m, is_back=True))
            else:
                self.runs.append(StoredRun(row, row.from_id, row.to_id, row.dh_m))
        self._first = _first_revisions(self.runs)
        self.current = set(self.versions["observation_id"][self.versions["closed_revision"].isna()])

    def came_in(self, run: StoredRun) -> int:
        """The revision that first had this run, on its own or in a section."""
        return self._first[run.key, run.version.observation_id]

    def moves_before(self, row: Mapping[str, Any]) -> int:
        """How often a run's marks had moved when it was levelled. Runs on either side of a move are no section."""
        moves = [year for end in ("from_id", "to_id") for year in self._moves.get(row[end], ())]
        if not moves or pd.isna(row["date"]):
            return sum(year <= row["year"] for year in moves)
        return int(sum(year <= decimal_year(pd.Series([row["date"]]))[0] for year in moves))

    def waiting(self) -> pd.DataFrame:
        """The current observations that are one run."""
        return self.versions[(self.versions["runs"] == 1) & self.versions["closed_revision"].isna()]

    def row(self, run: StoredRun) -> dict[str, Any]:
        return dict(self.versions.loc[run.version.Index])

    def recognise(self, rows: pd.DataFrame, *, by_date: bool) -> dict[Hashable, StoredRun]:
        """The stored run that each row is, if any. Each serves once, and an exact distance goes first.

        ``by_date`` is for files whose values may well come again: a run of another date is then another run.
        """
        candidates: dict[tuple[int, int, float], list[StoredRun]] = {}
        in_sections = {
            run.key for run in self.runs if run.is_half and run.version.observation_id in self.current
        }
        for run in sorted(self.runs, key=lambda run: run.version.observation_id not in self.current):
            # A row that was closed on becoming the back run of another lives on in that one.
            if run.version.observation_id in self.current or run.key not in in_sections:
                candidates.setdefault(run.key, []).append(run)
        keys = {row.Index: (row.from_id, row.to_id, round(row.dh_m, 9)) for row in rows.itertuples()}
        in_file, found, used = set(keys.values()), {}, set()
        came_apart = {run.version.observation_id for run in self.runs if not run.is_half}
        for is_half, is_back in ((False, False), (True, False), (True, True)):
            for row in rows.itertuples():
                for run in candidates.get(keys[row.Index], ()) if row.Index not in found else ():
                    number, stored_m = run.version.observation_id, run.version.distance_m
                    if (run.is_half, run.is_back) != (is_half, is_back) or (number, run.start) in used:
                        continue
                    if is_half:
                        fits = run.partner in in_file or is_same_route(row.distance_m, stored_m)
                    else:
                        fits = bool(np.isclose(row.distance_m, stored_m, rtol=0, atol=1e-6, equal_nan=True))
                    if by_date:
                        # A section has the date of its forward run.
                        may_wait = is_back and (number in came_apart or (number, run.end) in used)
                        wait = days_between(day_of(row.date), day_of(run.version.date))
                        years = days_between(np.floor(row.year), np.floor(run.version.year))
                        fits &= (
                            wait <= LONGEST_WAIT_DAYS * may_wait and years == 0 and (may_wait or not is_back)
                        )
                    if fits:
                        found[row.Index] = run
                        used.add((number, run.start))
                        break
        return found
