"""What the errors of gravity do to Helmert heights: H = C / ḡ, so 1 mGal is 1 mm for each 1000 m of height."""

import numpy as np

from registry.adjustment.network import Network
from registry.adjustment.one_step import Adjustment
from registry.adjustment.shared_errors import responses
from registry.arrays import Floats

from ..network.published import Held
from ..network.reduction import Reduced
from ..network.survey import Survey


def helmert_errors(
    survey: Survey, reduced: Reduced, network: Network, adjustment: Adjustment, held: Held | None
) -> tuple[Floats, Floats]:
    """In g.p.u., each point's error from its own gravity, and a column for that from the control's.

    A control height is multiplied by its gravity, and passes that error on. At its own mark the division undoes it.
    The errors at several are taken as one, which is cautious. Gravity that states no error brings none.
    """
    gravity_mgal, sd_mgal = reduced.gravity[["gravity_mgal", "sd_mgal"]].to_numpy(float).T
    own = np.nan_to_num(np.abs(adjustment.height) * sd_mgal / gravity_mgal)
    in_metres = survey.control["point"][survey.control["geopotential_gpu"].isna()].to_numpy()
    in_control = np.zeros((network.points, 1))
    in_control[in_metres, 0] = own[in_metres]
    own[in_metres] = 0
    if held:
        # A height that an earlier run divided by this gravity has the error in its own already.
        has_it = held.rows["geopotential_mean_gpu"].notna() & (held.rows["height_sd_m"] > 0)
        in_control[held.points(survey)[has_it.to_numpy()]] = 0
    if not in_control.any():
        return own, in_control
    count = len(survey.start)
    in_rows = np.vstack([np.zeros((count, 1)), in_control[network.end[count:]]])
    rejected = adjustment.stretch_numbers("rejected") > 0
    return own, responses(network, rejected, in_rows, in_control) - in_control
