"""Two single runs as rows of ``core.observation``: what they must share, and the section that they make."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from registry.formats.levels.pairing import SingleRun, weigh_alike
from registry.geodesy.sections import per_root_km_m
from registry.imports.stored_runs import day_of

Row: TypeAlias = dict[str, Any]

CLEARLY_SLOPING_M = 0.02
"""Runs of the same sign that both exceed this cannot be noise about a level section."""
TOLERANCE_MM_PER_ROOT_KM = 2.0
AVERAGED = ("distance_m", "temperature_start_c", "temperature_end_c")
_SHARED = (
    *("order", "reduced_to_epoch", "crossing_m", "method", "staff"),
    *("staff_scale_ppm", "staff_expansion_ppm_per_c", "calibration_temperature_c"),
)


def single_run(row: Row, moves: int) -> SingleRun:
    day, year = day_of(row["date"]), row["year"]
    shared = [None if pd.isna(row[name]) else row[name] for name in _SHARED]
    lacking = [pd.isna(row[name]) for name in (*AVERAGED, "sd_m")]
    kind = (moves, *shared, *lacking, int(year) if np.isnan(day) and not np.isnan(year) else None)
    return SingleRun(row["from_id"], row["to_id"], row["distance_m"], day, kind, row["sd_m"], row["set_ups"])


def unlike(first: Row, second: Row) -> list[str]:
    """The columns that keep two runs from sharing a row."""
    lacking = [n for n in (*_SHARED, *AVERAGED, "sd_m", "date") if pd.isna(first[n]) != pd.isna(second[n])]
    other = [n for n in _SHARED if pd.notna(first[n]) and pd.notna(second[n]) and first[n] != second[n]]
    return [*other, *lacking, *["sd_m"] * (not weigh_alike(single_run(first, 0), single_run(second, 0)))]


def section_of(forward: Row, back: Row) -> Row:
    """The forward run's labels, the means of what both measured, and the standard error of their mean."""
    means = {name: round((forward[name] + back[name]) / 2, 7) for name in AVERAGED}
    counts = [run["set_ups"] for run in (forward, back) if not np.isnan(run["set_ups"])]
    means["set_ups"] = sum(counts) / len(counts) if counts else np.nan
    runs = {"dh_m": np.nan, "forward_m": forward["dh_m"], "back_m": back["dh_m"], "runs": np.nan}
    return forward | means | runs | {"sd_m": np.hypot(forward["sd_m"], back["sd_m"]) / 2}


def with_same_sign(section: Row) -> bool:
    forward_m, back_m = section["forward_m"], section["back_m"]
    return bool(forward_m * back_m > 0 and min(abs(forward_m), abs(back_m)) > CLEARLY_SLOPING_M)


def disagreement(section: Row) -> tuple[str, float] | None:
    """If its runs are too far apart: words that say so, and how many times the limit it is."""
    limit_m = float(per_root_km_m(TOLERANCE_MM_PER_ROOT_KM, section["distance_m"]))
    difference_m = abs(section["forward_m"] + section["back_m"])
    if round(difference_m - limit_m, 9) > 0:
        text = f"differ by {difference_m * 1000:.2f} mm; the limit is {limit_m * 1000:.2f} mm."
        return text, difference_m / limit_m
    return None
