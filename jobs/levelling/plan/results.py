"""The rows that ``plan`` stores, its summary, and that summary in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.weights import grouped
from registry.arrays import Floats, Integers
from registry.geodesy.sections import M_PER_KM
from registry.geodesy.uplift import MM_PER_M
from registry.wording import counted

from ..adjust.checks import checked_points
from ..adjust.solving import Solved
from .aims import is_relative
from .candidates import Candidates
from .parameters import PlanParameters
from .prospect import Prospect

WORDING = frozenset({"remark"})
_SHOWN = 20


def line_rows(candidates: Candidates, parameters: PlanParameters) -> pd.DataFrame:
    """Those of ``run_plan``, in their order and with the candidates' index. The lines have ``rank`` and ``gain``."""
    lines, sections = candidates.lines, candidates.sections
    start, end = (sections[name].to_numpy() for name in ("from_id", "to_id"))
    rows = lines.drop(columns="is_usable").assign(
        benchmark_ids=[
            [int(start[own[0]]), *end[own].tolist()] for own in grouped(sections["line"].to_numpy())
        ],
        distance_km=(sections.groupby("line")["distance_m"].sum() / M_PER_KM).round(9),
        chosen=lines["rank"].notna(),
        unit="heights" if parameters.aim == "checks" else "mm2",
    )
    # The others stay as they came: an order by gain would rest on rounding where gains are equal.
    rows = rows.sort_values("rank", kind="stable")
    return rows.assign(candidate=np.arange(1, len(rows) + 1))


def section_rows(candidates: Candidates, lines: pd.DataFrame, prospect: Prospect) -> pd.DataFrame:
    planned = np.flatnonzero(prospect.section >= 0)
    sections = candidates.sections.loc[prospect.section[planned]]
    rows = sections[["from_id", "to_id", "crossing_m"]].assign(
        candidate=sections["line"].map(lines["candidate"]),
        distance_km=sections["distance_m"] / M_PER_KM,
        sd_m=prospect.reduced.sd[planned],
    )
    return rows.sort_values("candidate", kind="stable").assign(section=np.arange(1, len(rows) + 1))


def _sd_m(solved: Solved, variance: Floats) -> Floats:
    """As ``adjust`` stores it, but also for a mark with no position."""
    sd = np.sqrt(variance + solved.divisor_variance)
    stored = solved.kind.columns(solved.adjustment.height, sd, solved.survey.latitude, solved.gravity_mgal)
    sd_m = np.where(np.isnan(stored["height_sd_m"]), sd * solved.metres_per_unit, stored["height_sd_m"])
    return np.where(np.isnan(solved.adjustment.height), np.nan, sd_m)


def _errors(solved: Solved, when: str) -> pd.DataFrame:
    columns = {f"sd_{when}_m": _sd_m(solved, solved.variance), f"is_checked_{when}": checked_points(solved)}
    if solved.held and solved.holding:
        columns[f"is_checked_{when}"][solved.holding.errors.points] = solved.held.rows["is_checked"].isin(
            [True]
        )
        columns[f"local_sd_{when}_m"] = _sd_m(solved, solved.local_variance)
    return pd.DataFrame(columns, solved.survey.benchmark_id)[
        ~solved.survey.points["is_earlier_mark"].to_numpy(bool)
    ]


def height_rows(today: Solved, after: Solved, counted_ids: Integers) -> pd.DataFrame:
    rows = _errors(today, "before").join(_errors(after, "after"), how="outer")
    rows = rows.reindex(rows.index.union(np.unique(counted_ids)))
    survey, is_present = after.survey, ~after.survey.points["is_earlier_mark"].to_numpy(bool)
    if after.reduced.uplift and after.reduced.uplift.grid.sd:
        outside = survey.benchmark_id[is_present & np.isnan(after.reduced.uplift.rate)]
        rows.loc[np.setdiff1d(outside, today.survey.benchmark_id), rows.filter(like="sd_after").columns] = (
            np.nan
        )
    rows = rows.assign(
        is_fixed=rows.index.isin(survey.benchmark_id[is_present & ~np.isnan(after.network.fixed)]),
        is_counted=rows.index.isin(counted_ids),
        **{name: rows[name].isin([True]) for name in ("is_checked_before", "is_checked_after")},
    )
    return rows.rename_axis("benchmark_id").reset_index()


def _difference_sd_mm(solved: Solved, ids: Integers) -> float:
    """As ``registry difference`` gives it. Held heights with no standard error count as exact."""
    present = np.flatnonzero(~solved.survey.points["is_earlier_mark"].to_numpy(bool))
    point = present[pd.Index(solved.survey.benchmark_id[present]).get_indexer(ids)]
    variance = np.where(
        np.isnan(solved.variance[point]), solved.covariance(point, point), solved.variance[point]
    )
    scale, variance = solved.metres_per_unit[point], variance + solved.divisor_variance[point]
    shared = scale.prod() * solved.covariance(point[:1], point[1:])[0]
    return float(MM_PER_M * np.sqrt(max(scale**2 @ variance - 2 * shared, 0.0)))


def summarise(
    today: Solved,
    after: Solved,
    counted_ids: Integers,
    tables: Mapping[str, pd.DataFrame],
    parameters: PlanParameters,
) -> dict[str, Any]:
    lines, heights = tables["run_plan"], tables["run_plan_height"]
    chosen, marks = lines[lines["chosen"]], heights[heights["is_counted"]]
    summary: dict[str, Any] = {
        "network": today.survey.name,
        "aim": "difference" if parameters.between else parameters.aim,
        "area": parameters.area,
        "between": parameters.between,
        "candidates": len(lines),
        "chosen": len(chosen),
        "chosen_ties": int((chosen["kind"] == "tie").sum()),
        "budget_km": parameters.budget_km,
        "distance_km": float(chosen["distance_km"].sum()),
        "levelled_km": float(np.nansum(today.survey.column("distance_m")) / M_PER_KM),
        "benchmarks": len(marks),
        "sd_scale": float(np.sqrt(today.adjustment.unit_variance)),
        "flagged_today": int((today.adjustment.stretch_numbers("flagged") > 0).sum()),
        "is_relative": is_relative(today),
    }
    for when, solved in (("before", today), ("after", after)):
        sd_mm = MM_PER_M * marks[f"{'local_' * summary['is_relative']}sd_{when}_m"]
        summary[f"sd_{when}_mm"] = (
            _difference_sd_mm(solved, counted_ids)
            if parameters.between
            else float(np.sqrt((sd_mm**2).mean()))
        )
        summary[f"max_sd_{when}_mm"] = float(sd_mm.max())
        summary[f"unchecked_{when}"] = int((~marks[f"is_checked_{when}"]).sum())
    summary["gain"] = summary["sd_before_mm"] ** 2 - summary["sd_after_mm"] ** 2
    if parameters.aim == "checks":
        summary["gain"] = summary["unchecked_before"] - summary["unchecked_after"]
    query = "SELECT * FROM core.benchmark_at(%(revision)s) WHERE benchmark_id = ANY (%(ids)s)"
    shown = chosen[:_SHOWN]
    ends = [mark for ids in shown["benchmark_ids"] for mark in (ids[0], ids[-1])]
    names = today.survey.context.read(query, ids=ends).set_index("benchmark_id")["benchmark"][ends].tolist()
    named = shown[["rank", "kind", "distance_km", "gain"]].assign(
        from_benchmark=names[::2], to_benchmark=names[1::2]
    )
    return summary | {"lines": named.astype({"rank": int}).to_dict("records")}


def describe(summary: Mapping[str, Any]) -> str:
    is_checks = summary["aim"] == "checks"
    said = [
        f"{summary['network']}: {summary['chosen']:,} of {counted(summary['candidates'], 'candidate')} chosen, "
        f"{summary['distance_km']:,.1f} of {summary['budget_km']:,g} km."
    ]
    for row in summary["lines"]:
        gain = (
            f"{row['gain']:.4g} height{'s' * (row['gain'] != 1)}" if is_checks else f"{row['gain']:.3g} mm²"
        )
        kind = f" ({row['kind']})" * (row["kind"] != "listed")
        said.append(
            f"{row['rank']:4}. {row['from_benchmark']} to {row['to_benchmark']}{kind}: {row['distance_km']:.1f} km, "
            f"gains {gain}"
        )
    if more := summary["chosen"] - len(summary["lines"]):
        said.append(f"      and {more:,} more, in analysis.run_plan")
    marks = counted(summary["benchmarks"], "height") + (f" in {summary['area']}" if summary["area"] else "")
    if summary["sd_before_mm"] is not None and summary["sd_after_mm"] is not None and not is_checks:
        what = (
            "the difference from {} to {}".format(*summary["between"])
            if summary["between"]
            else f"{marks} (RMS)"
        )
        said.append(
            f"Standard error of {what}{', from the held marks' * summary['is_relative']}: "
            f"{summary['sd_before_mm']:.2f} mm now, {summary['sd_after_mm']:.2f} mm after."
        )
    if is_checks or summary["unchecked_before"]:
        said.append(
            f"Of {marks}, nothing checks {summary['unchecked_before']:,} now, {summary['unchecked_after']:,} after."
        )
    if summary["flagged_today"]:
        flagged = counted(summary["flagged_today"], "flagged observation")
        said.append(
            f"The errors are scaled by {summary['sd_scale']:.2f}, from an adjustment that uses {flagged}."
        )
    if summary["unplaced"]:
        said.append(
            f"No tie is proposed to {counted(summary['unplaced'], 'mark')} with a missing or rough position."
        )
    if summary["chosen_ties"]:
        said.append(
            "A tie's distance is a guess from the positions. See on a map that it has a road, and no water."
        )
    return "\n".join(said)
