"""The report of a kinematic adjustment: that of ``adjust``, with the land uplift."""

from dataclasses import replace

from registry.reports import legends, plots
from registry.reports.kinds import adjust, least_squares
from registry.reports.page import Figure, Finding, Map, Page, Raster, Style
from registry.reports.results import Results, largest_first
from registry.reports.wording import number


def page(results: Results) -> Page:
    made, summary = adjust.page(results), results.run.summary
    made.title = f"Heights and land uplift: {results.run.network}"
    low, high = (number(summary[f"{end}_rate_mm_per_year"], ".1f") for end in ("min", "max"))
    made.figures += [
        Figure(
            "Uplift, mm/yr", f"{low} to {high}", f"standard error to {summary['max_rate_sd_mm_per_year']:.2f}"
        ),
        Figure(
            "Observed rates",
            f"{summary['rates']:,}",
            "{rates_flagged} flagged, {rates_rejected} rejected".format(**summary),
        ),
    ]
    if (sea := summary["sea_level_rise_mm_per_year"]) is not None:
        remark = f"± {summary['sea_level_rise_sd_mm_per_year']:.2f}"
        made.figures.append(Figure("Rise of the sea, mm/yr", number(sea, ".2f"), remark))

    rates = results.table("run_rate_residual", "Observed rates")
    rates = largest_first(rates, rates.rows["w"])
    suspect = rates.rows[rates.rows["status"] != "used"]
    made.findings += [
        Finding(
            f"{row.status.capitalize()}: the {row.rate_type} rate at {row.station}. "
            f"Estimated error {number(row.outlier, '+.2f')} mm/yr.",
            (rates, row.Index),
        )
        for row in suspect.head(least_squares.MOST_FINDINGS).itertuples()
    ] + least_squares.the_rest(len(suspect), rates)
    uplift = results.table(
        "run_uplift", "Land uplift", "benchmark rate_mm_per_year sd_mm_per_year prior_mm_per_year"
    )
    made.tables[1:1] = [rates, uplift]
    made.plots += plots.scatter("Residuals of the observed rates", rates, "observed", "residual")

    if grid := results.grid():
        sections = next(table for table in made.tables if table.source == "analysis.run_residual")
        styles = {**legends.STATUSES, "used": Style("Observed rate", "#ffffff")}
        layers = [
            legends.uniform(sections, Style("", legends.INK, 0.45)),
            legends.by_category(rates, "status", styles),
        ]
        caption = f"The rate at which the land rises from the geoid: the grid {grid.label}."
        uplift_map = Map("Land uplift", layers, caption, Raster(grid, "Uplift, mm/yr", 2))
        made.maps.insert(0, uplift_map)
        if grid.sd:
            errors = Raster(grid.sd, "Standard error, mm/yr", 2)
            made.maps.insert(1, replace(uplift_map, title="Error of the uplift", caption="", raster=errors))
    return made
