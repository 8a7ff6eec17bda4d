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
from registry.running.job import Context
from registry.running.stored import succeeded_run

# The levelling runs of a system, those behind most of the held heights first, and then the latest.
_MODEL_RUN = """
SELECT run_id FROM core.release JOIN core.run USING (run_id) JOIN core.height_system USING (height_system_id)
WHERE height_system = %s AND job IN ('adjust', 'adjust-kinematic')
  AND release_id NOT IN (SELECT release_id FROM core.withdrawal)
ORDER BY cardinality(array_positions(%s::integer[], run_id)) DESC, release_id DESC LIMIT 1
"""
_OWN_GRID = "SELECT name || '@' || version FROM core.grid WHERE run_id = %s"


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
        held_runs = [] if origins is None else origins["held_run_id"].tolist()
        of_system = (run_id for (run_id,) in context.connection.execute(_MODEL_RUN, [system, held_runs]))
        if (run_id := levelling_run or next(of_system, None)) is None:
            return {}
        run = succeeded_run(context.connection, run_id)
        found = dict(run.parameters)
        if grid := run.inputs.get(f"grid:{found.get('uplift')}"):
            found["uplift"] = f"{grid['name']}@{grid['version']}"
        for (own,) in context.connection.execute(_OWN_GRID, [run_id]):
            found["uplift"] = own
        # A job on published heights took them from its system.
        found |= run.inputs.get("conventions", {})
        return {field.name: found.get(field.name, field.default) for field in fields(Conventions)}

    stated = context.pin("conventions", find)
    return Conventions(**stated) if stated else None
