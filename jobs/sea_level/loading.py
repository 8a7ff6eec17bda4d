"""The gauges as the run's revision knows them, and the published heights of their benchmarks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from registry.db.gauges import find_gauges
from registry.errors import RegistryError
from registry.geodesy.uplift import decimal_year
from registry.running.job import Context, HeightDefinition
from registry.running.settings import Settings
from registry.wording import listing

from .parameters import SeaLevelParameters

_HELD = "core.held_at(own.created_revision, own.closed_revision, %(revision)s)"
_CHOSEN = f"gauge = ANY (%(gauges)s) AND {_HELD}"
_GAUGES = f"""
SELECT gauge, latitude, longitude,
       (SELECT min(row_id) FROM core.gauge AS first WHERE first.gauge = own.gauge) AS gauge_id
FROM core.gauge AS own WHERE {_CHOSEN} ORDER BY gauge COLLATE "C"
"""
_TIES = f"""
SELECT gauge, date, benchmark_id, benchmark, zero_below_m, sd_m, is_same_zero, latitude, longitude
FROM core.gauge_tie AS own JOIN core.benchmark_at(%(revision)s) USING (benchmark_id)
JOIN core.benchmark_version AS known USING (benchmark_id)
WHERE {_CHOSEN} AND core.held_at(known.created_revision, known.closed_revision, %(revision)s)
ORDER BY gauge, date NULLS FIRST
"""
_MEANS = f"""
SELECT gauge, year, month, level_m, is_doubtful FROM core.gauge_mean AS own
WHERE {_CHOSEN} AND year BETWEEN %(first)s AND %(last)s ORDER BY gauge, year, month
"""
_LEVELS = f"""
SELECT gauge, level, above_zero_m, date FROM core.gauge_level AS own WHERE {_CHOSEN} ORDER BY level COLLATE "C"
"""
_SYSTEMS = (
    "SELECT height_system, height_system_id, height_type, tide_system, epoch, datum FROM core.height_system"
)
# A run on an old revision does not know that a mark has moved since, and must not take the new setting's height.
_CURRENT = """
SELECT benchmark_id, run_id, origin_id, EXISTS (
    SELECT FROM core.doubt
    WHERE (doubt.benchmark_id, doubt.release_id) = (height.benchmark_id, height.release_id) AND shown_to IS NULL
)
FROM core.current_height AS height JOIN core.release USING (release_id, height_system_id)
WHERE height_system_id = %(system)s AND benchmark_id = ANY (%(ids)s::integer[]) AND height_m IS NOT NULL
  AND benchmark_id NOT IN (
      SELECT benchmark_id FROM core.setting_end WHERE closed_revision IS NULL GROUP BY benchmark_id, event_id, year
      HAVING min(created_revision) > %(revision)s
  )
ORDER BY 1
"""
_HEIGHTS = """
SELECT id AS benchmark_id, run_id AS held_run_id, origin_id, is_in_doubt, height_m, height_sd_m, geopotential_mean_gpu,
       velocity_mm_per_year
FROM unnest(%(ids)s::integer[], %(runs)s::integer[], %(origins)s::integer[], %(doubts)s::boolean[])
    AS given (id, run_id, origin_id, is_in_doubt)
JOIN core.run_height USING (run_id) WHERE benchmark_id = origin_id
"""


@dataclass(frozen=True)
class System:
    name: str
    system_id: int
    definition: HeightDefinition


@dataclass(frozen=True)
class Gauge:
    name: str
    gauge_id: int
    latitude: float
    longitude: float
    ties: pd.DataFrame
    """By date. Each has its mark's ``setting``, and that setting's published ``height_m`` if it has one."""
    means: pd.DataFrame
    levels: pd.DataFrame


def load_system(context: Context, name: str) -> System:
    systems = {
        row[0]: System(row[0], row[1], HeightDefinition(*row[2:]))
        for row in context.connection.execute(_SYSTEMS)
    }
    if name not in systems:
        there = (
            f"There are: {listing(sorted(systems))}."
            if systems
            else "Publish heights first, or leave out --system."
        )
        raise RegistryError(f"There is no height system {name!r}. {there}")
    return systems[name]


def load_gauges(context: Context, parameters: SeaLevelParameters, system: System | None) -> list[Gauge]:
    names = find_gauges(context.connection, parameters.gauge, context.revision)
    context.depends_on(
        "benchmarks", *(f"gauge:{name}" for name in names), *["gauges"] * (not parameters.gauge)
    )
    years = [*parameters.period, *(parameters.trend_years or ())]
    ties = _with_heights(context, context.read(_TIES, gauges=names), system)
    means = context.read(_MEANS, gauges=names, first=min(years), last=max(years))
    parts = [
        (rows, rows.groupby("gauge").indices) for rows in (ties, means, context.read(_LEVELS, gauges=names))
    ]
    gauges = []
    for name, latitude, longitude, gauge_id in context.read(_GAUGES, gauges=names).itertuples(index=False):
        own = [rows.iloc[places.get(name, [])].reset_index(drop=True) for rows, places in parts]
        if np.isnan(latitude) and len(placed := own[0].dropna(subset="latitude")):
            latitude, longitude = placed[["latitude", "longitude"]].iloc[-1]
        gauges.append(Gauge(name, int(gauge_id), latitude, longitude, *own))
    return gauges


def _with_heights(context: Context, ties: pd.DataFrame, system: System | None) -> pd.DataFrame:
    """A tie is of the setting of its date. One with no date may be of any, and so has no height once its mark moves."""
    ids, year = ties["benchmark_id"].to_numpy(int), decimal_year(ties["date"])
    settings = Settings.load(context, ids)
    setting = settings.of_dates(ids, np.nan_to_num(year, nan=-np.inf))
    described = settings.described(ids, setting)
    ties = ties.assign(year=year, setting=setting, ended_by=described["event"])
    found = []
    if system:
        keys = {"system": system.system_id, "ids": ids[setting == 0].tolist(), "revision": context.revision}
        found = context.pin("held", lambda: [list(row) for row in context.connection.execute(_CURRENT, keys)])
    columns = {name: [row[k] for row in found] for k, name in enumerate(("ids", "runs", "origins", "doubts"))}
    heights = context.read(_HEIGHTS, **columns).assign(setting=0)
    return ties.merge(heights, "left", on=["benchmark_id", "setting"])
