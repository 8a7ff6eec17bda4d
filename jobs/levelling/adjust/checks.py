"""Which heights are checked: those that no single blunder can move unseen."""

from dataclasses import replace

import numpy as np

from registry.adjustment.network import DATUM, determined_points
from registry.arrays import Booleans

from ..network.reduction import run_discrepancies_m
from .holding import rests_on
from .solving import Solved


def checked_points(solved: Solved) -> Booleans:
    """A point is checked if checked observations lead to it from the datum.

    An observation is checked by a loop, or by forward and back runs that agree. A held mark is checked by another.
    """
    network, adjustment, survey = solved.network, solved.adjustment, solved.survey
    is_checked = (adjustment.tests.redundancy > 0) | (network.start == DATUM)
    if survey.observations["forward_m"].notna().any():
        discrepancy_m, _, is_over = run_discrepancies_m(survey, solved.kind.parameters)
        is_checked[: len(survey.start)] |= ~np.isnan(discrepancy_m) & ~is_over
    is_checked &= adjustment.stretch_numbers("rejected") == 0
    if not (solved.held and solved.holding):
        return np.asarray(
            determined_points(network, is_checked) & ~adjustment.suspect & ~solved.cut_off_control
        )
    holding, fixed = solved.holding, network.fixed.copy()
    is_doubtful = (holding.tests.verdict == "unchecked") | solved.held.rows["is_checked"].isin(
        [False]
    ).to_numpy()
    fixed[holding.errors.points[is_doubtful]] = np.nan
    reached = replace(network, fixed=fixed).loose_parts(is_checked) < 0
    return np.asarray(reached & ~adjustment.suspect & ~rests_on(holding, is_doubtful))
