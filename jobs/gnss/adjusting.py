"""The adjustment of the ellipsoidal heights, with the baselines' constants as given or as estimated."""

from dataclasses import replace

import numpy as np

from registry.adjustment.baseline_errors import EstimatedErrors, estimate_baseline_errors
from registry.adjustment.gnss import GnssAdjustment, GnssNetwork, adjust_gnss
from registry.adjustment.one_step import DOF_TO_SHRINK

from .parameters import Parameters
from .survey import Survey

_MOST_REWEIGHTINGS = 8


def adjust_ellipsoidal(
    parameters: Parameters, survey: Survey
) -> tuple[GnssAdjustment, EstimatedErrors | None]:
    network = survey.network
    adjustment = _adjust(parameters, survey, network)
    if not parameters.estimate_baseline_errors:
        return adjustment, None
    # Wrong constants reject the tails of the baselines that they flatter, so each round screens all of them anew.
    for _ in range(_MOST_REWEIGHTINGS):
        active = adjustment.screening.active
        estimated = estimate_baseline_errors(network, survey.is_modelled, active, parameters.baseline_errors)
        modelled_m = estimated.errors.sd_m(network.baseline_distance_m, network.baseline_dh_m)
        sd_m = np.where(survey.is_modelled, modelled_m, network.baseline_sd_m)
        adjustment = _adjust(parameters, survey, replace(network, baseline_sd_m=sd_m))
        if np.array_equal(active, adjustment.screening.active):
            break
    return adjustment, estimated


def _adjust(parameters: Parameters, survey: Survey, network: GnssNetwork) -> GnssAdjustment:
    adjustment = adjust_gnss(
        network,
        balance=parameters.variance_components,
        reject_above=parameters.t_limit if parameters.reject else None,
        confirm_above=parameters.t_limit if parameters.is_corrected else None,
        noncentrality=parameters.noncentrality,
    )
    is_cautious = parameters.is_corrected and parameters.standard_errors is None
    return replace(
        adjustment,
        dof_to_shrink=DOF_TO_SHRINK * is_cautious,
        is_modelled=np.pad(survey.is_modelled, (0, len(network.kind) - len(survey.is_modelled))),
        is_model_settled=parameters.estimate_baseline_errors,
    )
