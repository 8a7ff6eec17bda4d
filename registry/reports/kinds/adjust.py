"""The report of a levelling adjustment, in one step or three."""

from dataclasses import dataclass, replace

import pandas as pd

from registry.reports import legends, plots
from registry.reports.kinds import least_squares
from registry.reports.kinds.placing import gather, place
from registry.reports.page import Figure, Map, Page, Plot, Style, Table
from registry.reports.provenance import height_kind
from registry.reports.results import Results, largest_first
from registry.reports.wording import millimetres
from registry.wording import counted

_HEIGHTS = (
    "benchmark height_m height_sd_m quality_class is_checked is_fixed geopotential_mean_gpu geopotential_sd_gpu step "
    "velocity_mm_per_year latitude longitude position_accuracy_m geom"
)
_ROUGH_M = 1000
_STEPS = ["step", "benchmarks", "observations", "dof", "sigma0"]
_TESTS = "unit observed residual sd redundancy t w mdb outlier status stretch"
_YEARS = """
SELECT observation_id, coalesce(year, extract(year FROM date))::float8 AS year FROM core.observation
WHERE core.held_at(created_revision, closed_revision, %(revision)s)
  AND observation_id IN (SELECT observation_id FROM core.run_residual WHERE run_id = %(run)s)
"""


@dataclass(frozen=True)
class _Tables:
    heights: Table
    sections: Table
    stretches: Table
    nodal_lines: Table

    @property
    def tested(self) -> Table:
        """What the outlier tests and σ₀ are of."""
        return self.nodal_lines if len(self.nodal_lines) else self.sections


def page(results: Results) -> Page:
    run, summary, t_limit = results.run, results.run.summary, results.parameters["t_limit"]
    tables = _read(results)
    heights, line_tests = tables.heights.rows, results.table("run_line_test", "Tests of whole lines")
    steps = "In three steps" if "steps" in summary else None
    made = Page(
        f"Levelling adjustment: {run.network}",
        " · ".join(filter(None, [steps, height_kind(run.heights)])),
        least_squares.verdict(results),
        _figures(results, heights),
        least_squares.stretch_findings(tables.stretches),
    )
    place(made, tables.heights, tables.sections)
    gather(tables.stretches, tables.sections, "stretch")
    gather(tables.nodal_lines, tables.sections, "nodal_line")
    made.maps, made.plots = _maps(tables, t_limit), _plots(tables, t_limit)
    control = results.table("run_control_residual", "Weighted control values", f"benchmark {_TESTS}")
    made.tables = [
        tables.stretches,
        Table(
            "Steps",
            pd.DataFrame(summary.get("steps", []), columns=_STEPS),
            "Each step holds the points of the steps before it.",
        ),
        tables.heights,
        tables.nodal_lines,
        tables.sections,
        largest_first(control, control.rows["w"]),
        largest_first(line_tests, line_tests.rows["f"] / line_tests.rows["f_limit"]),
        results.table("run_variance_component", "Variance components"),
        *_reductions(results),
        results.table("run_gravity", "Gravity", "benchmark gravity_mgal sd_mgal source"),
    ]
    return made


def _read(results: Results) -> _Tables:
    unit = " 1 mgpu is 0.001 g.p.u., or about 1 mm." if results.run.summary["unit"] == "gpu" else ""
    note = f"The largest test value first. {least_squares.RESIDUAL_NOTE}{unit}"
    ends = "line from_benchmark to_benchmark"
    sections = results.table(
        "run_residual",
        "Observations",
        f"observation_id {ends} distance_m {_TESTS} step nodal_line geom",
        note,
    )
    rows = sections.rows
    rows.insert(
        2, "year", rows["observation_id"].map(results.query(_YEARS).set_index("observation_id")["year"])
    )
    rows.insert(5, "length_km", rows.pop("distance_m") / 1000)
    nodal = results.table(
        "run_nodal_line", "Lines between nodal points", f"nodal_line {ends} sections length_km {_TESTS}"
    )
    years = rows.groupby("nodal_line")["year"].mean().round(1)
    nodal.rows.insert(2, "year", nodal.rows["nodal_line"].map(years).astype(float))
    kind = height_kind(results.run.heights)
    heights = results.table("run_height", "Heights", _HEIGHTS, f"{kind}. The largest standard error first.")
    stretches = results.table(
        "run_stretch",
        "Flagged and rejected stretches",
        "stretch status lines route observations test test_value outlier unit",
        "The observations of a stretch are in series, so no test can tell which of them is wrong.",
    )
    return _Tables(
        largest_first(heights, _standard_errors(heights.rows)[0]),
        largest_first(sections, rows["w"]),
        stretches,
        largest_first(
            replace(nodal, note=f"The first step, which has the outlier tests. {note}"), nodal.rows["w"]
        ),
    )


def _standard_errors(heights: pd.DataFrame) -> tuple[pd.Series, str]:
    """Of the points that were not held. Those of the geopotential numbers, if more points have one."""
    in_gpu = heights["geopotential_sd_gpu"].count() > heights["height_sd_m"].count()
    sd = heights["geopotential_sd_gpu" if in_gpu else "height_sd_m"]
    return sd.mask(heights["is_fixed"].astype(bool)), "mgpu" if in_gpu else "mm"


def _figures(results: Results, heights: pd.DataFrame) -> list[Figure]:
    summary, (sd, unit) = results.run.summary, _standard_errors(heights)
    median, largest = (millimetres(value, unit=unit) for value in (sd.median(), sd.max()))
    fit = least_squares.fit_figures(summary)
    if "steps" in summary:
        fit[0] = replace(fit[0], label="σ₀ of the first step")
    basis = ", a priori" if summary["standard_errors"] == "apriori" else ""
    return [
        Figure("Benchmarks", f"{summary['benchmarks']:,}", f"{summary['fixed']:,} of them fixed"),
        Figure("Observations", f"{summary['observations']:,}"),
        Figure("Median standard error", median, f"at most {largest}{basis}"),
        *fit,
    ]


def _maps(tables: _Tables, t_limit: float) -> list[Map]:
    heights, sections, rows = tables.heights, tables.sections, tables.heights.rows
    is_fixed, (sd, unit) = rows["is_fixed"].astype(bool), _standard_errors(rows)
    fixed, lines, suspects = (
        legends.uniform(heights, legends.FIXED, is_fixed),
        legends.backdrop(sections),
        legends.suspects(sections),
    )
    no_height = legends.uniform(heights, Style("No height", legends.GREY), sd.isna() & ~is_fixed)
    errors = legends.scaled(heights, 1000 * sd, f"Standard error, {unit}")
    tests = least_squares.by_test_value(tables.tested, t_limit)
    later = legends.uniform(sections, Style("Third step", "#c9ced4", 0.6), sections.rows["step"] == 3)
    rough = rows["position_accuracy_m"][rows["position_accuracy_m"] >= _ROUGH_M]
    roughly = (
        f" {counted(len(rough), 'position is', 'positions are')} rough, by up to {rough.max() / 1000:.0f} km."
    )
    return [
        Map(
            "Standard errors",
            [lines, errors, no_height, fixed, suspects],
            "The standard error of each height, relative to the datum." + roughly * bool(len(rough)),
        ),
        Map(
            "Outlier tests",
            [later, *tests, fixed, suspects],
            "Each line's residual, measured in its own standard errors.",
        ),
        Map(
            "Redundancy",
            [lines, least_squares.by_redundancy(tables.tested), fixed],
            "The share of an error that would show in the residual. With none, an error goes unseen into the heights.",
        ),
        Map("Classes", [lines, legends.by_category(heights, "quality_class", legends.CLASSES, "Class")]),
    ]


def _plots(tables: _Tables, t_limit: float) -> list[Plot]:
    tested, (sd, unit) = tables.tested, _standard_errors(tables.heights.rows)
    used = tested.rows[(tested.rows["status"] != "rejected") & tested.rows["t"].notna()]
    distinct = used["t"][~used["t"].abs().round(7).duplicated()]
    years = tested.rows["year"].dropna()
    by_year = plots.scatter(
        "Test values by year",
        tested,
        "year",
        "t",
        "A period that spreads more than the others has too much weight.",
        plots.limits_about_zero([years.min(), years.max()], t_limit),
    )
    return [
        *plots.normal_histogram(
            "Test values",
            distinct,
            "t",
            "Stretches",
            t_limit,
            "Observations in series count once, and rejected ones are left out.",
        ),
        *plots.scatter(
            "Residuals by length",
            tested,
            "length_km",
            "residual",
            "Sound residuals grow with the root of the length.",
        ),
        *(by_year if years.nunique() > 1 else []),
        *plots.histogram(
            "Standard errors of the heights",
            1000 * sd,
            f"Standard error, {unit}",
            "Benchmarks",
        ),
    ]


def _reductions(results: Results) -> list[Table]:
    """Left out where the observations were used as they came."""
    made = "staff_correction_m uplift_correction_m spheroidal_correction_m mean_gravity_mgal"
    columns = f"observation_id line from_benchmark to_benchmark dh_m dc_gpu {made} unit observed"
    note = "From the levelled difference to the value that was adjusted."
    table = results.table("run_reduction", "Reductions", columns, note)
    return [table] if table.rows[made.split()].fillna(0).any(axis=None) else []
