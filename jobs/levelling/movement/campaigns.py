"""Sorting a network's observations into campaigns."""

import numpy as np
import pandas as pd

from registry.adjustment.movement.campaigns import find_campaigns
from registry.arrays import Booleans, Floats, Integers
from registry.errors import RegistryError
from registry.geodesy.uplift import decimal_year
from registry.wording import listing

from ..network.survey import Survey
from .periods import Period


def latest_day(year: Floats) -> np.typing.NDArray[np.datetime64]:
    """The last day whose middle is not after each decimal year. For a date, that is the date."""
    first = (np.floor(year).astype(int) - 1970).astype("datetime64[Y]")
    length = (first + np.timedelta64(1, "Y")).astype("datetime64[D]") - first.astype("datetime64[D]")
    day = first.astype("datetime64[D]") + np.floor(year % 1 * length.astype(int)).astype("timedelta64[D]")
    return np.asarray(np.where(decimal_year(day) > year, day - np.timedelta64(1, "D"), day))


def in_campaigns(survey: Survey, periods: list[Period]) -> tuple[Survey, Integers, pd.DataFrame]:
    """The observations that are in a campaign, each one's campaign from 0, and a row for each campaign."""
    is_undated = np.isnan(survey.column("year"))
    if is_undated.all():
        raise RegistryError(
            f"No observation of {survey.name!r} has a date or a year, so its campaigns cannot be told apart. "
            "Import them with a column date or year."
        )
    survey = _without(survey, is_undated, "have no date or year")
    if periods:
        year, (start, end) = survey.column("year"), np.array([(p.start, p.end) for p in periods]).T
        campaign: Integers = np.searchsorted(start, year, side="right") - 1
        is_inside = (campaign >= 0) & (year < end[campaign])
        if empty := [p.name for k, p in enumerate(periods) if k not in campaign[is_inside]]:
            raise RegistryError(
                f"--campaign: nothing was levelled in {listing(empty)}. The observations are from "
                f"{year.min():.2f} to {year.max():.2f}, and a bare year counts as its 1 January."
            )
        survey, campaign = _without(survey, ~is_inside, "are in no named campaign"), campaign[is_inside]
    else:
        ids = survey.benchmark_id
        campaign = find_campaigns(survey.column("year"), ids[survey.start], ids[survey.end])
        if not campaign.any():
            raise RegistryError(
                f"By its dates, all levelling of {survey.name!r} is one campaign, and movement needs two. "
                "Add another --network, or name the campaigns with --campaign."
            )
    rows = pd.DataFrame({"year": survey.column("year"), "date": pd.to_datetime(survey.observations["date"])})
    table = rows.groupby(campaign).agg(
        year=("year", "mean"),
        first_date=("date", "min"),
        last_date=("date", "max"),
        observations=("year", "size"),
        start=("year", "min"),
    )
    start = table.pop("start").to_numpy()
    return survey, campaign, table.assign(campaign=[period.name for period in periods] or _names(start))


def _without(survey: Survey, rows: Booleans, reason: str) -> Survey:
    if not rows.any():
        return survey
    survey.context.warn(f"These observations {reason}, and are left out:{survey.list_rows(rows)}")
    return survey.with_rows(~rows)


def _names(start: Floats) -> list[str]:
    """The year in which each began, or the month or the day if that is needed to tell them apart."""
    days = [str(day) for day in latest_day(np.maximum(start, np.floor(start) + 0.5 / 365 + 1e-9))]
    for length in (4, 7, 10):
        if len({day[:length] for day in days}) == len(days):
            return [day[:length] for day in days]
    return [f"{year:.6f}" for year in start]
