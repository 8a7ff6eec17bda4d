"""Control that ``use-sea-level`` made. Unlike a user's, its kind is known: levelled metres above the mean sea."""

import numpy as np

from registry.arrays import Booleans, Floats
from registry.geodesy.gravity import sin_squared
from registry.geodesy.tides import TideSystem, height_shift_m

from ..network.survey import Survey
from .parameters import AdjustParameters

# By its value, since a merge or a new role makes a new row.
_OF_GAUGES = """
SELECT own.row_id FROM core.control AS own
JOIN core.control AS made USING (network_id, tide_system) JOIN core.sea_level_use AS taken USING (network_id)
WHERE own.row_id = ANY (%(rows)s::bigint[]) AND used_as = 'control' AND made.created_revision = taken.created_revision
  AND made.row_id <= own.row_id
  AND coalesce(made.height_m, made.geopotential_gpu) = coalesce(own.height_m, own.geopotential_gpu)
"""
_NOTICEABLE_M = 0.0005


def is_of_a_gauge(survey: Survey) -> Booleans:
    """For each control value."""
    if "row_id" not in survey.control:
        return np.zeros(len(survey.control), bool)
    rows = survey.control["row_id"]
    found = survey.context.connection.execute(_OF_GAUGES, {"rows": rows.tolist()})
    return np.asarray(rows.isin([row_id for (row_id,) in found]))


def warn_of_tide(
    survey: Survey, latitude: Floats, tide_system: TideSystem, parameters: AdjustParameters
) -> None:
    """The tide systems agree at the datum latitude, so only one such latitude leaves the gauges' mean at zero."""
    if not len(latitude):
        return
    sea_m = height_shift_m(
        latitude,
        "mean",
        tide_system,
        datum_latitude=parameters.datum_latitude,
        love_factor=parameters.love_factor,
    ).mean()
    if abs(sea_m) > _NOTICEABLE_M:
        own = np.copysign(np.degrees(np.arcsin(np.sqrt(sin_squared(latitude).mean()))), latitude.mean())
        survey.context.warn(
            f"In this run's tide system, {tide_system}, the sea at the gauges is at {1000 * sea_m:+.1f} mm in the "
            f"mean. To put it at zero, give --datum-latitude {own:.2f}, or --tide-system mean."
        )
