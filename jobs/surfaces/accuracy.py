"""The standard error of a fit relative to the datum, before it is laid on a grid."""

from dataclasses import dataclass

import numpy as np

from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.running.job import Context
from registry.surfaces.errors import shared_sd_m
from registry.surfaces.fits import Fit
from registry.surfaces.model import Model
from registry.surfaces.tested_errors import tested_sd_m
from registry.wording import counted, listing

from .misfits import Misfits
from .parameters import FitParameters
from .sources import levelling_sd_m


@dataclass(frozen=True)
class Accuracy:
    sd_m: Floats
    factor: float = 1.0
    """By how much the leave-one-out test has raised the model's standard errors: the median."""
    includes_levelling: bool = False


def assess(
    context: Context,
    parameters: FitParameters,
    misfits: Misfits,
    model: Model,
    fit: Fit,
    positions: tuple[Floats, Floats],
) -> Accuracy:
    """``model`` is the settled one that gave ``fit``."""
    if not parameters.is_corrected or model.prediction == "weighted-mean":
        return Accuracy(fit.standard_error(*positions))
    used = misfits.points[misfits.used]
    is_derived = used["is_derived"].to_numpy(bool)
    if is_derived.any():
        sd_m, factor = _with_derived_points(parameters.model(), model, fit, is_derived, positions)
    else:
        sd_m, factor = tested_sd_m(parameters.model(), model, fit, *positions)
    unknown = used["benchmark"][~is_derived & used["height_sd_m"].isna()]
    if parameters.system and len(unknown):
        context.warn(
            f"{counted(len(unknown), 'published height has', 'published heights have')} no standard error, so "
            f"the surface's does not include all of the levelling's: {listing(unknown, 10)}."
        )
    sd_m = np.hypot(sd_m, levelling_sd_m(misfits.points, *positions))
    for reduction in misfits.reductions:
        if np.any(reduction.sd_m):
            at_points = fit.samples.with_values(np.asarray(reduction.sd_m)[misfits.used])
            sd_m = np.hypot(sd_m, shared_sd_m(at_points.take(~is_derived), *positions))
    return Accuracy(sd_m, factor, unknown.empty)


def _with_derived_points(
    given: Model, model: Model, fit: Fit, is_derived: Booleans, positions: tuple[Floats, Floats]
) -> tuple[Floats, float]:
    """Derived heights repeat the levelled ones, and share one error. So they may raise an error, and never lower it."""
    samples = fit.samples
    levelled, derived = samples.take(~is_derived), samples.take(is_derived)
    try:
        if not len(levelled):
            raise RegistryError("There are none.")
        alone = given.settled(levelled)
        latitude, longitude = np.hstack([(derived.latitude, derived.longitude), positions])
        sd_m, factor = tested_sd_m(given, alone, alone.fit(levelled), latitude, longitude)
    except RegistryError as error:
        raise RegistryError(
            f"The standard errors come from the points that are not derived. {error}"
        ) from error
    at_derived_m, sd_m = np.split(sd_m, [len(derived)])
    # Where the earlier fit is the worse, the surface takes over its error as far as it follows the derived points.
    worse_m = np.zeros(len(samples))
    worse_m[is_derived] = np.maximum(derived.sd_m - at_derived_m, 0)
    if worse_m.any():
        sd_m = sd_m + np.abs(model.fit(samples.with_values(worse_m)).predict(*positions))
    # The derived points may show a rougher signal than the others do.
    return np.maximum(sd_m, fit.standard_error(*positions)), factor
