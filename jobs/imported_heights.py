"""The run that ``import heights`` gives: the list of its revision, with what the importer said that it means."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, StringConstraints

from registry.arrays import Booleans
from registry.errors import RegistryError
from registry.geodesy.tides import TideSystem
from registry.publishing.in_service import ended_copies
from registry.running.job import Context, HeightDefinition, Job, JobParameters, Result
from registry.running.settings import Settings
from registry.wording import counted, listing

_LIST = """
SELECT benchmark_id, height_m, height_sd_m, quality_class, source_method, source_date, source_year, source
FROM core.imported_height WHERE created_revision = %(revision)s ORDER BY benchmark_id
"""
_NAMES = "SELECT benchmark FROM core.benchmark_at(%(revision)s) WHERE benchmark_id = ANY (%(ids)s) ORDER BY 1"


class Parameters(JobParameters):
    height_type: Literal["normal", "helmert", "dynamic", "spheroidal", "normal-orthometric", "plain"]
    """The kind of height."""
    tide_system: TideSystem
    """The tide system of the heights."""
    epoch: Annotated[float, Field(ge=1700, le=2300)] | None = None
    """The epoch to which the heights are reduced, as a decimal year."""
    datum: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)] | None = None
    """A name for the datum, such as NAP. A height system keeps it."""

    def check_repeatable(self) -> None:
        raise RegistryError("An import cannot be scheduled.")


def compute(context: Context, parameters: Parameters) -> Result:
    context.depends_on("benchmarks")
    rows = context.read(_LIST)
    if rows.empty:
        raise RegistryError(f"Revision {context.revision} imported no heights. Use registry import heights.")
    if (earlier := _of_earlier_settings(context, rows)).any():
        names = context.read(_NAMES, ids=rows["benchmark_id"][earlier].tolist())["benchmark"]
        context.warn(
            f"{counted(len(names), 'height is', 'heights are')} from before the mark moved or was lost, and left out: "
            f"{listing(names)}. A later height needs its date."
        )
        rows = rows[~earlier]
    rows = rows.assign(is_fixed=False, method="imported")
    if parameters.height_type == "normal":
        rows[f"normal_height_{parameters.tide_system}_m"] = rows["height_m"]
    meaning = parameters.model_dump()
    summary = {
        "benchmarks": len(rows),
        "left_out": earlier.sum(),
        "with_sd": rows["height_sd_m"].count(),
        **meaning,
    }
    return Result(summary, {"run_height": rows}, HeightDefinition(**meaning))


def _of_earlier_settings(context: Context, rows: pd.DataFrame) -> Booleans:
    """A height with no date is of the mark as it is now, unless it is one that readers have already lost."""
    ids, year = rows["benchmark_id"].to_numpy(), rows["source_year"].to_numpy()
    settings = Settings.load(context, ids)
    copies = ended_copies(context, rows.loc[np.isnan(year), ["benchmark_id", "height_m"]])
    stored = rows["benchmark_id"].map(copies["revision"]).to_numpy(float)
    undated = ~np.isnan(stored) & (settings.of_values(ids, stored, ~np.isnan(stored)) > 0)
    moved = settings.ends["benchmark_id"][settings.ends["event"] != "destroyed"]
    if (assumed := np.isnan(year) & ~undated & np.isin(ids, moved)).any():
        names = listing(context.read(_NAMES, ids=ids[assumed].tolist())["benchmark"])
        context.warn(
            f"These marks have moved, and their heights have no date. They are taken as the new ones: {names}."
        )
    return np.asarray(np.where(np.isnan(year), undated, settings.of_dates(ids, year) > 0))


JOB = Job(Parameters, compute)
