"""Repeated levelling as visits. A visit is one mark in one campaign, and a section joins two of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from registry.adjustment.factor import selector
from registry.adjustment.graph import parts
from registry.arrays import Booleans, Floats, Integers


def without_one_each(label: Integers) -> sparse.csr_array:
    """Items × unknowns, where the first item of each label is held at zero."""
    is_unknown = np.ones(len(label), dtype=bool)
    is_unknown[np.unique(label, return_index=True)[1]] = False
    return selector(np.where(is_unknown, np.cumsum(is_unknown) - 1, -1), int(is_unknown.sum()))


def best_of_each(label: Integers, score: Floats) -> Integers:
    """For each label in rising order, the place of its highest score. Of equal ones, the first."""
    order = np.lexsort((-score.astype(np.float32), label))
    return np.asarray(order[np.unique(label[order], return_index=True)[1]])


@dataclass(frozen=True)
class Visits:
    """In order of mark, and then of time."""

    mark: Integers
    campaign: Integers
    year: Floats
    """The mean of its observations'."""
    start: Integers
    """The visit at which each observation starts."""
    end: Integers
    observed_in: Floats

    @classmethod
    def of(
        cls, marks: Integers, campaign: Integers, year: Floats, setting: Integers | None = None
    ) -> "Visits":
        """``marks`` has a row for the observations' starts and one for their ends. Every number from 0 up occurs.

        ``setting`` has the same shape, and rises when a mark is known to have moved. That ends a visit too.
        """
        setting = np.zeros_like(marks) if setting is None else setting - setting.min()
        shape = (marks.max() + 1, campaign.max() + 1, setting.max() + 1)
        keys = np.ravel_multi_index((marks.ravel(), np.tile(campaign, 2), setting.ravel()), shape)
        known, visit = np.unique(keys, return_inverse=True)
        mark, in_campaign, _ = np.unravel_index(known, shape)
        mean_year = np.bincount(visit, np.tile(year, 2)) / np.bincount(visit)
        return cls(mark, in_campaign, mean_year, visit[: len(year)], visit[len(year) :], year)

    def __len__(self) -> int:
        return len(self.mark)

    @property
    def marks(self) -> int:
        return int(self.mark[-1]) + 1

    @cached_property
    def count(self) -> Integers:
        """For each mark."""
        return np.bincount(self.mark)

    @cached_property
    def first(self) -> Integers:
        return np.asarray(np.cumsum(self.count) - self.count)

    @cached_property
    def last(self) -> Integers:
        return np.asarray(np.cumsum(self.count) - 1)

    @cached_property
    def place(self) -> Integers:
        """Each visit's number among those of its mark, from 0."""
        return np.asarray(np.arange(len(self)) - self.first[self.mark])

    @cached_property
    def mean_year(self) -> Floats:
        return np.asarray(np.bincount(self.mark, self.year) / self.count)

    @cached_property
    def ends(self) -> Integers:
        """The marks of the observations: a row of starts, and one of ends."""
        return np.stack([self.mark[self.start], self.mark[self.end]])

    @cached_property
    def sections(self) -> Integers:
        """The same for each pair of marks that was ever levelled."""
        return np.stack(
            np.divmod(np.unique(self.ends.min(axis=0) * self.marks + self.ends.max(axis=0)), self.marks)
        )

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Observations × visits."""
        return selector(self.end, len(self)) - selector(self.start, len(self))

    @cached_property
    def heights(self) -> sparse.csr_array:
        """Marks × unknown heights."""
        return without_one_each(parts(self.marks, *self.sections))

    @cached_property
    def _at_visits(self) -> sparse.csc_array:
        return self.incidence.tocsc()

    def along_line(self, section: int, side: int) -> Iterator[tuple[int, int]]:
        """From one end of an observation up to the next junction: each further one, and the mark that leads to it."""
        visit, first, at = (self.start, self.end)[side][section], section, self._at_visits
        while len(own := at.indices[at.indptr[visit] : at.indptr[visit + 1]]) == 2:
            if (section := int(own.sum() - section)) == first:
                return
            yield section, int(self.mark[visit])
            visit = self.start[section] + self.end[section] - visit

    def parts(self, used: Booleans) -> Integers:
        """A label for each visit, shared by those that the used observations of one campaign connect."""
        return parts(len(self), self.start[used], self.end[used]).astype(np.int64)

    def groups(self, part: Integers) -> Integers:
        """A label for each mark, shared by those whose movement can be compared. It is -1 for a mark that is alone.

        Two marks, or two groups of them, can be compared if levelling connects them in two campaigns.
        """
        count = int(part.max()) + 1
        campaign = np.zeros(count, dtype=np.int64)
        campaign[part] = self.campaign
        group, lag = np.arange(self.marks), 1
        owner, place = np.divmod(np.unique(self.mark * count + part), count)
        while (same := np.flatnonzero(owner[lag:] == owner[:-lag])).size:
            same = same[campaign[place[same]] != campaign[place[same + lag]]]
            pairs, pair = np.unique(place[same] * count + place[same + lag], return_inverse=True)
            lag += 1
            if len(pairs) < len(same):
                joined = parts(self.marks + len(pairs), owner[same], self.marks + pair).astype(np.int64)
                group, lag = joined[group], 1
                owner, place = np.divmod(np.unique(joined[owner] * count + place), count)
        _, group, size = np.unique(group, return_inverse=True, return_counts=True)
        number = np.argsort(np.argsort(-size, kind="stable"))
        return np.where(size[group] > 1, number[group], -1)
