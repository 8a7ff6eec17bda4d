"""Reading a network as it was in the run's revision."""

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.db import bulk
from registry.db.names import find_network
from registry.errors import RegistryError
from registry.geodesy.sections import mean_of_runs_m
from registry.geodesy.uplift import decimal_year
from registry.running.job import Context

from .moved_marks import with_settings
from .survey import HELD, Survey

_ASKED_BY_NUMBER = 5000

_OBSERVATIONS = f"""
SELECT observation_id, from_id, to_id, line, "order", year, date, dh_m, dc_gpu, forward_m, back_m, distance_m,
       crossing_m, sd_m, sd_gpu, reduced_to_epoch, temperature_start_c, temperature_end_c, staff_scale_ppm,
       staff_expansion_ppm_per_c, calibration_temperature_c, instrument
FROM core.observation WHERE network_id = %(network)s AND {HELD}
"""
_CONTROL = f"""
SELECT benchmark_id, role, geopotential_gpu, height_m, sd_gpu, sd_m, tide_system, created_revision
FROM core.control WHERE network_id = %(network)s AND {HELD} ORDER BY benchmark_id
"""
_BENCHMARKS = f"""
SELECT benchmark_id, latitude, longitude, position_accuracy_m, gravity_mgal
FROM core.benchmark_version WHERE {HELD} AND benchmark_id
"""


def load_survey(context: Context, network: str, moved: str = "separate") -> Survey:
    """``moved`` says what becomes of the observations from before a mark moved: separate or drop."""
    context.progress("Reading the network")
    context.depends_on("benchmarks", f"network:{network}")
    network_id = find_network(context.connection, network, context.revision)
    observations = bulk.read(
        context.connection,
        _OBSERVATIONS,
        {"network": network_id, "revision": context.revision},
        skip_nulls=True,
    )
    if observations.empty:
        raise RegistryError(
            f"The network {network!r} has no levelled observations in revision {context.revision}."
        )
    if not observations["observation_id"].is_monotonic_increasing:
        observations = observations.sort_values("observation_id", ignore_index=True)
    if observations["date"].notna().any():
        dated = observations["date"].notna()
        observations["year"] = observations["year"].mask(dated, decimal_year(observations["date"]))
    if observations["forward_m"].notna().any():
        runs_m = mean_of_runs_m(observations["forward_m"], observations["back_m"])
        observations["dh_m"] = observations["dh_m"].fillna(pd.Series(runs_m))
    control = context.read(_CONTROL, network=network_id)

    named = [
        observations.pop("from_id").to_numpy(),
        observations.pop("to_id").to_numpy(),
        control["benchmark_id"],
    ]
    used = np.zeros(max(np.max(ids, initial=0) for ids in map(np.asarray, named)) + 1, dtype=bool)
    for ids in named:
        used[ids] = True
    start, end, control["point"] = ((np.cumsum(used) - 1)[ids] for ids in named)
    points = _read_benchmarks(context, np.flatnonzero(used)).assign(is_earlier_mark=False)
    survey = Survey(context, network, network_id, observations, start, end, points, control)
    return with_settings(survey, drop=moved == "drop")


def _read_benchmarks(context: Context, ids: Integers) -> pd.DataFrame:
    if len(ids) <= _ASKED_BY_NUMBER:
        found = context.read(_BENCHMARKS + "= ANY (%(ids)s)", ids=ids.tolist())
    else:
        found = context.read(_BENCHMARKS + "BETWEEN %(low)s AND %(high)s", low=int(ids[0]), high=int(ids[-1]))
    if np.array_equal(found["benchmark_id"], ids):
        return found
    return found.set_index("benchmark_id").reindex(ids).rename_axis("benchmark_id").reset_index()
