"""The velocity of each height, and what the errors of an uplift grid do to the heights."""

from dataclasses import dataclass

import numpy as np

from registry.adjustment.network import Network
from registry.adjustment.shared_errors import responses
from registry.arrays import Booleans, Floats
from registry.geodesy.uplift import MM_PER_M

from ..network.reduction import Reduced
from ..network.survey import Survey
from ..network.uplift import control_years, years_held
from ..network.uplift_model import UpliftModel

# Gravity differs from this by 0.3 % at most, which is nothing in a standard error.
_GPU_PER_M = 0.98


@dataclass(frozen=True)
class Velocities:
    """In mm a year."""

    rate: Floats
    sd: Floats
    covariance: Floats
    """With the point's height, in the run's unit."""


def uplift_errors(
    survey: Survey, reduced: Reduced, network: Network, rejected: Booleans, *, whole_years: bool
) -> Floats:
    """What each pattern of the grid's errors does to each point, through the observations and the control."""
    model, epoch = reduced.uplift, reduced.epoch
    if model is None or epoch is None or model.grid.sd is None:
        return np.zeros((network.points, 0))
    per_year = model.errors / MM_PER_M * (_GPU_PER_M if reduced.unit == "gpu" else 1)
    years = epoch - years_held(survey, whole_years=whole_years)
    point = survey.control["point"].to_numpy()
    in_control = np.zeros_like(per_year)
    in_control[point] = per_year[point] * control_years(survey, epoch)[:, None]
    in_rows = (per_year[survey.end] - per_year[survey.start]) * years[:, None]
    in_rows = np.vstack([in_rows, in_control[network.end[len(years) :]]])
    return responses(network, rejected, in_rows, in_control)


def velocities_of(model: UpliftModel | None, errors: Floats) -> Velocities | None:
    """``errors`` is from ``uplift_errors``."""
    if model is None or model.is_apparent:
        return None
    return Velocities(model.rate, model.sd, (errors * model.errors).sum(axis=1))


def velocity_columns(velocities: Velocities, height_sd: Floats) -> dict[str, Floats]:
    """Those of ``run_height``. ``height_sd`` is in the run's unit."""
    product = height_sd * velocities.sd
    correlation = velocities.covariance / np.where(product == 0, np.inf, product)
    return {
        "velocity_mm_per_year": velocities.rate,
        "velocity_sd_mm_per_year": velocities.sd,
        "velocity_correlation": np.clip(correlation, -1, 1),
    }
