"""Longitudes, which go round: 181° is -179°, and a network may lie across 180°."""

import numpy as np

from registry.arrays import Floats


def wrapped(longitude: Floats) -> Floats:
    """Within -180 to 180. Those that are so already keep every digit."""
    with np.errstate(invalid="ignore"):
        turned = np.round(unwrapped(longitude, 0.0), 12)
    return np.where(np.abs(longitude) > 180, turned, longitude)


def unwrapped(longitude: Floats, near: float | None = None) -> Floats:
    """Each moved by whole turns so that they lie together, or as close to ``near`` as can be.

    Take a minimum, a mean or an extent only of these. They come back as they are unless they lie across 180°.
    """
    if near is not None:
        return longitude - 360 * np.round((longitude - near) / 360)
    known = longitude[np.isfinite(longitude)]
    if not len(known) or np.ptp(known) <= 180:
        return longitude
    known = np.unique(known)
    gaps = np.diff(known, append=known[0] + 360)
    if gaps[-1] >= gaps.max():
        return longitude
    return np.where(longitude <= known[gaps.argmax()], longitude + 360, longitude)
