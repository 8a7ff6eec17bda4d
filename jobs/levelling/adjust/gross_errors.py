"""Keeping a gross error out of the rough heights, from where it would reach sound sections through gravity."""

from dataclasses import replace

import numpy as np

from registry.adjustment.one_step import Adjustment
from registry.adjustment.three_steps import ThreeSteps

from ..network.reduction import Reduced
from ..network.survey import Survey

# This much in a rough height is 0.08 mGal, or 0.04 mm in a rise of 500 m.
_GROSS = 0.25


def to_reduce_again(survey: Survey, reduced: Reduced, adjustment: Adjustment) -> Survey | None:
    """The survey with the gross errors marked, if the adjustment found new ones that the reductions may rest on."""
    derived = reduced.gravity["source"].isin(["interpolated", "normal"]).any()
    if not adjustment.stretches or not (derived or "spheroidal_correction_m" in reduced.corrections):
        return None
    # In three steps, a flagged error in a lower order must not move the first order either.
    status = None if isinstance(adjustment, ThreeSteps) else "rejected"
    gross = (adjustment.stretch_numbers(status) > 0) & (np.abs(adjustment.tests.outlier) > _GROSS)
    count = len(survey.start)
    weighted = survey.control.index[survey.control["role"] == "weighted"]
    rows = survey.gross_rows | set(np.flatnonzero(gross[:count]).tolist())
    # Where only gross errors reach a control point, the error may be in its value.
    cut_off = survey.control.index[~survey.ends_of(~gross[:count])[survey.control["point"]]]
    control = survey.gross_control | {*weighted[gross[count:]].tolist(), *cut_off.tolist()}
    if (rows, control) == (survey.gross_rows, survey.gross_control):
        return None
    return replace(survey, gross_rows=rows, gross_control=control)
