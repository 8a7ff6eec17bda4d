"""What the errors of velocity grids and of PROJ's transformations do to heights that were brought to another frame.

The error in the positions that vectors are reduced at is a shift of their frame, and is counted here too.

Such an error is smooth, and is taken as one everywhere. It has a sign, so a change that is undone brings none.
"""

import numpy as np

from registry.adjustment.gnss import GnssAdjustment
from registry.arrays import Floats, Integers

from .frames import Errors
from .survey import Survey

_NONE = np.zeros(0, dtype=np.int64)


def frame_errors_m(
    survey: Survey, adjustment: GnssAdjustment, onward_to: str | None = None, levelled: Integers = _NONE
) -> Errors:
    """For each source, how far each point moves if that is one standard error too high.

    That is by the change of the observations to the adjustment's frame, and of the heights ``onward_to`` another.
    The points that are held at ``levelled`` heights do not move, and take out their share.
    """
    network, observations = survey.network, survey.observations
    differences, errors_m = network.differences, Errors()
    held = np.setdiff1d(np.flatnonzero(~np.isnan(network.fixed_m)), levelled)
    frame_of_held = np.full(network.points, None, dtype=object)
    frame_of_held[survey.points.numbers(survey.held_campaign["benchmark_id"])] = survey.held_campaign["frame"]
    if survey.tilts_m is not None:
        others = np.zeros(len(observations) - survey.tilts_m.shape[1])
        north_m, east_m = (
            adjustment.following(_NONE, np.zeros(0), np.r_[tilt, others]) for tilt in survey.tilts_m
        )
        errors_m[("positions",)] = np.hypot(north_m, east_m)
    if survey.frame is None:
        return errors_m
    for stated in dict.fromkeys([*observations["frame"].dropna(), *survey.held_campaign["frame"].dropna()]):
        for source, at_m in survey.frames.change_errors_m(
            survey.frames.spelled(stated), survey.frame
        ).items():
            # An observed height starts at the datum or at a day, which no frame moves.
            padded_m = np.r_[at_m, np.zeros(network.days + 1)]
            observed_m = padded_m[differences.end] - padded_m[differences.start]
            moved_m = adjustment.following(
                held,
                np.where(frame_of_held == stated, at_m, 0.0)[held],
                np.where(observations["frame"] == stated, observed_m, 0.0),
            )
            errors_m[source] = errors_m.get(source, 0.0) + moved_m
    for source, at_m in survey.frames.change_errors_m(survey.frame, onward_to or survey.frame).items():
        errors_m[source] = errors_m.get(source, 0.0) + at_m - adjustment.following(levelled, at_m[levelled])
    return errors_m


def together_m(errors_m: Errors, points: int) -> Floats:
    """The correlation of two grids is unknown, so their errors add up. The others are independent."""
    of_grids_m = sum((np.abs(own) for key, own in errors_m.items() if isinstance(key, str)), np.zeros(points))
    return np.sqrt(sum((own**2 for key, own in errors_m.items() if not isinstance(key, str)), of_grids_m**2))
