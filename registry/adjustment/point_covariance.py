"""The covariance of a network's points. A free part is solved with one point held, and moved to its datum here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry.adjustment.factor import Factor
from registry.arrays import Floats, Integers


@dataclass(frozen=True)
class PointCovariance:
    """For σ₀ = 1. A fixed point has none."""

    factor: Factor
    unknown: Integers
    """Each point's place in the factor, or -1."""
    part: Integers
    """The label of each point's free part, or -1."""
    defining: Integers
    """The points whose mean their free part keeps."""

    @cached_property
    def _counts(self) -> Integers:
        return np.maximum(np.bincount(self.part[self.defining], minlength=self.part.max() + 2), 1)

    def datum_mean(self, values: Floats) -> Floats:
        """The mean over each free part's datum points, given to every point of the part. Elsewhere 0."""
        sums = np.bincount(self.part[self.defining], values[self.defining], len(self._counts))
        return np.asarray((sums / self._counts)[self.part])

    @cached_property
    def share(self) -> Floats:
        """What the covariance of two points of a free part loses through each of them."""
        share, solved = np.zeros(len(self.unknown)), self.unknown >= 0
        if len(self.defining):
            share[self.defining] = 1 / self._counts[self.part[self.defining]]
            # The factor may have other unknowns than heights.
            weights = np.zeros(self.factor.size)
            weights[self.unknown[solved]] = share[solved]
            share[solved], share[~solved] = self.factor.solve(weights)[self.unknown[solved]], 0.0
            share -= self.datum_mean(share) / 2
        return share

    def diagonal(self) -> Floats:
        own = np.append(self.factor.diagonal(), 0.0)[self.unknown]
        return np.maximum(own - 2 * self.share, 0.0) if len(self.defining) else own

    def __call__(self, first: Integers, second: Integers) -> Floats:
        """The covariance of pairs of points."""
        own = self.factor.entries(self.unknown[first], self.unknown[second])
        shares = self.share[first] + self.share[second]
        return np.asarray(own - np.where(self.part[first] == self.part[second], shares, 0.0))
