"""The accuracy of each period, order or instrument, as the network itself shows it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.adjustment.network import Network, adjust_network
from registry.adjustment.one_step import Adjustment
from registry.adjustment.variance_components import estimate_variance_components
from registry.errors import RegistryError
from registry.wording import listing

from ..network.survey import Survey
from ..network.weights import own_sd, s0_mm
from .parameters import AdjustParameters


def _labels(survey: Survey, parameters: AdjustParameters) -> pd.Series:
    if parameters.variance_components != "period":
        return survey.observations[parameters.variance_components]
    year, change = survey.column("year"), parameters.change_year
    periods = np.select([year < change, year >= change], [f"before {change:g}", f"from {change:g}"], "")
    return pd.Series(periods, dtype=object).mask(np.isnan(year))


def reweighted(
    survey: Survey, network: Network, first: Adjustment, parameters: AdjustParameters
) -> tuple[Network, pd.DataFrame]:
    """The network with each group's standard errors scaled, and the rows of ``run_variance_component``.

    The whole network is adjusted at once for this, without what ``first`` rejected.
    """
    survey.context.progress("Estimating variance components")
    labels = _labels(survey, parameters)
    if labels.isna().all():
        what = "year" if parameters.variance_components == "period" else parameters.variance_components
        raise RegistryError(f"Variance components need the {what} of the observations, and none has one.")
    group, names = pd.factorize(labels.fillna("not given"), sort=True)
    modelled = np.isnan(own_sd(survey))
    # A crossing's error is not one of levelling.
    group[~np.isnan(survey.column("crossing_m"))] = -1
    of_all = np.pad(group, (0, len(network.sd) - len(group)), constant_values=-1)

    sound = np.append(~first.suspect, True)
    rows = np.flatnonzero(
        (first.stretch_numbers("rejected") == 0) & sound[network.start] & sound[network.end]
    )
    kept, _ = network.subset(rows)
    found = estimate_variance_components(
        lambda sd: adjust_network(replace(kept, sd=sd)), kept.sd, of_all[rows], len(names)
    )
    estimated = ~np.isnan(found.scale_sd)
    if not estimated.all():
        survey.context.warn(f"The network cannot estimate the accuracy of: {listing(names[~estimated])}.")
    prior = pd.Series(np.where(modelled, s0_mm(survey, parameters), -1.0)).groupby(group).agg(["min", "max"])
    prior_mm = (
        prior["min"].where((prior["min"] == prior["max"]) & (prior["min"] > 0)).reindex(range(len(names)))
    )
    scale = np.where(estimated, found.scale, np.nan)
    table = pd.DataFrame(
        {
            "component": np.asarray(names, dtype=object),
            "observations": np.bincount(of_all[rows] + 1, minlength=len(names) + 1)[1:],
            "redundancy": found.redundancy,
            "scale": scale,
            "scale_sd": found.scale_sd,
            "s0_mm": prior_mm.to_numpy() * scale,
            "s0_sd_mm": prior_mm.to_numpy() * found.scale_sd,
        }
    )
    return replace(network, sd=network.sd * np.append(found.scale, 1.0)[of_all]), table
