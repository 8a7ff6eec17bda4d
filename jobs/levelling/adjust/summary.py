"""The main figures of an adjustment."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.held_heights import SIGNIFICANCE
from registry.adjustment.statistics import global_test
from registry.adjustment.three_steps import ThreeSteps
from registry.wording import counted

from ..network.reduction import run_discrepancies_m
from ..network.uplift_model import ASSUMED_CORRELATION_KM
from .solving import Solved

_STRETCHES_SHOWN = 10
_UPLIFT_ERRORS = {
    "estimated": "They include the errors of the uplift grid.",
    "assumed": f"They include the errors of the uplift grid, taken as correlated over {ASSUMED_CORRELATION_KM:g} km.",
    "unknown": "They leave out the errors of the uplift grid, which states none (import grid --sd-mm-per-year).",
}


def summarise(solved: Solved, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    adjustment, solution, heights = solved.adjustment, solved.adjustment.solution, tables["run_height"]
    is_unscaled = (
        solved.apriori or not solution.dof or (adjustment.unit_variance == 1 and solution.sigma0 != 1)
    )
    significance = SIGNIFICANCE if solved.held else 0.05
    summary = {
        "network": solved.survey.name,
        "benchmarks": len(heights),
        "fixed": heights["is_fixed"].sum(),
        "observations": len(solved.survey.start),
        "dof": solution.dof,
        "sigma0": solution.sigma0,
        "omega": solution.omega,
        "global_test": global_test(solution.omega, solution.dof, significance),
        "standard_errors": "apriori" if is_unscaled else "aposteriori",
        "uncontrolled": (adjustment.tests.redundancy == 0).sum(),
        **{
            status: sum(len(stretch.members) for stretch in adjustment.stretches if stretch.status == status)
            for status in ("flagged", "rejected")
        },
        "over_tolerance": _over_tolerance(solved),
        "unit": solved.kind.unit,
        "height_type": solved.kind.height_type,
        "tide_system": solved.kind.tide_system,
        "epoch": solved.reduced.epoch,
        "max_height_sd_m": heights["height_sd_m"].max(),
        "stretches": len(adjustment.stretches),
        "first_stretches": tables["run_stretch"].head(_STRETCHES_SHOWN).to_dict("records"),
    }
    if isinstance(adjustment, ThreeSteps):
        counts = len(tables["run_nodal_line"]), *np.bincount(tables["run_residual"]["step"], minlength=4)[2:]
        solutions = solution, adjustment.second.solution, adjustment.third.solution
        verdicts = (
            summary["global_test"],
            global_test(adjustment.second_omega, adjustment.second_dof),
            global_test(adjustment.third_omega, solutions[2].dof),
        )
        summary["steps"] = [
            {
                "step": k,
                "benchmarks": (heights["step"] == k).sum(),
                "observations": n,
                "dof": s.dof,
                "sigma0": s.sigma0,
                "global_test": verdict,
            }
            for k, n, s, verdict in zip((1, 2, 3), counts, solutions, verdicts, strict=True)
        ]
    if solved.kind.parameters.is_corrected:
        summary["unchecked"] = heights["is_checked"].isin([False])[~heights["is_fixed"]].sum()
        if model := solved.reduced.uplift:
            known = "estimated" if model.grid.run_id else "assumed"
            summary["uplift_errors"] = known if model.grid.sd else "unknown"
    if solved.survey.loose is not None:
        summary["loose_parts"] = solved.survey.loose["part"].nunique()
    if solved.held and solved.holding:
        names = solved.survey.names(solved.holding.errors.points)
        rows = tables["run_held"][["shift_m", "shift_sd_m", "verdict"]].assign(benchmark=names)
        suspect = rows["verdict"].isin(["unstable", "ambiguous"])
        summary |= {
            "height_system": solved.held.system,
            "significance": significance,
            "held": len(rows),
            "unstable": rows["benchmark"][suspect].tolist(),
            "first_held": pd.concat([rows[suspect], rows[~suspect]])
            .head(_STRETCHES_SHOWN)
            .to_dict("records"),
            "max_local_sd_m": heights["local_sd_m"].max(),
        }
    if solved.components is not None:
        summary["variance_components"] = solved.components.to_dict("records")
    return summary


def _over_tolerance(solved: Solved) -> int:
    if solved.survey.observations["forward_m"].isna().all():
        return 0
    return int(run_discrepancies_m(solved.survey, solved.kind.parameters)[2].sum())


def describe(summary: Mapping[str, Any]) -> str:
    s = summary
    epoch = "" if s["epoch"] is None else f", epoch {s['epoch']:g}"
    fit = "" if s["sigma0"] is None else f", σ₀ = {s['sigma0']:.4f}, global test: {s['global_test']}"
    lines = [
        f"Network {s['network']}: {counted(s['benchmarks'], 'benchmark')} ({s['fixed']:,} fixed), "
        f"{counted(s['observations'], 'observation')}.",
        f"{counted(s['dof'], 'degree')} of freedom{fit}.",
        f"{s['height_type'].capitalize()} heights, tide system {s['tide_system']}{epoch}."
        + (
            ""
            if s["max_height_sd_m"] is None
            else f" Largest standard error {s['max_height_sd_m'] * 1000:.1f} mm."
        ),
        *(
            f"  Step {step['step']}: {counted(step['benchmarks'], 'benchmark')} "
            f"from {counted(step['observations'], 'observation')}"
            + ("" if step["sigma0"] is None else f", σ₀ = {step['sigma0']:.4f}")
            for step in s.get("steps", ())
        ),
        *([_UPLIFT_ERRORS[s["uplift_errors"]]] if "uplift_errors" in s else []),
        *_describe_held(s),
        *map(_describe_component, s.get("variance_components", ())),
        f"Observations: {s['rejected']} rejected, {s['flagged']} flagged, {s['uncontrolled']} uncontrolled.",
        *map(_describe_stretch, s["first_stretches"]),
    ]
    if more := s["stretches"] - len(s["first_stretches"]):
        lines.append(f"  and {more} more, in analysis.run_stretch")
    return "\n".join(lines)


def _describe_held(s: Mapping[str, Any]) -> Iterator[str]:
    if "held" not in s:
        return
    yield (
        f"Holds {counted(s['held'], 'published height')} of {s['height_system']}. "
        f"Relative to them, the largest standard error is {s['max_local_sd_m'] * 1000:.1f} mm."
    )
    for row in s["first_held"]:
        shift = (
            ""
            if row["shift_m"] is None
            else f", {row['shift_m'] * 1000:+.1f} ± {row['shift_sd_m'] * 1000:.1f} mm"
        )
        yield f"  {row['benchmark']}: {row['verdict']}{shift}"


def _describe_component(row: Mapping[str, Any]) -> str:
    if row["s0_mm"] is not None:
        return "  {component}: s₀ = {s0_mm:.2f} ± {s0_sd_mm:.2f} mm".format(**row)
    if row["scale"] is not None:
        return "  {component}: standard errors × {scale:.2f} ± {scale_sd:.2f}".format(**row)
    return "  {component}: not estimated".format(**row)


def _describe_stretch(row: Mapping[str, Any]) -> str:
    unit = "g.p.u." if row["unit"] == "gpu" else "m"
    line = f"line {row['lines']}, " if row["lines"] else ""
    error = "" if row["outlier"] is None else f", error {row['outlier']:+.4f} {unit}"
    return f"  {row['status']}: {line}{row['route']}: {row['test']} = {row['test_value']:.2f}{error}"
