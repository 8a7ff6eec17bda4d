"""The report of a job on published heights: one page, with what an approver must see."""

from dataclasses import replace

from registry.reports import legends
from registry.reports.kinds import least_squares
from registry.reports.kinds.placing import place
from registry.reports.page import Figure, Map, Page, Style
from registry.reports.provenance import height_kind
from registry.reports.results import Results
from registry.reports.wording import millimetres, number
from registry.wording import counted

_VERDICTS = {
    "stable": Style("Held, and stable", legends.INK, 1.2, "triangle"),
    "unchecked": Style("Held, unchecked", legends.GREY, 1.2, "triangle"),
    "ambiguous": Style("May have moved", legends.AMBER, 1.3, "ring"),
    "unstable": Style("Does not fit", legends.RED, 1.3, "ring"),
}


def page(results: Results) -> Page:
    run, summary = results.run, results.run.summary
    held = results.table(
        "run_held",
        "Held marks",
        "benchmark height_m height_sd_m shift_m shift_sd_m verdict held_run_id",
        "A shift is the height that the levelling and the other held marks give, minus the published one.",
    )
    columns = "benchmark height_m height_sd_m local_sd_m quality_class is_checked geopotential_mean_gpu is_fixed geom"
    marks = results.table(
        "run_height", "New heights", columns, "The local standard error is relative to the held marks."
    )
    sections = results.table(
        "run_residual", "Observations", "from_benchmark to_benchmark distance_m status geom"
    )
    new, verdict = marks.rows[~marks.rows["is_fixed"].astype(bool)], least_squares.verdict(results)
    stable = int((held.rows["verdict"] == "stable").sum())
    length_km = sections.rows["distance_m"].sum() / 1000
    made = Page(
        f"Levelling job: {run.network}",
        f"On {summary['height_system']} · {height_kind(run.heights)}",
        results.judged(f"{counted(len(new), 'new height')}, on held marks that agree", verdict.text),
        [
            Figure("Held marks", f"{len(held):,}", f"{stable:,} of them stable"),
            Figure(
                "Observations", f"{summary['observations']:,}", f"{length_km:,.1f} km" if length_km else ""
            ),
            Figure("σ₀", number(summary["sigma0"], ".2f"), counted(summary["dof"], "degree") + " of freedom"),
            Figure(
                "Largest local error",
                millimetres(new["local_sd_m"].max()),
                f"{millimetres(new['height_sd_m'].max())} from the datum",
            ),
        ],
        is_certificate=True,
    )
    at = place(made, marks, sections)
    held.rows["geom"] = at.reindex(held.rows["benchmark"]).to_numpy()
    marks = replace(marks, rows=marks.rows.loc[new.index].drop(columns="is_fixed").reset_index(drop=True))
    if marks.rows["height_m"].notna().all():
        del marks.rows["geopotential_mean_gpu"]
    layers = [
        legends.backdrop(sections),
        legends.suspects(sections),
        legends.uniform(marks, Style("New", legends.BLUE)),
        legends.by_category(held, "verdict", _VERDICTS),
    ]
    made.maps, made.tables = [Map("The job", layers)], [held, marks]
    return made
