"""Bringing h, H and ζ to one epoch and one tide system.

The fit is made between the reduced values. The reduction of h is then taken off the surface again, so that
the surface turns ellipsoidal heights, as users have them, into heights of the common epoch and tide system.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.geodesy import tides
from registry.geodesy.tides import TideSystem
from registry.geodesy.uplift import MM_PER_M
from registry.running.job import Context
from registry.wording import counted, listing

from .parameters import FitParameters
from .tides import levelled_shift_m
from .uplift import levelled_uplift


@dataclass(frozen=True)
class Reduction:
    """What to add to each point's three values, what the surface then means, and what to add to its nodes."""

    ellipsoidal_m: Floats
    height_m: Floats
    geoid_m: Floats
    meaning: dict[str, Any]
    at_nodes: Callable[[Floats, Floats], Floats | float] = lambda latitude, longitude: 0.0
    sd_m: Floats | float = 0.0
    """The standard error that the reduction brings to the surface at each point. NaN where its grid has none."""


def shared(values: pd.Series) -> Any:
    """The value that all have, or None."""
    distinct = values.drop_duplicates().tolist()
    return distinct[0] if len(distinct) == 1 and pd.notna(distinct[0]) else None


def _stated(points: pd.DataFrame, parameters: FitParameters, column: str) -> pd.Series:
    otherwise = getattr(parameters, column)
    return points[column] if otherwise is None else points[column].where(points[column].notna(), otherwise)


def _warn_of_unstated(context: Context, what: str, values: dict[str, pd.Series]) -> None:
    lacking = [
        name if stated.isna().all() else f"{stated.isna().sum()} of {name}"
        for name, stated in values.items()
        if stated.isna().any()
    ]
    if lacking:
        context.warn(f"No {what} is given for {' or '.join(lacking)}, so these are not reduced for it.")


def reduce_tides(
    context: Context,
    parameters: FitParameters,
    points: pd.DataFrame,
    geoid: StoredGrid | None,
    system: str | None,
) -> Reduction:
    """``system`` is the height system that the surface leads to."""
    latitude, used = points["latitude"].to_numpy(), points["status"] == "used"
    gnss, levelled = (_stated(points, parameters, f"{side}_tide_system") for side in ("gnss", "height"))
    of_geoid = (geoid and geoid.tide_system) or parameters.geoid_tide_system
    if parameters.geoid_tide_system not in (None, of_geoid):
        raise RegistryError(f"The geoid's tide system is {of_geoid}, not {parameters.geoid_tide_system}.")
    if parameters.tide_system and levelled[used].isna().all():
        raise RegistryError("--tide-system needs that of the levelled heights. Give --height-tide-system.")
    target: TideSystem = parameters.tide_system or shared(levelled[used].dropna()) or "zero"
    stated = {"the ellipsoidal heights": gnss[used], "the levelled heights": levelled[used]}
    _warn_of_unstated(context, "tide system", {**stated, "the geoid": pd.Series([of_geoid])})
    taken = shared(gnss[used].dropna()) or (target if gnss[used].notna().any() else None)
    # One that states nothing is treated as the surface will treat it, and so stays as it is beside the others.
    gnss = gnss.where(gnss.notna(), taken)
    if parameters.tide_system is None and levelled[used].nunique() > 1:
        context.warn(
            f"The levelled heights have several tide systems, so the surface gives heights in {target}. "
            "Choose another with --tide-system."
        )
    if gnss[used].nunique() > 1:
        context.warn(
            f"The ellipsoidal heights have several tide systems. The surface takes them in {target}."
        )

    ellipsoidal_m = np.zeros(len(latitude))
    for source in tides.TIDE_SYSTEMS:
        shift_m = tides.ellipsoidal_height_shift_m(latitude, source, target)
        ellipsoidal_m = np.where(gnss == source, shift_m, ellipsoidal_m)

    def at_nodes(north: Floats, _: Floats) -> Floats:
        restored = tides.ellipsoidal_height_shift_m(north, target, taken or target)
        return restored + tides.geoid_shift_m(north, of_geoid or target, target)

    return Reduction(
        ellipsoidal_m,
        levelled_shift_m(context, parameters, points, system, levelled, target),
        tides.geoid_shift_m(latitude, of_geoid or target, target),
        {"tide_system": target if levelled[used].notna().any() else None, "gnss_tide_system": taken},
        at_nodes,
    )


def reduce_epochs(
    context: Context, parameters: FitParameters, points: pd.DataFrame, geoid: StoredGrid | None
) -> Reduction:
    """With the levelled uplift v and the geoid's share k: H rises by v, ζ by k v, and h by (1 + k) v."""
    used = points["status"] == "used"
    gnss, levelled = (_stated(points, parameters, f"{side}_epoch") for side in ("gnss", "height"))
    uplift, ratio = levelled_uplift(context, parameters)
    stated = {"the ellipsoidal heights": gnss[used], "the levelled heights": levelled[used]}
    _warn_of_unstated(context, "epoch", stated)
    epochs = pd.concat(stated.values()).dropna()
    if epochs.empty and (uplift or parameters.epoch):
        raise RegistryError(
            "--epoch and --uplift need the points' epochs. Give --gnss-epoch and --height-epoch."
        )
    if epochs.empty or (
        uplift is None and parameters.epoch is None and points["uplift_mm_per_year"].isna().all()
    ):
        if epochs.nunique() > 1:
            context.warn(
                f"The heights are of epochs from {epochs.min():g} to {epochs.max():g}, but nothing is reduced. "
                "Give --uplift GRID."
            )
        nothing = np.zeros(len(points))
        meaning = {"epoch": shared(levelled[used]), "gnss_epoch": shared(gnss[used])}
        return Reduction(nothing, nothing, nothing, meaning)

    target = parameters.epoch or shared(levelled[used]) or shared(gnss[used])
    if target is None:
        raise RegistryError("The points are of several epochs. Name the one to reduce them to with --epoch.")
    if parameters.epoch is None and (levelled[used].dropna() != target).any():
        context.warn(
            f"The levelled heights do not all state one epoch, so the surface gives heights of {target:g}, the "
            "epoch of the ellipsoidal ones. Choose another with --epoch."
        )
    taken = shared(gnss[used].dropna()) if uplift else None
    gnss = gnss.fillna(taken or np.nan)
    # The geoid's rise as a share of the levelled uplift, which is the absolute uplift less that rise.
    share = ratio / (1 - ratio)
    geoid_years = target - geoid.epoch if geoid and geoid.epoch else 0.0
    if geoid_years and not share:
        context.warn(f"The geoid is not reduced to the epoch {target:g}. For that, give --geoid-rise-ratio.")
    years = [
        (1 + share) * (target - gnss).fillna(0).to_numpy(),
        (target - levelled).fillna(0).where(points["height_m"].notna(), 0).to_numpy(),
        np.full(len(points), share * geoid_years),
    ]
    rate = _rates_m_per_year(points, uplift, np.any(years, axis=0) & used, target)
    # What the nodes get back by the grid's rate must be taken off by the same rate, and not by the point's own.
    of_grid = uplift.sample(points["latitude"], points["longitude"]) / MM_PER_M if uplift else rate
    node_rate = np.where(np.isnan(of_grid), rate, of_grid)
    rates = (node_rate if taken else rate, rate, node_rate)
    ellipsoidal_m, height_m, geoid_m = (
        np.where(span == 0, 0, span * each) for span, each in zip(years, rates, strict=True)
    )

    if taken is None and (gnss[used].dropna() != target).any():
        context.warn(
            f"The surface takes ellipsoidal heights of the epoch {target:g}, to which the points' were reduced."
        )
    node_years = share * geoid_years - (1 + share) * (target - (taken or target))

    def at_nodes(north: Floats, east: Floats) -> Floats | float:
        return uplift.sample(north, east) / MM_PER_M * node_years if uplift and node_years else 0.0

    if node_years and uplift is None:
        raise RegistryError("Reducing the geoid to another epoch needs --uplift GRID.")
    meaning = {
        "epoch": target if levelled[used].notna().any() else None,
        "gnss_epoch": (taken or target) if gnss[used].notna().any() else None,
    }
    sd_m = np.zeros(len(points))
    if uplift:
        # A rate's error drops out of what the nodes get back. A point's own rate states none.
        by_grid = points["uplift_mm_per_year"].isna().to_numpy()
        span = np.abs(years[1] - (0 if taken else years[0])) * by_grid
        rate_sd = uplift.sd.sample(points["latitude"], points["longitude"]) if uplift.sd else np.nan
        sd_m = np.where(span == 0, 0, span * rate_sd / MM_PER_M)
    return Reduction(ellipsoidal_m, height_m, geoid_m, meaning, at_nodes, sd_m)


def _rates_m_per_year(
    points: pd.DataFrame, uplift: StoredGrid | None, needed: pd.Series, epoch: float
) -> Floats:
    rate = points["uplift_mm_per_year"].to_numpy()
    if uplift:
        rate = np.where(np.isnan(rate), uplift.sample(points["latitude"], points["longitude"]), rate)
    if len(lacking := points["benchmark"][needed & np.isnan(rate)]):
        cause = f"outside the uplift grid {uplift.label}" if uplift else "with no uplift"
        raise RegistryError(
            f"{counted(len(lacking), 'point')} {cause} must be reduced to the epoch {epoch:g}: {listing(lacking)}. "
            "Give each its uplift_mm_per_year, or give --uplift a grid that covers it."
        )
    return np.asarray(rate / MM_PER_M)
