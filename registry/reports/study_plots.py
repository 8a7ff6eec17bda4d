"""The picture of a study of a surface, from its rows in ``analysis.run_study`` and ``run_surface_point``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter

from registry.geodesy.longitudes import unwrapped

_BLUE, _ORANGE, _GREY = "#1f5fa8", "#d1661a", "#a0a0a0"
_AXIS_NAMES = {
    "half_value_km": "Half-value distance, km",
    "alpha_km": "α, km",
    "noise_m": "Noise, m",
    "signal_m": "Signal, m",
}
_MOST_IN_LEGEND = 12


def study_figure(summary: Mapping[str, Any], cases: pd.DataFrame, points: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    if summary["study"] == "sweep":
        _sweep(left, right, cases)
    else:
        points = points.assign(longitude=unwrapped(points["longitude"].to_numpy(float)))
        {"hold-out": _hold_out, "density": _density, "step": _step}[summary["study"]](
            left, right, summary, cases, points
        )
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _sweep(left_out: Axes, fitted: Axes, cases: pd.DataFrame) -> None:
    """The first parameter runs along the axis, and each combination of the others has a line."""
    parts = cases["label"].str.partition(", ")
    first = parts[0].str.partition("=")
    name = first[0].iloc[0]
    along = first[2].astype(float) if name in _AXIS_NAMES else first[2]
    for axes, column, title in (
        (left_out, "rms_m", "Leave-one-out, rms"),
        (fitted, "fit_sd_m", "Residuals of the fit"),
    ):
        for others, rows in cases.assign(along=along).groupby(parts[2], sort=False):
            rows = rows.sort_values("along") if name in _AXIS_NAMES else rows
            axes.plot(rows["along"], 1000 * rows[column], "o-", label=others)
        if name in _AXIS_NAMES and along.min() > 0:
            _logarithmic(axes, along.unique())
        axes.set(title=title, xlabel=_AXIS_NAMES.get(name, name.capitalize()), ylabel="mm")
        axes.grid(alpha=0.3)
    if cases["rms_m"].notna().any():
        best = cases["rms_m"].idxmin()
        left_out.plot([along[best]], [1000 * cases["rms_m"][best]], "ko", markersize=13, fillstyle="none")
    if 1 < parts[2].nunique() <= _MOST_IN_LEGEND:
        fitted.legend(frameon=False)


def _logarithmic(axes: Axes, ticks: Any) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def _map(axes: Axes, points: pd.DataFrame, title: str) -> None:
    axes.plot(points["longitude"], points["latitude"], ".", color=_GREY, markersize=3, zorder=0)
    axes.set_aspect(1 / np.cos(np.radians(points["latitude"].mean())), adjustable="datalim")
    axes.set(title=title, xlabel="Longitude, °", ylabel="Latitude, °")


def _hold_out(
    on_map: Axes, beside: Axes, summary: Mapping[str, Any], cases: pd.DataFrame, points: pd.DataFrame
) -> None:
    control = points[points["status"] == "control"]
    residual_mm = 1000 * control["residual_m"]
    largest = max(residual_mm.abs().max(), 0.1)
    _map(on_map, points, "Residuals at the control points")
    dots = on_map.scatter(
        control["longitude"],
        control["latitude"],
        c=residual_mm,
        cmap="RdBu_r",
        edgecolors="black",
        linewidths=0.4,
    )
    dots.set_clim(-largest, largest)
    on_map.figure.colorbar(dots, ax=on_map, label="mm")
    beside.hist(residual_mm, bins=min(max(len(control) // 4, 5), 40), range=(-largest, largest), color=_BLUE)
    beside.set(
        title=f"{len(control)} points, rms {1000 * summary['rms_m']:.1f} mm",
        xlabel="Surface minus point, mm",
        ylabel="Points",
    )


def _density(
    on_map: Axes, beside: Axes, summary: Mapping[str, Any], cases: pd.DataFrame, points: pd.DataFrame
) -> None:
    control = points[points["status"] == "control"]
    _map(on_map, points, f"The {summary['test_points']} control points among the others")
    on_map.plot(control["longitude"], control["latitude"], "o", color=_ORANGE, markersize=4)
    beside.plot(cases["fit_points"], 1000 * cases["rms_m"], "o-", color=_BLUE)
    _logarithmic(beside, cases["fit_points"])
    beside.set(
        title="Residuals at the control points, rms", xlabel="Fitted points", ylabel="mm", ylim=(0, None)
    )
    beside.grid(alpha=0.3)


def _step(
    on_map: Axes, beside: Axes, summary: Mapping[str, Any], cases: pd.DataFrame, points: pd.DataFrame
) -> None:
    _map(on_map, points, "The two groups")
    start = 0
    for side, colour in (("first", _BLUE), ("second", _ORANGE)):
        members = points[points["point_group"] == side]
        places = start + np.arange(len(members))
        on_map.plot(members["longitude"], members["latitude"], "o", color=colour, markersize=5, label=side)
        beside.plot(places, 1000 * members["misfit_m"], "o", color=colour, label=f"{side}: points")
        mean_mm = 1000 * members["fitted_m"].mean()
        beside.hlines(
            mean_mm, start - 0.4, places[-1] + 0.4, color=colour, label=f"{side}: mean of the surface"
        )
        start += len(members) + 1
    title = f"Step {1000 * summary['step_m']:+.1f} ± {1000 * summary['step_sd_m']:.1f} mm"
    beside.set(title=title, ylabel="Misfit, mm", xticks=[])
    on_map.legend(frameon=False)
    beside.legend(frameon=False)
