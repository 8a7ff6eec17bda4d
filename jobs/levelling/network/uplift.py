"""Bringing a network's observations to one epoch."""

import numpy as np

from registry.arrays import Floats
from registry.errors import RegistryError
from registry.geodesy.uplift import uplift_correction_m
from registry.wording import listing

from .survey import Survey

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


def uplift_corrections_m(survey: Survey, grid: str | None, epoch: float, *, whole_years: bool) -> Floats:
    """What brings each observation to the epoch. NaN for those that are there already."""
    year = years_held(survey, whole_years=whole_years)
    due = year != epoch
    if grid is None:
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

    from registry.running.grids import load_grid

    model = load_grid(survey.context, grid, ("uplift", "velocity"))
    rate = model.sample(survey.latitude, survey.longitude)
    needed = survey.ends_of(due)
    unplaced = needed & np.isnan(survey.latitude)
    outside = needed & ~unplaced & np.isnan(rate)
    problems = []
    if np.isnan(year).any():
        problems.append(f"Land uplift needs a year or a date for:{survey.list_rows(np.isnan(year))}")
    for points, cause in (
        (unplaced, "Land uplift needs a position for"),
        (outside, f"The uplift grid {model.label} ({model.extent}) has no value at"),
    ):
        if points.any():
            rows = survey.list_rows(due & survey.touching(points))
            problems.append(f"{cause} {survey.list_points(points)}, in:{rows}")
    if problems:
        raise RegistryError("\n".join(problems))
    return np.where(due, uplift_correction_m(rate[survey.start], rate[survey.end], year, epoch), np.nan)
