"""How a fit meets each point, which points are suspect, and the figures that sum it up."""

from typing import Any

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.surfaces.covariance import ALPHA_PER_HALF_VALUE
from registry.surfaces.fits import Fit
from registry.surfaces.model import Model
from registry.surfaces.studies import Statistics, t_values

from .misfits import Misfits

_NOT_STORED = [
    *("from_height_system", "height_type", "height_tide_system", "gnss_tide_system", "frame"),
    *("sd_m", "height_sd_m", "height_epoch", "gnss_epoch", "uplift_mm_per_year"),
    *("gnss_sd_m", "held_run_id"),
]


def stored_columns(points: pd.DataFrame) -> pd.DataFrame:
    """Those of ``run_surface_point``."""
    return points.drop(columns=_NOT_STORED)


def point_rows(
    misfits: Misfits, fit: Fit, fitted_m: Floats, fitted_sd_m: Floats, t_limit: float
) -> pd.DataFrame:
    rows, used, found = stored_columns(misfits.points), misfits.used, fit.validate()
    offset_m = np.append(0, fit.coefficients[len(fit.trend.terms) :])[misfits.datums.groups()]
    rows = rows.assign(
        fitted_m=fitted_m, fitted_sd_m=fitted_sd_m, surface_height_m=misfits.heights_m(fitted_m)
    )
    rows["residual_m"] = rows["loo_residual_m"] = fitted_m + offset_m - rows["misfit_m"]
    rows.loc[used, "loo_residual_m"] = found.loo_residual_m
    rows.loc[used, "loo_residual_sd_m"] = found.loo_sd_m
    rows.loc[used, "t"] = t_values(found)
    rows.loc[rows["t"].abs() > t_limit, "status"] = "flagged"
    return rows


def model_figures(model: Model) -> dict[str, Any]:
    """The parameters of a settled model."""
    half_value_km = (
        model.covariance and model.alpha_km and model.alpha_km / ALPHA_PER_HALF_VALUE[model.covariance]
    )
    return {
        "prediction": model.prediction,
        "trend": model.trend,
        "covariance": model.covariance,
        "signal_m": model.signal_m,
        "half_value_km": half_value_km,
        "noise_m": model.noise_m,
    }


def residual_figures(rows: pd.DataFrame) -> dict[str, Any]:
    """Derived heights came from a surface, so they are left out of the figures that judge one."""
    fitted = rows[rows["status"].isin(["used", "flagged"])]
    levelled = fitted[~fitted["is_derived"]]
    misfit, residual, loo = (
        Statistics.of(levelled[name].to_numpy()) for name in ("misfit_m", "residual_m", "loo_residual_m")
    )
    spread = Statistics.of((levelled["loo_residual_m"] / levelled["loo_residual_sd_m"]).to_numpy()).rms_m
    return {
        "points": len(fitted),
        "derived": int(fitted["is_derived"].sum()),
        **{status: int((rows["status"] == status).sum()) for status in ("flagged", "excluded", "predicted")},
        "misfit_mean_m": misfit.mean_m,
        "misfit_sd_m": misfit.sd_m,
        "fit_sd_m": residual.sd_m,
        "loo_mean_m": loo.mean_m,
        "loo_sd_m": loo.sd_m,
        "loo_rms_m": loo.rms_m,
        "loo_min_m": loo.min_m,
        "loo_max_m": loo.max_m,
        "loo_spread": spread,
    }
