"""What the kinematic model needs beyond a network: times, observed rates and a prior grid."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.adjustment.kinematic_equations import ObservedRates, RateModel
from registry.arrays import Floats
from registry.errors import RegistryError
from registry.wording import counted, listing

from ..network.reduction import Unit
from ..network.survey import HELD, Survey
from ..network.uplift import control_years, years_held
from ..network.uplift_model import UpliftModel
from .parameters import KinematicParameters

_EXACT = 1e-5
_RATES = f"""
SELECT station, rate_type, latitude, longitude, rate_mm_per_year, sd_mm_per_year
FROM core.uplift_rate WHERE network_id = ANY (%(networks)s) AND {HELD} ORDER BY station COLLATE "C", rate_type
"""


def observation_years(survey: Survey, parameters: KinematicParameters) -> Floats:
    """When each observation holds. One without a time, or a benchmark without a position, is refused."""
    year, problems = years_held(survey, whole_years=parameters.whole_years), []
    if np.isnan(year).any():
        problems.append(f"Land uplift needs a year or a date for:{survey.list_rows(np.isnan(year))}")
    if (unplaced := np.isnan(survey.latitude)).any():
        rows = survey.list_rows(survey.touching(unplaced))
        problems.append(f"Land uplift needs a position for {survey.list_points(unplaced)}, in:{rows}")
    if problems:
        raise RegistryError("\n".join(problems))
    if (reduced := ~np.isnan(survey.column("reduced_to_epoch"))).any():
        survey.context.warn(
            f"{counted(reduced.sum(), 'observation is', 'observations are')} already reduced for uplift. Each counts "
            "as levelled at its reduced_to_epoch, so the model that reduced it enters the result."
        )
    if np.ptp(year) < 1 and abs(year[0] - parameters.epoch) < 1:
        survey.context.warn(
            "All levelling is from the epoch itself, so it says next to nothing about uplift."
        )
    return year


def read_rates(survey: Survey, parameters: KinematicParameters) -> tuple[pd.DataFrame, ObservedRates]:
    """The network's stations, and their rates brought to the geoid as far as the parameters allow."""
    stations = survey.context.read(_RATES, networks=survey.network_ids).drop_duplicates(ignore_index=True)
    if (again := stations.duplicated(["station", "rate_type"])).any():
        raise RegistryError(f"The networks have different rates for {listing(stations['station'][again])}.")
    latitude, longitude, rate, sd = (stations[name].to_numpy(float) for name in stations.columns[2:])
    apparent, absolute = ((stations["rate_type"] == kind).to_numpy() for kind in ("apparent", "absolute"))
    share = 1 - parameters.geoid_rise_ratio * absolute
    if parameters.sea_level_rise_mm_per_year is not None:
        rate, apparent = rate + parameters.sea_level_rise_mm_per_year * apparent, np.zeros_like(apparent)
    if parameters.prior is None and apparent.all():
        remedy = (
            "All observed rates are apparent: give --sea-level-rise-mm-per-year, import a rate from GNSS,"
            if len(stations)
            else f"The network {survey.name!r} has no observed rates: import some with registry import uplift-rates,"
        )
        raise RegistryError(
            f"Levelling shows differences of uplift only. {remedy} or name a grid with --prior."
        )
    return stations, ObservedRates(latitude, longitude, rate * share, sd * share, apparent)


def rate_model(
    survey: Survey, rates: ObservedRates, stations: pd.Series, parameters: KinematicParameters
) -> RateModel:
    prior = None
    if parameters.prior is not None:
        prior = UpliftModel.load(survey, parameters.prior, parameters).grid
        if prior.rate_type == "apparent" and parameters.sea_level_rise_mm_per_year is not None:
            prior = replace(prior, values=prior.values + parameters.sea_level_rise_mm_per_year)
        elif prior.rate_type == "apparent" and rates.apparent.all():
            raise RegistryError(
                f"The rates of {prior.label} are from the sea, and nothing shows how fast that rises. "
                "Give --sea-level-rise-mm-per-year, or import a rate from GNSS."
            )
        outside = np.isnan(prior.sample(survey.latitude, survey.longitude))
        beyond = np.isnan(prior.sample(rates.latitude, rates.longitude))
        places = [f"the stations {listing(stations[beyond])}"] if beyond.any() else []
        if outside.any():
            places.append(f"{survey.list_points(outside)}, in:{survey.list_rows(survey.touching(outside))}")
        if places:
            raise RegistryError(
                f"The prior grid {prior.label} ({prior.extent}) has no value at {', or at '.join(places)}"
            )
    size = parameters.signal_sd_mm_per_year
    return RateModel(
        size or RateModel.signal_sd_mm_per_year,
        parameters.correlation_km,
        parameters.trend_degree,
        prior,
        estimates_signal=size is None and parameters.is_corrected,
    )


def with_dated_control(survey: Survey, epoch: float, unit: Unit) -> Survey:
    """A control value of another epoch is an observation of its point's height and rate, with next to no error."""
    control, is_dated = survey.control.copy(), control_years(survey, epoch) != 0
    if (free := is_dated & (control["role"] == "datum")).any():
        raise RegistryError(
            f"The datum points {survey.list_points(control['point'][free].to_numpy())} are not of the epoch {epoch:g}, "
            "and a mean of heights cannot be kept at another. Choose theirs with --epoch."
        )
    control.loc[is_dated & (control["role"] == "fixed"), ["role", f"sd_{unit}"]] = "weighted", _EXACT
    return replace(survey, control=control)
