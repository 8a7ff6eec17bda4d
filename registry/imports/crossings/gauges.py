"""Crossings by two temporary tide gauges."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.crossings import gauge_crossing
from registry.imports.crossings.storing import store_crossings
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.wording import listing

_LEVELS = ("level_from_m", "level_to_m")
_TIDAL_DAY_HOURS = 24.84
# Water that varies less than this shows no tide by which to compare the gauges.
_CALM_M = 0.03
_MOST_RANGE_RATIO = 2.0
_LEAST_CORRELATION = 0.95
_SPIKE_SDS, _SPIKE_SLACK_M = 8.0, 0.01
_SAME_READINGS = """
SELECT observation_id FROM analysis.crossing
WHERE (network, method, dh_m, sd_m, readings) = (%(network)s, %(method)s, %(dh_m)s, %(sd_m)s, %(readings)s)
  AND NOT (%(again)s AND status = 'retired')
"""

COLUMNS = (
    Column("time", "date", required=True, synonyms=("timestamp", "datetime", "date time", "tid")),
    *(
        Column(name, limits=(-50, 50), hint="Levels are in metres, and a gap is an empty cell")
        for name in _LEVELS
    ),
)


@dataclass(frozen=True)
class GaugeSites:
    """Where the gauges stood. A tie is the benchmark's height above its gauge's zero."""

    start: str
    end: str
    tie_from_m: float
    tie_to_m: float
    tie_sd_m: float
    crossing_m: float
    line: str | None = None
    order: str | None = None

    def __post_init__(self) -> None:
        ranges = {
            "tie_from_m": (-500, 500),
            "tie_to_m": (-500, 500),
            "tie_sd_m": (1e-5, 1),
            "crossing_m": (1, 1e5),
        }
        for name, (low, high) in ranges.items():
            if not low <= getattr(self, name) <= high:
                raise RegistryError(
                    f"--{name.replace('_', '-')} is {getattr(self, name):g}, outside {low:g} to {high:g} m."
                )
        for option, text in (("--from", self.start), ("--to", self.end), ("--line", self.line)):
            if text is not None and not (text and text == text.strip() and text.isprintable()):
                raise RegistryError(
                    f"{option} {text!r} is empty, or has a space at one end or a control character."
                )


def import_crossing_gauges(
    connection: Connection, request: ImportRequest, network: str, sites: GaugeSites
) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)
    if not table.present >= set(_LEVELS):
        raise RegistryError(f"{table.name} needs the columns level_from_m and level_to_m.")

    def store(revision: Revision) -> None:
        readings = _by_time(table)
        pairs = readings.dropna()
        revision.warnings += _compare_gauges(table.name, pairs, len(readings))
        time_s = (pairs["time"] - pairs["time"].iloc[0]).dt.total_seconds().to_numpy()
        level_from, level_to = (pairs[name].to_numpy() for name in _LEVELS)
        mean = gauge_crossing(time_s, level_from, level_to, sites.tie_from_m, sites.tie_to_m)
        sd_m, former_sd_m = (
            round(math.hypot(of_water_m, sites.tie_sd_m, sites.tie_sd_m), 6)
            for of_water_m in (mean.sd_m, mean.scatter_sd_m)
        )
        crossing = asdict(sites) | {
            "method": "gauges",
            "date": pairs["time"].mean().normalize(),
            "dh_m": round(mean.dh_m, 6),
            "sd_m": sd_m,
            "readings": len(pairs),
            "scatter_sd_m": mean.scatter_sd_m,
            "effective_samples": mean.effective_samples,
        }
        known = crossing | {"sd_m": former_sd_m, "network": network, "again": request.again}
        if sd_m != former_sd_m and (found := connection.execute(_SAME_READINGS, known).fetchone()):
            # With another standard error, the same readings would count as a second measurement.
            crossing["sd_m"] = former_sd_m
            revision.warnings.append(
                f"{table.name} is observation {found[0]}, which was imported with the standard error "
                f"{former_sd_m:g} m. Allowing for a slow slope of the water, it is {sd_m:g} m. "
                f"To use that: registry amend observation {found[0]} --set sd_m={sd_m:g}"
            )
        first = table.frame.index[0]
        table.problems.rename(table.name)
        results = pd.DataFrame([crossing], [first]).rename(columns={"start": "from", "end": "to"})
        kept = readings.assign(crossing=first)
        store_crossings(revision, request, network, table, results, kept, "crossing_water_level")

    into = {"network": network, **asdict(sites)}
    return run_import(
        connection, request, "crossing-gauges", table.sha256, store, into=into, warnings=table.warnings
    )


def _by_time(table: Table) -> pd.DataFrame:
    """One row for each moment, so that the two gauges' records may also follow each other in the file."""
    frame = table.frame.drop(list(table.bad_rows))
    moments = frame.assign(row=frame.index).groupby("time")
    for name in _LEVELS:
        table.problems.add_rows(
            frame.index[frame[name].notna() & (frame[name] != moments[name].transform("first"))],
            f"an earlier row has the same time, and another {name}",
        )
    table.problems.raise_if_any()
    return moments.first().reset_index().set_index("row")


def _compare_gauges(source: str, pairs: pd.DataFrame, moments: int) -> list[str]:
    """Refuse records that cannot be of the same water, and return warnings about doubtful ones."""
    if pairs.empty:
        raise RegistryError(f"{source} has no time at which both gauges were read.")
    warnings = []
    if moments > len(pairs):
        warnings.append(
            f"{source}: {moments - len(pairs)} of {moments} times lack a level, and are not used."
        )
    hours = (pairs["time"].max() - pairs["time"].min()).total_seconds() / 3600
    if hours < _TIDAL_DAY_HOURS:
        warnings.append(
            f"{source} spans {hours:.1f} hours, less than a tidal day. The water's slope may not average out."
        )
    level_from, level_to = (pairs[name] for name in _LEVELS)
    low, high = sorted(float(level.std(ddof=0)) for level in (level_from, level_to))
    if high > _CALM_M:
        if high > _MOST_RANGE_RATIO * low:
            raise RegistryError(
                f"{source}: the water varies by {high:.3f} m at one gauge and by {low:.3f} m at the other. "
                "Check their units, and look for a stuck gauge or a wild value."
            )
        correlation = float(np.corrcoef(level_from, level_to)[0, 1])
        if correlation < 0:
            raise RegistryError(
                f"{source}: the water rises at one gauge as it falls at the other. Check their clocks, and that "
                "both give the height above their zero, not the distance down to the water."
            )
        if correlation < _LEAST_CORRELATION:
            warnings.append(
                f"{source}: the gauges follow each other badly (r = {correlation:.2f}). Check their clocks."
            )
    off_m = (level_from - level_to - (level_from - level_to).median()).abs()
    # 1.48 times the median deviation is a standard deviation that the spikes themselves leave alone.
    spikes = pairs.index[off_m > _SPIKE_SDS * 1.48 * off_m.median() + _SPIKE_SLACK_M]
    if len(spikes):
        warnings.append(
            f"{source}: in rows {listing(spikes)} the gauges differ by up to {1000 * off_m.max():.0f} mm more or "
            "less than usual. They are used: check them."
        )
    return warnings
