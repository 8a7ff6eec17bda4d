"""What it adds to a standard error that the covariance was chosen from a few points, and is not known.

Each parameter's own error moves the surface a little, which counts twice: the standard error at the chosen values
is also too small by as much. It also makes the standard error itself uncertain,
so the true error follows Student's t, with Satterthwaite's degrees of freedom. Both matter most far from the points.
Where the function was chosen too, each one counts by its likelihood.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri, softmax, stdtrit

from registry.arrays import Booleans, Floats
from registry.surfaces.collocation import Collocation
from registry.surfaces.covariance import ALPHA_PER_HALF_VALUE, Covariance
from registry.surfaces.fits import Fit
from registry.surfaces.likelihood import estimate
from registry.surfaces.model import Model
from registry.surfaces.samples import Samples

_MOST_POINTS = 300
"""More points than this settle the parameters well enough."""
_STEP = 0.05
"""Of a parameter's standard error, for the derivatives."""
_PRIOR_INFORMATION = 0.25
"""What the points cannot tell at all is taken as known within a factor of e², about 7."""
_FEWEST_DOF = 3.0
_NEGLIGIBLE_WEIGHT = 1e-3


def with_choice_sd_m(given: Model, settled: Model, fit: Fit, latitude: Floats, longitude: Floats) -> Floats:
    """The standard errors of ``fit``, allowing for the parameters that ``given`` left open and ``settled`` has."""
    samples, half_value_km = fit.samples, given.half_value_km
    is_open = np.array(
        [value is None for value in (given.signal_m, given.alpha_km or half_value_km, given.noise_m)]
    )
    if not (isinstance(fit, Collocation) and is_open.any() and len(samples) <= _MOST_POINTS):
        return fit.standard_error(latitude, longitude)
    models = [settled]
    if given.covariance is None:
        others = (name for name in ALPHA_PER_HALF_VALUE if name != settled.covariance)
        models += [replace(given, covariance=name, gravsoft=False).settled(samples) for name in others]
    value_m, variance = fit.predict(latitude, longitude), np.zeros(len(latitude))
    for model, weight in zip(models, softmax([_log_likelihood(model, fit) for model in models]), strict=True):
        if weight > _NEGLIGIBLE_WEIGHT:
            own_m, sd_m = _with_open_parameters(model, samples, is_open, latitude, longitude)
            variance += weight * (sd_m**2 + (own_m - value_m) ** 2)
    return np.sqrt(variance)


def _log_likelihood(model: Model, fit: Fit) -> float:
    assert model.covariance
    chosen = model.signal_m, model.alpha_km, model.noise_m
    return estimate(fit.samples, fit.trend, model.covariance, *chosen).log_likelihood


def _with_open_parameters(
    settled: Model, samples: Samples, is_open: Booleans, latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats]:
    """The values and standard errors by one covariance function."""
    fit = settled.fit(samples)
    assert isinstance(fit, Collocation)
    sd_m = fit.standard_error(latitude, longitude)
    value_m, moved_m2, relative = fit.predict(latitude, longitude), np.zeros(len(sd_m)), np.zeros(len(sd_m))
    for error in _parameter_errors(settled, fit, is_open):
        chosen = np.array([settled.signal_m, settled.alpha_km, settled.noise_m])
        signal_m, alpha_km, noise_m = chosen * np.exp(_STEP * error)
        other = replace(settled, signal_m=signal_m, alpha_km=alpha_km, noise_m=noise_m).fit(samples)
        moved_m2 += ((other.predict(latitude, longitude) - value_m) / _STEP) ** 2
        relative += ((other.standard_error(latitude, longitude) - sd_m) / np.maximum(sd_m, 1e-5) / _STEP) ** 2
    dof = np.maximum(0.5 / np.maximum(relative, 1e-6), _FEWEST_DOF)
    # The factor is smooth in 1/dof, and a table is much faster than a quantile at each node.
    table = np.linspace(1e-6, 1 / _FEWEST_DOF, 50)
    factor = np.interp(1 / dof, table, stdtrit(1 / table, 0.975) / ndtri(0.975))
    return value_m, np.sqrt(sd_m**2 + 2 * moved_m2) * factor


def _parameter_errors(settled: Model, fit: Collocation, is_open: Booleans) -> Floats:
    """Independent errors in the logarithms of signal, α and noise, a row each, from Fisher's information."""
    assert settled.covariance and settled.signal_m and settled.alpha_km and settled.noise_m is not None
    signal, samples = Covariance(settled.covariance, settled.signal_m, settled.alpha_km), fit.samples
    distance_km = cdist(samples.xyz, samples.xyz)
    by_noise = np.diag(np.where(samples.sd_m <= settled.noise_m, 2 * settled.noise_m**2, 0))
    changes = np.array([2 * signal(distance_km), signal.by_log_alpha(distance_km), by_noise])
    projected = fit.projector() @ changes[is_open]
    information = np.einsum("aij,bji->ab", projected, projected) / 2
    errors = np.zeros((is_open.sum(), 3))
    errors[:, is_open] = np.linalg.inv(
        np.linalg.cholesky(information + _PRIOR_INFORMATION * np.eye(len(errors)))
    )
    return errors
