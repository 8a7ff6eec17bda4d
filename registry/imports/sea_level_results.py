"""Taking the results of ``sea-level`` into a network, as its control or as its observed rates."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from registry.db import bulk
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.geodesy.gravity import NormalPlumbLine
from registry.geodesy.uplift import MM_PER_M
from registry.imports.control import merge_control
from registry.imports.identifiers import network_id
from registry.running.stored import succeeded_run
from registry.running.verdict import verdict_of
from registry.wording import listing

_RESULTS = """
SELECT result.*, core.survivor(benchmark_id) AS mark,
       EXISTS (
           SELECT FROM core.gauge_change AS later
           WHERE (later.run_id, later.gauge_id) = (result.run_id, result.gauge_id) AND what <> 'a level'
       ) AS is_outdated,
       tied_on IS NULL AND EXISTS (
           SELECT FROM core.setting_end
           WHERE benchmark_id = core.survivor(result.benchmark_id) AND closed_revision IS NULL
       ) AS needs_a_date
FROM core.run_sea_level AS result WHERE run_id = %s ORDER BY gauge
"""
_TAKEN_BEFORE = (
    "SELECT gauge, benchmark_id FROM core.sea_level_in_network WHERE network_id = %s AND used_as = 'control'"
)
_NAMES = "SELECT benchmark FROM core.benchmark WHERE benchmark_id = ANY (%s) ORDER BY 1"
_LEAST_RATE_SD_MM_PER_YEAR = 0.001


def _results(revision: Revision, run_id: int, gauges: Sequence[str]) -> pd.DataFrame:
    run = succeeded_run(revision.connection, run_id)
    if run.job != "sea-level":
        raise RegistryError(f"Run {run_id} is of the job {run.job}, and not of sea-level.")
    rows = bulk.read(revision.connection, _RESULTS, [run_id])
    if unknown := sorted({*gauges} - {*rows["gauge"]}):
        raise RegistryError(
            f"Run {run_id} has no gauge {listing(unknown)}. It has: {listing(rows['gauge'])}."
        )
    rows = rows[rows["gauge"].isin(gauges)] if gauges else rows
    if (outdated := rows["is_outdated"].astype(bool)).any():
        raise RegistryError(
            f"{listing(rows['gauge'][outdated])} changed after run {run_id}. Run sea-level again."
        )
    revision.warnings += [
        f"Run {run_id}: {fault.sentence}"
        for fault in verdict_of(revision.connection, run).faults
        if fault.code not in ("gauge-no-mean", "gauge-in-doubt")
    ]
    return rows


def _usable(revision: Revision, rows: pd.DataFrame, lacks: dict[str, pd.Series]) -> pd.DataFrame:
    is_usable, said = pd.Series(True, rows.index), []
    for what, is_lacking in lacks.items():
        if (is_lacking & is_usable).any():
            said.append(f"{listing(rows['gauge'][is_lacking & is_usable])}, for want of {what}")
        is_usable &= ~is_lacking
    if not is_usable.any():
        raise RegistryError(f"No gauge can be used: {'; '.join(said)}.")
    revision.warnings += [f"Left out: {words}." for words in said]
    return rows[is_usable]


def _record(revision: Revision, rows: pd.DataFrame, network: int, used_as: str) -> list[str]:
    revision.append("sea_level_use", rows[["gauge", "run_id"]].assign(network_id=network, used_as=used_as))
    return [*rows["gauge"]]


def use_as_rates(revision: Revision, run_id: int, network: str, gauges: Sequence[str]) -> list[str]:
    """The land rises from the sea as fast as the sea falls at the gauge. Returns the gauges that are used."""
    rows = _results(revision, run_id, gauges)
    lacks = {
        "a trend with a standard error": rows["trend_sd_mm_per_year"].isna(),
        "a position": rows["latitude"].isna(),
    }
    rows = _usable(revision, rows, lacks)
    rates = rows[["latitude", "longitude"]].assign(
        station=rows["gauge"],
        rate_type="apparent",
        rate_mm_per_year=-rows["trend_mm_per_year"],
        sd_mm_per_year=rows["trend_sd_mm_per_year"].clip(_LEAST_RATE_SD_MM_PER_YEAR),
    )
    number = network_id(revision, network)
    revision.merge("uplift_rate", rates, ["station", "rate_type"], {"network_id": number})
    return _record(revision, rows, number, "rates")


def use_as_control(
    revision: Revision,
    run_id: int,
    network: str,
    gauges: Sequence[str],
    *,
    unit: Literal["m", "gpu"] | None = None,
    epoch: float | None = None,
    topography_sd_m: float | None = None,
) -> list[str]:
    """Each benchmark gets its height above mean sea level, which is in the mean tide system. Returns the gauges."""
    rows, number = _results(revision, run_id, gauges), network_id(revision, network)
    stored = revision.rows("control", {"network_id": number})
    unit = unit or ("gpu" if stored["geopotential_gpu"].notna().any() else "m")
    middle = (rows["first_year"] + rows["last_year"] + 1) / 2
    height_m, sd_m = rows["benchmark_above_mean_m"], rows["benchmark_above_mean_sd_m"]
    lacks = {
        "a mean and a tie": height_m.isna(),
        "a date on the tie, since its benchmark has moved or is lost": rows["needs_a_date"].astype(bool),
    }
    if epoch is not None:
        lacks["a trend"] = rows["trend_mm_per_year"].isna()
        height_m = height_m - rows["trend_mm_per_year"] * (epoch - middle) / MM_PER_M
        # The correlation of the mean and the trend is not stored, so it is taken as the worst.
        sd_m = sd_m + rows["trend_sd_mm_per_year"] * (epoch - middle).abs() / MM_PER_M
    if topography_sd_m is not None:
        lacks["a standard error"] = sd_m.isna()
    if unit == "gpu":
        lacks["a position"] = rows["latitude"].isna()
    rows = _usable(revision, rows.assign(height_m=height_m, sd_m=sd_m, epoch=epoch or middle), lacks)
    if (shared := rows["mark"].duplicated(keep=False)).any():
        raise RegistryError(
            f"{listing(rows['gauge'][shared])} are tied to one benchmark. Choose with --gauge."
        )

    control = _control_rows(rows, unit, topography_sd_m)
    _make_way(revision, number, rows, stored, network, is_datum=topography_sd_m is None)
    merge_control(revision, control, network, f"run {run_id}")
    return _record(revision, rows, number, "control")


def _control_rows(rows: pd.DataFrame, unit: str, topography_sd_m: float | None) -> pd.DataFrame:
    per_m = (
        NormalPlumbLine(rows["latitude"]).mean_gravity_kgal(rows["height_m"].to_numpy())
        if unit == "gpu"
        else 1.0
    )
    sd_m = np.nan if topography_sd_m is None else np.hypot(rows["sd_m"], topography_sd_m)
    values: dict[str, object] = dict.fromkeys(("height_m", "geopotential_gpu", "sd_m", "sd_gpu"), np.nan)
    values |= {
        "height_m" if unit == "m" else "geopotential_gpu": per_m * rows["height_m"],
        f"sd_{unit}": per_m * sd_m,
    }
    return rows[["epoch"]].assign(
        benchmark_id=rows["mark"].astype(int),
        role="datum" if topography_sd_m is None else "weighted",
        tide_system="mean",
        measured_on=rows["tied_on"],
        **values,
    )


def _make_way(
    revision: Revision, number: int, rows: pd.DataFrame, stored: pd.DataFrame, network: str, *, is_datum: bool
) -> None:
    """A gauge that has a new benchmark must not count twice, and a network's own control is not overwritten."""
    before = bulk.read(revision.connection, _TAKEN_BEFORE, [number])
    is_own = ~stored["benchmark_id"].isin(before["benchmark_id"])
    is_replaced = stored["benchmark_id"].isin(rows["mark"])

    def names(which: pd.Series) -> str:
        return listing(
            (
                name
                for (name,) in revision.connection.execute(_NAMES, [stored["benchmark_id"][which].tolist()])
            ),
            5,
        )

    if (is_own & is_replaced).any():
        raise RegistryError(
            f"The network {network!r} has control of its own at {names(is_own & is_replaced)}. Retire it, or name "
            "another network."
        )
    if is_datum and is_own.any():
        revision.warnings.append(
            f"The network has other control too, at {names(is_own)}. To set the datum by the gauges alone, retire "
            "that, or name their benchmarks with adjust --control-point."
        )
    is_left = (
        stored["benchmark_id"].isin(before["benchmark_id"][before["gauge"].isin(rows["gauge"])])
        & ~is_replaced
    )
    revision.close("control", stored["row_id"][is_left].to_numpy(), "superseded")
    if len(others := before["gauge"][~before["gauge"].isin(rows["gauge"])]):
        revision.warnings.append(
            f"The control values from {listing(sorted(others))} stay as an earlier run gave them."
        )
