"""Bringing a network's observations and control values to one epoch."""

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.geodesy.uplift import MM_PER_M, uplift_correction_m
from registry.wording import listing

from .survey import Survey
from .uplift_model import UpliftModel

_YEARS_WORTH_A_WARNING = 10


def years_held(survey: Survey, *, whole_years: bool) -> Floats:
    """When each observation's value holds: the epoch that it is reduced to, or else its year. NaN if unknown."""
    year, reduced = survey.column("year"), survey.column("reduced_to_epoch")
    return np.where(np.isnan(reduced), np.floor(year) if whole_years else year, reduced)


def common_epoch(survey: Survey) -> float | None:
    """The epoch of heights from observations that are left as they are, if they have one."""
    reduced = survey.column("reduced_to_epoch")
    raw = np.isnan(reduced)
    epochs = np.unique(reduced[~raw])
    if len(epochs) > 1:
        raise RegistryError(
            f"The observations are reduced to different epochs: {listing(f'{epoch:g}' for epoch in epochs)}. "
            "Bring them to one with --uplift GRID --epoch YEAR."
        )
    if not raw.any():
        return float(epochs[0])
    year = survey.column("year")
    if len(epochs):
        if (late := raw & (year != epochs[0])).any():
            survey.context.warn(
                f"The heights have no epoch: some observations are reduced to {epochs[0]:g}, and others are not. "
                f"Reduce these with --uplift GRID --epoch {epochs[0]:g}:{survey.list_rows(late)}"
            )
            return None
        return float(epochs[0])
    first, last = np.fmin.reduce(year), np.fmax.reduce(year)
    if last - first > _YEARS_WORTH_A_WARNING:
        survey.context.warn(
            f"The observations are from {first:.0f} to {last:.0f}, and are not reduced for land uplift. "
            "To reduce them, pass --uplift GRID --epoch YEAR."
        )
    return None


def uplift_corrections_m(
    survey: Survey, model: UpliftModel | None, epoch: float, *, whole_years: bool
) -> Floats:
    """What brings each observation to the epoch. NaN for those that are there already."""
    year = years_held(survey, whole_years=whole_years)
    due = year != epoch
    if model is None:
        if due.any() and survey.is_on_published_heights:
            survey.context.warn(
                f"The height system has no uplift model, so the levelling is not reduced to its epoch, {epoch:g}. "
                "Where the land tilts, name one with --uplift."
            )
        elif due.any():
            raise RegistryError(
                f"These observations are not at the epoch {epoch:g}. Name a grid of land uplift with --uplift, "
                f"or set their reduced_to_epoch if they are:{survey.list_rows(due)}"
            )
        return np.full(len(year), np.nan)

    rate = model.rate
    needed = survey.ends_of(due)
    unplaced = needed & np.isnan(survey.latitude)
    outside = needed & ~unplaced & np.isnan(rate)
    problems = []
    if np.isnan(year).any():
        problems.append(f"Land uplift needs a year or a date for:{survey.list_rows(np.isnan(year))}")
    for points, cause in (
        (unplaced, "Land uplift needs a position for"),
        (outside, f"The uplift grid {model.grid.label} ({model.grid.extent}) has no value at"),
    ):
        if points.any():
            rows = survey.list_rows(due & survey.touching(points))
            problems.append(f"{cause} {survey.list_points(points)}, in:{rows}")
    if problems:
        raise RegistryError("\n".join(problems))
    return np.where(due, uplift_correction_m(rate[survey.start], rate[survey.end], year, epoch), np.nan)


def control_years(survey: Survey, epoch: float | None) -> Floats:
    """From each control value's own epoch to the run's. One with no epoch is taken to hold at the run's."""
    own = survey.control["epoch"].to_numpy(float)
    if epoch is not None:
        return np.asarray(np.nan_to_num(epoch - own))
    if len(epochs := np.unique(own[~np.isnan(own)])) > 1:
        raise RegistryError(
            f"The control values are of different epochs: {listing(f'{year:g}' for year in epochs)}. "
            "Bring them to one with --uplift GRID --epoch YEAR."
        )
    return np.zeros(len(own))


def warn_of_assumed_epoch(survey: Survey, epoch: float, rate: Floats) -> None:
    """``rate`` is the uplift at each point."""
    point = survey.control["point"][survey.control["epoch"].isna()].to_numpy()
    if len(point) and not survey.is_on_published_heights:
        fastest = np.nan_to_num(np.abs(rate[point])).max()
        survey.context.warn(
            f"The control values of {survey.list_points(point)} have no epoch, and are taken to hold at {epoch:g}. "
            f"Each year that this is wrong moves the heights by up to {fastest:.1f} mm. "
            "Import them with an epoch column."
        )


def control_uplift_m(survey: Survey, model: UpliftModel | None, epoch: float | None) -> Floats:
    """What brings each control value to the epoch."""
    years, point = control_years(survey, epoch), survey.control["point"].to_numpy()
    rise_m = np.full(len(point), np.nan)
    remedy = "Name a grid of land uplift with --uplift. Where the land is at rest, amend their epoch"
    if model and model.is_apparent:
        remedy = f"The rates of {model.grid.label} are from the sea, which rises too. Name a grid of levelled uplift"
    elif model:
        rise_m = years * model.rate[point] / MM_PER_M
        remedy = f"That needs their positions, inside {model.grid.label} ({model.grid.extent})"
    if (stuck := (years != 0) & np.isnan(rise_m)).any():
        raise RegistryError(
            f"The control values of {survey.list_points(point[stuck])} must be moved from their own epoch to "
            f"{epoch:g}. {remedy}."
        )
    if model and epoch is not None:
        warn_of_assumed_epoch(survey, epoch, model.rate)
    return np.asarray(np.nan_to_num(rise_m))
