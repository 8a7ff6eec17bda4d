"""The standard error of a fit relative to the datum, before it is laid on a grid."""

from dataclasses import dataclass

import numpy as np

from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.running.job import Context
from registry.surfaces.errors import REACH_KM, shared_sd_m, untested_factor
from registry.surfaces.fits import Fit
from registry.surfaces.model import Model
from registry.surfaces.samples import Samples
from registry.surfaces.tested_errors import tested_sd_m
from registry.wording import counted, listing

from .misfits import Misfits
from .parameters import FitParameters
from .sources import taken_over_sd_m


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
    sd_m = _with_the_geoids(context, misfits, fit.samples.take(~is_derived), sd_m, positions)
    unknown = used["benchmark"][~is_derived & used["height_sd_m"].isna()]
    if parameters.system and len(unknown):
        context.warn(
            f"{counted(len(unknown), 'published height has', 'published heights have')} no standard error, so "
            f"the surface's does not include all of the levelling's: {listing(unknown, 10)}."
        )
    if parameters.gnss_run and len(unstated := used["benchmark"][used["gnss_sd_m"].isna()]):
        context.warn(
            f"The surface has no standard errors, since run {parameters.gnss_run} gives none for the ellipsoidal "
            f"heights of {listing(unstated, 10)}."
        )
        return Accuracy(np.full(len(sd_m), np.nan), factor)
    for column in ("height_sd_m", "gnss_sd_m"):
        sd_m = np.hypot(sd_m, taken_over_sd_m(misfits.points, column, *positions))
    for reduction in misfits.reductions:
        own_m = np.broadcast_to(reduction.sd_m, len(misfits.points))[misfits.used][~is_derived]
        if lacking := int(np.isnan(own_m).sum()):
            context.warn(
                f"The uplift grid has no standard error at {counted(lacking, 'point')} that it moves to another "
                "epoch, so the surface's leaves that out. Give it one with registry import grid --sd-mm-per-year."
            )
        if np.nansum(own_m):
            at_points = fit.samples.take(~is_derived).with_values(np.nan_to_num(own_m))
            sd_m = np.hypot(sd_m, shared_sd_m(at_points, *positions))
    return Accuracy(sd_m, factor, unknown.empty)


def _with_the_geoids(
    context: Context, misfits: Misfits, levelled: Samples, sd_m: Floats, positions: tuple[Floats, Floats]
) -> Floats:
    """Away from the points the surface is the geoid, and no better than that says it is."""
    if (geoid := misfits.geoid) is None:
        return sd_m
    factor = untested_factor(levelled, *positions)
    stated_m = geoid.sd.sample(*positions) if geoid.sd else np.full(len(sd_m), np.nan)
    if (np.isnan(stated_m) & (factor >= 1) & np.isfinite(geoid.sample(*positions))).any():
        context.warn(
            f"The surface reaches over {REACH_KM:g} km from the points, where the geoid {geoid.label} has no standard "
            "error, so the surface's may be too small there. Give it one with registry import grid --sd-m, "
            "or use --mask-km."
        )
    return np.maximum(sd_m, np.nan_to_num(factor * stated_m))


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
