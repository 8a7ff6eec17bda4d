"""The quality class of a levelled benchmark."""

import numpy as np
from numpy.typing import NDArray

from registry.adjustment.quality import classify_levelled
from registry.arrays import Booleans, Floats, Integers
from registry.running.job import Context

from ...quality_classes import levelling_classes


def quality_classes(context: Context, order: Integers, sd_m: Floats, suspect: Booleans) -> NDArray[np.str_]:
    """``order`` is the best order of each benchmark's lines, as a place in ``ORDERS``."""
    return classify_levelled(order, sd_m, suspect, levelling_classes(context))
