"""New rows of a file that may be stored measurements in another form, and would then count twice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from registry.arrays import Booleans
from registry.db.history import row_hashes
from registry.errors import Problems
from registry.geodesy.sections import mean_of_runs_m
from registry.wording import listing


@dataclass(frozen=True)
class Twins:
    new: pd.DataFrame
    """The file's rows that the registry never had."""
    lacking: pd.DataFrame
    """The current rows that the file does not have, by their numbers."""
    of_earlier_copy: Booleans
    """Those of them that came in together with rows that the file does have."""
    same_thing: Sequence[str]
    """The columns that say what was measured, and when."""
    reading: Sequence[str]
    """The columns that say what was measured, and the value."""

    def judge(self, problems: Problems, noun: str, *, is_grown: bool, again: bool) -> list[str]:
        """Add to ``problems`` what is very likely an edit, and return warnings of what may be one."""
        same = pairs(self.new, self.lacking, self.same_thing)
        repeated = self._if_most(pairs(self.new, self.lacking, self.reading))
        edits = {} if again else self._not_told_apart(repeated) | (same if is_grown else {})
        problems.add_rows(
            edits,
            lambda row: (
                f"this looks like an edit of {noun} {edits[row]}, and would be counted beside it. "
                "Amend or retire that one, or pass --again if this is a further measurement"
            ),
        )
        if twins := self._if_most(self._alike()) | repeated | same:
            return [
                f"{problems.source}: {problems.place}s {listing(twins)} measure the same as {noun} "
                f"{listing(twins.values())}, and are added beside them. If they are corrections, retire the old ones."
            ]
        if len(dropped := self.lacking.index[self.of_earlier_copy]):
            has_two_runs = "back_m" in self.reading and self.lacking["back_m"][dropped].notna().any()
            return [
                f"{problems.source} lacks {noun} {listing(dropped)}, which an earlier copy of it had. "
                "If the new rows replace them, retire them."
                + " If they replace only one run of a section, amend that run instead."
                * bool(has_two_runs)
            ]
        return []

    def _if_most(self, found: dict[int, int]) -> dict[int, int]:
        """A relevelling may give the same value by chance, but not for most of a file, new or old."""
        revision = self.lacking["created_revision"]
        of_their_files = revision.isin(revision[list(found.values())]).sum()
        return found if 2 * len(found) > min(self.new.index.nunique(), of_their_files) else {}

    def _not_told_apart(self, found: dict[int, int]) -> dict[int, int]:
        """The pairs in which no label or date of the one contradicts the other's."""
        ours, theirs = (
            rows.assign(year=np.floor(rows["year"]).fillna(pd.to_datetime(rows["date"]).dt.year))
            if "year" in self.same_thing
            else rows
            for rows in (
                self.new[~self.new.index.duplicated()].loc[list(found)],
                self.lacking.loc[list(found.values())],
            )
        )
        differs = np.zeros(len(found), dtype=bool)
        for name in set(self.same_thing) - set(self.reading):
            both = ours[name].notna().to_numpy() & theirs[name].notna().to_numpy()
            differs |= both & (row_hashes(ours, [name]) != row_hashes(theirs, [name]))
        return {row: found[row] for row in ours.index[~differs]}

    def _alike(self) -> dict[int, int]:
        """Differences that are the same to 0.1 mm, whichever way they run and however they are written."""
        if "from_id" not in self.reading:
            return {}
        return pairs(_plain_differences(self.new), _plain_differences(self.lacking), ["low", "high", "rise"])


def pairs(new: pd.DataFrame, stored: pd.DataFrame, columns: Sequence[str]) -> dict[int, int]:
    """For each new row, the first stored one that agrees with it in these columns, by their indexes."""
    twin = pd.Series(stored.index, row_hashes(stored, columns)).groupby(level=0).first()
    found = pd.Series(twin.reindex(row_hashes(new, columns)).to_numpy(), new.index)
    return dict(found.dropna().astype(int).items())


def _plain_differences(rows: pd.DataFrame) -> pd.DataFrame:
    dh_m, dc_gpu, forward_m, back_m = (
        rows.reindex(columns=["dh_m", "dc_gpu", "forward_m", "back_m"]).to_numpy(float).T
    )
    value = np.fmax(np.fmax(dh_m, dc_gpu), mean_of_runs_m(forward_m, back_m))
    value = np.fmax(value, rows.get("dz_m", np.nan))
    start, end = rows["from_id"].to_numpy(), rows["to_id"].to_numpy()
    rise = np.where(start < end, value, -value).round(4)
    return pd.DataFrame(
        {"low": np.minimum(start, end), "high": np.maximum(start, end), "rise": rise}, rows.index
    )
