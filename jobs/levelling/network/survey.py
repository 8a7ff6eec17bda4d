"""A network as it was in a revision, with its points numbered from 0."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from registry.adjustment.graph import carried_heights
from registry.arrays import Booleans, Floats, Integers
from registry.running.job import Context
from registry.wording import listing

HELD = "core.held_at(created_revision, closed_revision, %(revision)s)"
_NAMED = 20
_ROUGH_GRAVITY_KGAL = 0.981

_ORIGINS = """
SELECT observation_id, start.benchmark AS start, finish.benchmark AS finish, source_name, source_row
FROM core.observation JOIN core.revision ON revision = observation.created_revision
JOIN core.benchmark AS start ON start.benchmark_id = from_id
JOIN core.benchmark AS finish ON finish.benchmark_id = to_id
WHERE observation_id = ANY (%(ids)s) AND core.held_at(observation.created_revision, closed_revision, %(revision)s)
ORDER BY 1
"""


@dataclass(frozen=True)
class Survey:
    context: Context
    name: str
    network_ids: list[int]
    observations: pd.DataFrame
    """In order of number. ``year`` is filled from the date, and ``dh_m`` from the two runs."""
    start: Integers
    end: Integers
    points: pd.DataFrame
    """The benchmarks. A mark that has moved has a row for each earlier setting: ``is_earlier_mark``."""
    control: pd.DataFrame
    """The control values, each with its ``point``."""
    gross_rows: frozenset[int] = frozenset()
    """The observations in which an adjustment has found a gross error."""
    gross_control: frozenset[int] = frozenset()
    """The same for the rows of ``control``."""
    is_on_published_heights: bool = False
    """Then it is a small job, which makes do with normal gravity and without an uplift model."""
    loose: pd.DataFrame | None = None
    """The rows of ``run_loose_part``, if parts without control were to be left out."""

    def column(self, name: str) -> Floats:
        """A numeric column of the observations."""
        return np.asarray(self.observations[name].to_numpy(float))

    @property
    def latitude(self) -> Floats:
        return np.asarray(self.points["latitude"].to_numpy(float))

    @property
    def longitude(self) -> Floats:
        return np.asarray(self.points["longitude"].to_numpy(float))

    @property
    def benchmark_id(self) -> Integers:
        return np.asarray(self.points["benchmark_id"].to_numpy())

    @cached_property
    def is_first_order(self) -> Booleans:
        """An observation with no order counts as first order."""
        return np.asarray(~self.observations["order"].isin(["second", "railway"]).to_numpy())

    @cached_property
    def levelling(self) -> Integers:
        """A number for each line and year, so that a relevelling has its own.

        A geopotential difference with its own standard error is a line that is already reduced and summed,
        as in a published table. It has a number to itself, so its ends stay nodal points.
        """
        line = pd.factorize(self.observations["line"])[0].astype(np.int64) + 1
        year = pd.factorize(np.floor(self.column("year")))[0] + 1
        summed = ~np.isnan(self.column("dc_gpu") + self.column("sd_gpu"))
        return np.where(summed, np.arange(len(line)), len(line) + line * (year.max() + 1) + year)

    @cached_property
    def whole_lines(self) -> tuple[Integers, pd.Index]:
        """Each observation's line, or -1, and the lines' names. One of several years is split: ``31 (1917)``."""
        line, names = pd.factorize(self.observations["line"])
        year = pd.Series(np.floor(self.column("year")))
        split = (line >= 0) & year.notna() & (year.groupby(line).transform("nunique") > 1)
        if not split.any():
            return line, pd.Index(names, dtype=object)
        label = self.observations["line"].astype(object)
        label = label.mask(split, label[split] + year[split].map(" ({:.0f})".format).astype(object))
        line, names = pd.factorize(label)
        return line, names

    @cached_property
    def sound_height_m(self) -> Floats:
        """Raw differences summed from the control points, past no known gross error. NaN where none reaches."""
        known_m = self._control_m(self.control.drop(index=list(self.gross_control)))
        return self._carried_m(known_m, np.delete(np.arange(len(self.start)), list(self.gross_rows)))

    @cached_property
    def rough_height_m(self) -> Floats:
        """The sound heights, good to a metre or so, and carried on to the points that only gross errors reach."""
        if not self.has_gross_errors:
            return self.sound_height_m
        rows = np.arange(len(self.start))
        carried_m = self._carried_m(self.sound_height_m, rows)
        return np.where(np.isnan(carried_m), self._carried_m(self._control_m(self.control), rows), carried_m)

    @property
    def has_gross_errors(self) -> bool:
        return bool(self.gross_rows or self.gross_control)

    def _control_m(self, control: pd.DataFrame) -> Floats:
        known_m = np.full(len(self.points), np.nan)
        known_m[control["point"]] = control["height_m"].fillna(
            control["geopotential_gpu"] / _ROUGH_GRAVITY_KGAL
        )
        return known_m

    def _carried_m(self, known_m: Floats, rows: Integers) -> Floats:
        rise_m = self.observations["dh_m"].fillna(self.observations["dc_gpu"] / _ROUGH_GRAVITY_KGAL)
        return carried_heights(known_m, self.start[rows], self.end[rows], rise_m.to_numpy()[rows])

    def with_rows(self, kept: Booleans) -> "Survey":
        """With only these observations. The points stay."""
        observations = self.observations[kept].reset_index(drop=True)
        return replace(self, observations=observations, start=self.start[kept], end=self.end[kept])

    def ends_of(self, rows: Booleans | Integers) -> Booleans:
        """The points that these observations touch."""
        touched = np.zeros(len(self.points), dtype=bool)
        touched[self.start[rows]] = touched[self.end[rows]] = True
        return touched

    def touching(self, points: Booleans) -> Booleans:
        """The observations that touch these points."""
        return np.asarray(points[self.start] | points[self.end])

    def names(self, points: Iterable[int] | Integers) -> list[str]:
        chosen = self.points.iloc[list(points)]
        query = "SELECT * FROM core.benchmark_at(%s) WHERE benchmark_id = ANY (%s)"
        keys = [self.context.revision, chosen["benchmark_id"].tolist()]
        known: dict[int, str] = dict(self.context.connection.execute(query, keys).fetchall())
        labels = chosen.get("label", [""] * len(chosen))
        return [known[number] + label for number, label in zip(chosen["benchmark_id"], labels, strict=True)]

    def list_points(self, points: Booleans | Integers) -> str:
        """Names for a message: ``A, B and 7 more``."""
        chosen = np.arange(len(self.points))[points]
        return listing([*self.names(chosen[:_NAMED]), *chosen[_NAMED:]], _NAMED)

    def list_rows(self, rows: Booleans | Integers) -> str:
        """Observations for a message, each on a line of its own, with the file and row that it came from."""
        ids = self.observations["observation_id"].to_numpy()[rows]
        lines = [
            f"\n  observation {row.observation_id}, {row.start} to {row.finish}"
            + (
                f" ({row.source_name}, row {row.source_row:.0f})"
                if row.source_name and row.source_row > 0
                else ""
            )
            for row in self.context.read(_ORIGINS, ids=ids[:_NAMED].tolist()).itertuples()
        ]
        return "".join(lines) + (f"\n  and {len(ids) - _NAMED} more" if len(ids) > _NAMED else "")
