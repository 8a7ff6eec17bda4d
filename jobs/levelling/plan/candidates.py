"""The lines that a plan may choose among, and those of them that come from an imported set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from registry.errors import RegistryError
from registry.geodesy.sections import M_PER_KM
from registry.running.job import Context
from registry.wording import listing

from ..adjust.datum import chosen_control
from ..adjust.solving import Solved
from ..network.survey import HELD, Survey

_UNUSABLE = """
SELECT benchmark_id, benchmark || ' is ' || replace(status, '-', ' ') AS cause
FROM core.statuses_at(%(revision)s) JOIN core.benchmark_at(%(revision)s) USING (benchmark_id) WHERE status <> 'good'
"""
_SET = f"""
SELECT from_id, to_id, distance_km, crossing_m, sd_m FROM core.candidate
WHERE candidate_set = %(name)s AND {HELD} ORDER BY candidate_id
"""
_SETS = f"SELECT DISTINCT candidate_set FROM core.candidate WHERE {HELD} ORDER BY 1"


@dataclass(frozen=True)
class Candidates:
    lines: pd.DataFrame
    """Numbered from 0, with ``kind``, ``last_year``, ``remark`` and ``is_usable``."""
    sections: pd.DataFrame
    """Numbered from 0 in the order of their ``line``, and along it. ``sd_m`` replaces the weights, ``excess_variance``
    adds to them, and ``old_variance`` is that of the levelling that a section repeats."""
    unplaced: int = 0
    """How many marks were passed over for ties, as their positions are missing or rough."""

    @classmethod
    def of(cls, kind: str, sections: pd.DataFrame, **of_lines: object) -> "Candidates":
        """``sections`` needs ``from_id``, ``to_id`` and ``distance_m``. With no ``line``, each is one."""
        usual = {"crossing_m": np.nan, "sd_m": np.nan, "excess_variance": 0.0, "old_variance": np.inf}
        lacking = {"line": np.arange(len(sections)), **usual}
        sections = sections.assign(**{name: value for name, value in lacking.items() if name not in sections})
        lines = pd.DataFrame(index=range(sections["line"].nunique())).assign(
            **{"kind": kind, "last_year": np.nan, "remark": None, "is_usable": True, **of_lines}
        )
        columns = ["from_id", "to_id", "distance_m", *lacking]
        return cls(lines.astype({"remark": object}), sections[columns].reset_index(drop=True))

    @classmethod
    def joined(cls, several: Sequence["Candidates"]) -> "Candidates":
        first = np.cumsum([0, *(len(own.lines) for own in several)])
        sections = [
            own.sections.assign(line=own.sections["line"] + k) for own, k in zip(several, first, strict=False)
        ]
        return cls(
            pd.concat([own.lines for own in several], ignore_index=True),
            pd.concat(sections, ignore_index=True),
            sum(own.unplaced for own in several),
        )

    def avoiding(self, causes: pd.Series) -> "Candidates":
        """Lines that reach these benchmark_id become unusable, with the cause as their remark."""
        ends = self.sections.melt("line", ["from_id", "to_id"])
        cause = ends["value"].map(causes).astype(object).groupby(ends["line"]).first()
        is_clear = cause.isna() | ~self.lines["is_usable"]
        lines = self.lines.assign(
            remark=self.lines["remark"].where(is_clear, cause), is_usable=self.lines["is_usable"] & is_clear
        )
        return replace(self, lines=lines)

    def sections_of(self, lines: pd.Series) -> pd.DataFrame:
        return self.sections[lines.to_numpy(bool)[self.sections["line"]]]


def unusable_marks(context: Context) -> pd.Series:
    """Why, by benchmark_id: it is destroyed, damaged or not found."""
    return context.read(_UNUSABLE).set_index("benchmark_id")["cause"]


def listed_candidates(context: Context, name: str) -> Candidates:
    context.depends_on(f"candidates:{name}")
    rows = context.read(_SET, name=name)
    if rows.empty:
        known = context.read(_SETS)["candidate_set"]
        there = (
            f"The sets are: {listing(known)}."
            if len(known)
            else "Import one with: registry import candidates"
        )
        raise RegistryError(
            f"There are no candidates in the set {name!r} in revision {context.revision}. {there}"
        )
    # Merging two benchmarks may have made one line of two. The shorter way counts.
    rows = rows.sort_values("distance_km", kind="stable")
    is_again = pd.DataFrame(np.sort(rows[["from_id", "to_id"]], axis=1)).duplicated().to_numpy()
    sections = rows[~is_again].sort_index().assign(distance_m=lambda own: own["distance_km"] * M_PER_KM)
    listed = Candidates.of("listed", sections).avoiding(unusable_marks(context))
    if len(causes := listed.lines["remark"].dropna()):
        context.warn(
            f"{len(causes):,} of the candidates cannot be levelled: {listing(causes.unique())}. "
            "If a mark is in order again, record it as found or replaced."
        )
    return listed


def keeping_the_datum(candidates: Candidates, today: Solved, whole: Survey) -> Candidates:
    """A free datum is the mean of the datum points that are levelled, so a line to a further one would change it."""
    if (today.network.loose_parts() < 0).all():
        return candidates
    control = chosen_control(whole, today.kind.parameters)
    points = control["point"][control["role"] == "datum"].to_numpy(int)
    is_idle = ~whole.ends_of(np.arange(len(whole.start))) & ~whole.points["is_earlier_mark"].to_numpy(bool)
    is_reached = np.isin(
        whole.benchmark_id, candidates.sections_of(candidates.lines["is_usable"])[["from_id", "to_id"]]
    )
    if not len(points := points[(is_idle & is_reached)[points]]):
        return candidates
    today.survey.context.warn(
        f"The candidates that reach {whole.list_points(points)} are left out. adjust would take such a datum point "
        "into the mean that it keeps, so the errors before and after would be from different datums. To plan with "
        "them, name today's datum points with --control-point."
    )
    return candidates.avoiding(pd.Series("would add a point to the datum", whole.benchmark_id[points]))
