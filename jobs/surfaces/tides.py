"""Levelled heights in another tide system, as their own height system converts them."""

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.geodesy.gravity import NormalPlumbLine
from registry.geodesy.heights import IN_METRES
from registry.geodesy.tides import TIDE_SYSTEMS, TideSystem, height_shift_m
from registry.running.conventions import system_conventions
from registry.running.job import Context

from .parameters import FitParameters

_CONSTANTS = ("datum_latitude", "love_factor")


def levelled_shift_m(
    context: Context,
    parameters: FitParameters,
    points: pd.DataFrame,
    system: str | None,
    sources: pd.Series,
    target: TideSystem,
) -> Floats:
    """What to add to each height. ``system`` is the one that the surface leads to."""
    latitude, stated = points["latitude"].to_numpy(), {}
    if parameters.is_corrected and (sources[points["height_m"].notna()].dropna() != target).any():
        names = (*_CONSTANTS, "tide_without_gravity", "height_type")
        runs = points["held_run_id"].dropna().astype(int).tolist()
        stated = context.pin(
            "conventions", lambda: system_conventions(context.connection, system, names, runs)
        )
        if not stated:
            cause = (
                f"No levelling run is published in {system}" if system else "The points name no height_system"
            )
            context.warn(
                f"{cause}, so the tide systems of the levelled heights are taken to agree at Amsterdam. "
                "With another datum latitude, the surface is about 5 mm off for each degree."
            )
    constants = {name: stated[name] for name in _CONSTANTS if name in stated}
    shift_m = np.zeros(len(points))
    for source in TIDE_SYSTEMS:
        shift_m = np.where(sources == source, height_shift_m(latitude, source, target, **constants), shift_m)
    if stated.get("tide_without_gravity") and stated.get("height_type") not in IN_METRES:
        # The system adds these metres to its geopotential numbers as if they were g.p.u.
        shift_m /= NormalPlumbLine(latitude).mean_gravity_kgal(points["height_m"].fillna(0).to_numpy())
    return shift_m
