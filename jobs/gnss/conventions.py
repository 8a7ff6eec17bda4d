"""What GNSS heights take from the levelling of their height system: its formulas and its uplift model."""

from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from registry.arrays import Floats
from registry.geodesy.gravity import NormalPlumbLine
from registry.geodesy.heights import normal_height_m
from registry.geodesy.tides import (
    AMSTERDAM_LATITUDE,
    LOVE_FACTOR,
    TIDE_SYSTEMS,
    TideSystem,
    convert_geopotential_gpu,
)
from registry.geodesy.uplift import POSTGLACIAL_GEOID_RISE_RATIO
from registry.running.conventions import run_conventions, system_conventions
from registry.running.job import Context


@dataclass(frozen=True)
class Conventions:
    """Named as the parameters of ``adjust``, and with their defaults."""

    datum_latitude: float = AMSTERDAM_LATITUDE
    love_factor: float = LOVE_FACTOR
    tide_without_gravity: bool = False
    published_mean_gravity: bool = False
    uplift: str | None = None
    geoid_rise_ratio: float = POSTGLACIAL_GEOID_RISE_RATIO

    def columns(
        self, height_m: Floats, sd_m: Floats, latitude: Floats, tide_system: TideSystem
    ) -> dict[str, Floats]:
        """C = H γ̄(H), and C and H in each tide system, from normal heights in one."""
        plumb_line = NormalPlumbLine(latitude, as_published=self.published_mean_gravity)
        own_gpu = height_m * plumb_line.mean_gravity_kgal(height_m)
        found = {"geopotential_sd_gpu": sd_m * plumb_line.mean_gravity_kgal(2 * height_m)}
        for system in TIDE_SYSTEMS:
            number = found[f"geopotential_{system}_gpu"] = convert_geopotential_gpu(
                own_gpu, latitude, tide_system, system,
                datum_latitude=self.datum_latitude, love_factor=self.love_factor,
                as_published=self.tide_without_gravity,
            )  # fmt: skip
            found[f"normal_height_{system}_m"] = normal_height_m(
                number, latitude, as_published=self.published_mean_gravity
            )
        return found | {f"normal_height_{tide_system}_m": height_m}


def conventions_of(
    context: Context, system: str | None, levelling_run: int | None, origins: pd.DataFrame | None
) -> Conventions | None:
    """Those of the run, or else of the system. None where no levelling run states any."""

    def find() -> dict[str, Any]:
        names = [field.name for field in fields(Conventions)]
        if levelling_run:
            return run_conventions(context.connection, levelling_run, names)
        held_runs = [] if origins is None else origins["held_run_id"].tolist()
        return system_conventions(context.connection, system, names, held_runs)

    stated = context.pin("conventions", find)
    return Conventions(**stated) if stated else None
