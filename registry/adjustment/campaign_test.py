"""The test of campaign heights against each other, through the network that joins them.

A held height has no residual. Its blunder goes into the baselines, and rejection then takes out sound ones until
nothing shows it. So the network is screened once more, with the campaign heights as observations.
"""

import math
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from registry.adjustment.gnss import KINDS, GnssAdjustment, adjust_gnss
from registry.adjustment.graph import parts
from registry.adjustment.network import DATUM
from registry.arrays import Booleans, Floats, Integers

_EXACT_M = 1e-4
_NOTICEABLE_M = 0.001
_LEAST_CHANCE = 1e-300


@dataclass(frozen=True)
class Suspects:
    """Campaign points that disagree with the others, or that rejection has cut off from them."""

    point: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    outlier_m: Floats = field(default_factory=lambda: np.zeros(0))
    """The campaign height minus what the rest gives the point. NaN for one that is only cut off."""

    def bend(self, adjustment: GnssAdjustment, levelled: Integers) -> Booleans:
        """The points that such an error moves. A campaign height is not used where a ``levelled`` one is held."""
        is_used = ~np.isnan(self.outlier_m) & ~np.isin(self.point, levelled)
        return adjustment.following(self.point[is_used], np.abs(self.outlier_m[is_used])) > _NOTICEABLE_M


def suspect_campaigns(adjustment: GnssAdjustment, sd_m: Floats, limit: float) -> Suspects:
    """``sd_m`` has what each point's held height states, or 0. ``limit`` is that of |t| and |w| for one test."""
    outlier_m = _outliers_m(adjustment, sd_m, limit)
    point = np.flatnonzero(~np.isnan(outlier_m) | _cut_off(adjustment))
    return Suspects(point, outlier_m[point])


def _outliers_m(adjustment: GnssAdjustment, sd_m: Floats, limit: float) -> Floats:
    network = adjustment.network
    held, outlier_m = np.flatnonzero(~np.isnan(network.fixed_m)), np.full(network.points, np.nan)
    if not len(held):
        return outlier_m
    released = replace(
        network,
        fixed_m=np.full(network.points, np.nan),
        baseline_sd_m=adjustment.sd_m[network.kind == KINDS.index("baseline")],
        rtk_sd_m=adjustment.sd_m[network.kind == KINDS.index("rtk")],
        campaign_point=held,
        campaign_height_m=network.fixed_m[held],
        campaign_sd_m=np.maximum(sd_m[held], _EXACT_M),
    )
    # Chance is to fail a network of many campaign heights no more often than it flags one observation.
    limit = -NormalDist().inv_cdf(max(math.erfc(limit / math.sqrt(2)) / 2 / len(held), _LEAST_CHANCE))
    screening = adjust_gnss(released, balance=False, reject_above=limit, confirm_above=limit).screening
    tests, own = screening.tests, released.kind == KINDS.index("campaign")
    fails = (screening.rejected > 0) | tests.exceeds(limit, confirmed=True)
    outlier_m[held] = np.where(fails, tests.outlier, np.nan)[own]
    return outlier_m


def _cut_off(adjustment: GnssAdjustment) -> Booleans:
    """Where rejection has parted campaign points, those that are not in the one piece with the most."""
    network, is_kept = adjustment.network, adjustment.screening.rejected == 0
    differences, is_cut = network.differences, np.zeros(network.points, dtype=bool)
    campaign = np.r_[
        np.flatnonzero(~np.isnan(network.fixed_m)),
        network.campaign_point[is_kept[network.kind == KINDS.index("campaign")]],
    ]
    joins = differences.start != DATUM
    before, after = (
        parts(differences.points, differences.start[rows], differences.end[rows])[campaign]
        for rows in (joins, joins & is_kept)
    )
    for part in np.unique(before):
        pieces, sizes = np.unique(after[before == part], return_counts=True)
        largest = pieces[sizes == sizes.max()]
        is_cut[campaign[before == part]] = (after[before == part] != largest[0]) | (len(largest) > 1)
    return is_cut
