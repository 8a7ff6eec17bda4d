"""The report of a network's loops, and of the forward and back runs of its sections."""

import numpy as np
import pandas as pd
import shapely

from registry.reports import legends, plots
from registry.reports.columns import small_unit
from registry.reports.kinds.least_squares import MOST_FINDINGS, the_rest
from registry.reports.kinds.placing import NETWORK_SECTIONS, place
from registry.reports.page import Figure, Finding, Map, Page, Style, Table, Verdict
from registry.reports.results import Results, largest_first
from registry.reports.wording import millimetres, number
from registry.wording import listing

_POINTS = (
    "SELECT benchmark, geom FROM core.benchmark_in_run WHERE run_id = %(run)s AND benchmark = ANY (%(names)s)"
)
_PERIODS = ["period", "sections", "tolerance_mm", "rms_mm", "over_tolerance"]
_OVER = "over the limit"


def page(results: Results) -> Page:
    summary, unit = results.run.summary, small_unit(results.run.summary["unit"])
    loops = results.table(
        "run_loop",
        "Loops",
        "loop length_km misclosure misclosure_limit limit_fraction misclosure_sd unit crossings first_year last_year "
        "lines benchmarks geom",
        "The worst first. A misclosure is the sum of the differences in the order of the benchmarks.",
    )
    rows = loops.rows
    rows.insert(5, "status", pd.Series(np.where(rows["limit_fraction"] > 1, _OVER, "within"), dtype=object))
    runs = results.table("run_discrepancy", "Forward and back runs over their tolerance")
    runs = largest_first(runs, runs.rows["limit_fraction"])
    compared = sum(period["sections"] for period in summary["periods"])
    made = Page(
        f"Loops: {results.run.network}",
        f"Limit {summary['limit_mm']:g} {unit} × √km",
        _verdict(results, compared),
        [
            Figure("Loops", f"{summary['loops']:,}", f"{summary['length_km']:,.1f} km round them"),
            Figure("Over the limit", f"{summary['over_limit']:,}"),
            Figure("RMS misclosure", number(summary["rms_mm"], ".2f"), f"{unit} × √km"),
            Figure("Observations in no loop", f"{summary['observations_in_no_loop']:,}"),
            Figure("Forward and back", f"{compared:,}", "sections compared"),
            Figure("Over the tolerance", f"{summary['over_tolerance']:,}" if compared else "–"),
        ],
        _findings(loops, runs, unit),
    )
    sections = _placed_sections(results, made, loops, runs)
    shares = legends.graded(loops, rows["limit_fraction"], *legends.SHARES_OF_LIMIT, "Share of the limit")
    lines = legends.uniform(sections[0], Style("", "#5a6675", 0.55))
    names = legends.uniform(sections[1], Style("", legends.INK, 0.5), len(sections[1]) <= 500)
    made.maps = [
        Map("Loops", [shares, lines, names], "An error shows in the loops on both sides of its line.")
    ]
    if len(runs):
        over = legends.uniform(runs, Style("Over the tolerance", legends.RED, 1.7, "ring"))
        made.maps.append(Map("Forward and back runs", [lines, names, over]))
    km = np.linspace(0, rows["length_km"].max() ** 0.5 if len(rows) else 0, 60) ** 2
    statuses = {"within": Style("Within the limit", legends.BLUE), _OVER: Style("Over it", legends.RED, 1.3)}
    made.plots = [
        *plots.scatter(
            "Misclosures by length",
            legends.by_category(loops, "status", statuses),
            "length_km",
            "misclosure",
            "The dashed curves are the limit.",
            plots.limits_about_zero(km, summary["limit_mm"] * km**0.5),
        ),
        *plots.normal_histogram(
            "Misclosures in their standard errors",
            rows["misclosure"] / rows["misclosure_sd"],
            "Misclosure over its standard error",
            "Loops",
            None,
        ),
    ]
    periods = Table(
        "Forward and back runs by period",
        pd.DataFrame(summary["periods"], columns=_PERIODS),
        "The tolerance and the RMS are those of 1 km.",
    )
    made.tables = [loops, periods, runs]
    return made


def _verdict(results: Results, compared: int) -> Verdict:
    loops = results.run.summary["loops"]
    text = "These are the shortest independent loops, after relevellings are averaged. Nothing is adjusted or rejected."
    closes = "The loop closes" if loops == 1 else f"All {loops:,} loops close"
    agree = ", and forward and back runs agree" * bool(compared)
    return results.judged(f"{closes} within the limit{agree}", text if loops else "")


def _findings(loops: Table, runs: Table, unit: str) -> list[Finding]:
    over = loops.rows[loops.rows["status"] == _OVER]
    of_loops = [
        Finding(
            f"Loop {row.loop} misses by {millimetres(row.misclosure, '+.1f', unit)} in {row.length_km:.1f} km, "
            f"{row.limit_fraction:.2f} times its limit: "
            + (f"lines {listing(row.lines, 4)}." if row.lines else f"{listing(row.benchmarks, 4)}."),
            (loops, row.Index),
        )
        for row in over.head(MOST_FINDINGS).itertuples()
    ]
    of_runs = [
        Finding(
            f"The runs from {row.from_benchmark} to {row.to_benchmark} differ by "
            f"{millimetres(abs(row.discrepancy_m))}, and may by {millimetres(row.tolerance_m)}.",
            (runs, row.Index),
        )
        for row in runs.rows.head(MOST_FINDINGS).itertuples()
    ]
    return of_loops + the_rest(len(over), loops) + of_runs + the_rest(len(runs), runs)


def _placed_sections(results: Results, made: Page, loops: Table, runs: Table) -> tuple[Table, Table]:
    """The whole network, to draw the loops on."""
    sections = Table("", results.query(NETWORK_SECTIONS))
    names = pd.unique(sections.rows[["from_benchmark", "to_benchmark"]].to_numpy().ravel()).tolist()
    points = Table("", results.query(_POINTS, names=names))
    at = place(made, points, sections)
    if made.is_sketch:
        corners = (shapely.get_coordinates(at.reindex(ring).dropna()) for ring in loops.rows["benchmarks"])
        loops.rows["geom"] = pd.Series(
            [shapely.Polygon(xy) if len(xy) > 2 else None for xy in corners], dtype=object
        )
        runs.rows["geom"] = runs.rows["observation_id"].map(sections.rows.set_index("observation_id")["geom"])
    return sections, points
