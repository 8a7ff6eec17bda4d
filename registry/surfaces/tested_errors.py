"""A fit's standard errors, raised where its own points contradict them.

Given the points, the truth is spread about the best prediction. So any other surface has the mean square error
(the best one's standard error)² + (its distance from the best one)².
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from registry.arrays import Floats
from registry.surfaces.chosen_errors import with_choice_sd_m
from registry.surfaces.fits import Fit, Validation
from registry.surfaces.model import Model

_POINTS_TO_JUDGE_A_COVARIANCE = 20
_CHANCE_GAIN = float(chdtri(3, 0.01))
"""In twice the log likelihood, from choosing the signal, the length and the noise."""


@dataclass(frozen=True)
class _Candidate:
    given: Model
    settled: Model
    fit: Fit
    test: Validation


def tested_sd_m(
    given: Model, settled: Model, fit: Fit, latitude: Floats, longitude: Floats
) -> tuple[Floats, float]:
    """The standard errors, and the median factor by which they are over the fit's own.

    ``settled`` is ``given`` with all its parameters chosen, and has given ``fit``.
    """
    best = _best_fit(given, settled, fit)
    best_sd_m = with_choice_sd_m(best.given, best.settled, best.fit, latitude, longitude)
    sd_m = best_sd_m
    if best.fit is not fit:
        sd_m = fit.standard_error(latitude, longitude)
        apart_m = fit.predict(latitude, longitude) - best.fit.predict(latitude, longitude)
        best_sd_m = np.hypot(best_sd_m, apart_m)
    excess_m = excess_sd_m(best.test.loo_residual_m, best.test.loo_sd_m)
    tested_m = np.maximum(sd_m, np.hypot(best_sd_m, excess_m))
    factors = tested_m[sd_m > 0] / sd_m[sd_m > 0]
    return tested_m, float(np.median(factors)) if len(factors) else 1.0


def _best_fit(given: Model, settled: Model, fit: Fit) -> _Candidate:
    """Rigorous collocation with the fit's covariance, or with the points' own if that predicts them clearly better."""
    if given.prediction != "collocation":
        return _Candidate(given, settled, fit, fit.validate())
    samples = fit.samples
    if settled.gravsoft:
        if len(samples) > settled.exact_limit:  # Patches take no offsets, so the fit's are taken off.
            offset_m = np.append(0, fit.coefficients[len(fit.trend.terms) :])[samples.group]
            samples = replace(samples, value_m=samples.value_m - offset_m, group=0 * samples.group)
        settled = replace(settled, gravsoft=False)
        fit = settled.fit(samples)
    own = _Candidate(given, settled, fit, fit.validate())
    free = Model(trend=given.trend, exact_limit=given.exact_limit)
    if given == free or len(samples) - len(fit.coefficients) < _POINTS_TO_JUDGE_A_COVARIANCE:
        return own
    chosen = free.settled(samples)
    rival = chosen.fit(samples)
    test = rival.validate()
    is_better = np.nansum(_deviance(own.test) - _deviance(test)) > _CHANCE_GAIN
    return _Candidate(free, chosen, rival, test) if is_better else own


def _deviance(test: Validation) -> Floats:
    """Minus twice the log likelihood of each point, as predicted from the others."""
    return np.asarray((test.loo_residual_m / test.loo_sd_m) ** 2 + 2 * np.log(test.loo_sd_m))


def excess_sd_m(residual_m: Floats, sd_m: Floats) -> float:
    """The least e for which the mean of residual² / (sd² + e²) is at most 1."""
    known = np.isfinite(residual_m) & (sd_m > 0)
    squares, variances = residual_m[known] ** 2, sd_m[known] ** 2

    def surplus(excess_m: float) -> float:
        return float(np.sum(squares / (variances + excess_m**2) - 1))

    return float(brentq(surplus, 0, 2 * np.sqrt(squares.max()))) if surplus(0) > 0 else 0.0
