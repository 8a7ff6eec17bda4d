"""The report of mean sea level at the tide gauges."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from registry.reports import legends, plots
from registry.reports.page import Curve, Figure, Layer, Map, Page, Plot, Style, Table
from registry.reports.provenance import height_kind
from registry.reports.results import Results
from registry.reports.wording import millimetres, number
from registry.running.job import HeightDefinition
from registry.wording import counted

_COLUMNS = (
    "gauge mean_m mean_sd_m trend_mm_per_year trend_sd_mm_per_year coverage series benchmark tied_on "
    "benchmark_above_mean_m uplift_m no_mean_because latitude geom"
)
# A column's name gives its unit, and a length whose name ends in "mean" would be shown in millimetres.
_RENAMED = {
    "mean_m": "sea_level_m",
    "benchmark_above_mean_m": "benchmark_height_m",
    "above_mean_m": "above_sea_m",
    "coverage": "coverage_percent",
}
_HEADINGS = {
    "sea_level_m": "Mean",
    "mean_sd_m": "Its s.e.",
    "trend_sd_mm_per_year": "Its s.e.",
    "coverage_percent": "With data",
    "uplift_m": "Uplift since the epoch",
    "benchmark_height_m": "Its height above the sea",
    "above_sea_m": "Above mean sea level",
}
_MOST_SERIES = 48
_YEARS = {"whole": Style("Whole year", legends.BLUE), "part": Style("Part of a year", legends.AMBER)}


def page(results: Results) -> Page:
    summary = results.run.summary
    system, period = summary["height_system"], "{first_year}–{last_year}".format(**summary)
    trend_years = "{}–{}".format(*summary["trend_years"])
    note = f"The mean is of {period}. The trend, of {trend_years}, is the rise of the sea against the land."
    gauges = _shown(results.table("run_sea_level", "Gauges", _COLUMNS, note))
    levels, rows = _shown(results.table("run_gauge_level", "Other levels")), gauges.rows
    rows["coverage_percent"] *= 100
    years = results.table("run_sea_level_year", "Years")
    held = results.table(
        "run_held",
        "Published heights",
        "benchmark held_run_id height_m height_sd_m",
        "The means rest on these.",
    )
    means, trends = rows.dropna(subset="sea_level_m"), rows.dropna(subset="trend_mm_per_year")

    headline, text = f"The sea of {period} at {counted(len(rows), 'gauge')}", ""
    if len(means):
        headline = f"Mean sea level is {_span(means['sea_level_m'], '+.3f')} m in {system}"
        kind = height_kind(HeightDefinition(summary["height_type"], summary["tide_system"], summary["epoch"]))
        text = f"{kind}. Each mean places the sea against its benchmark's published height, and no uplift is added."
    made = Page(
        f"Mean sea level, {period}",
        system or "",
        results.judged(headline, text, lead=headline),
        _figures(rows, means, trends, period, trend_years),
        tables=[gauges, levels, held, _shown(years)],
    )
    if len(means):
        layers = [
            legends.uniform(gauges, Style("No mean", legends.GREY, 1.2), rows["sea_level_m"].isna()),
            _large(legends.scaled(gauges, 1000 * rows["sea_level_m"], f"Mean in {system}, mm")),
        ]
        made.maps.append(Map("Mean sea level", layers, f"The mean of {period}."))
    if len(trends):
        layer = legends.scaled(gauges, rows["trend_mm_per_year"], "Trend, mm/yr", is_signed=True)
        caption = (
            f"The trend of {trend_years}. Red where the sea gains on the land, and blue where the land gains."
        )
        made.maps.append(Map("Trend", [_large(layer)], caption))
    made.plots += plots.scatter(
        "Mean sea level along the coast",
        legends.uniform(gauges, Style("Gauge", legends.BLUE, 1.5)),
        "latitude",
        "sea_level_m",
        "The bars reach one standard error. A slope may be the sea's own, that of the tide system, or an error "
        "in the levelling.",
        [
            Curve(np.full(2, row.latitude), row.sea_level_m + row.mean_sd_m * np.array([-1, 1]))
            for row in means.dropna(subset=["latitude", "mean_sd_m"]).itertuples()
        ],
    )
    tested = {row["gauge"]: row for row in summary["sea_levels"]}
    for gauge, own in list(years.rows.groupby("gauge", sort=False))[:_MOST_SERIES]:
        made.plots.append(_series(own.reset_index(drop=True), tested[gauge], period))
    return made


def _shown(table: Table) -> Table:
    comments = {_RENAMED.get(name, name): comment for name, comment in table.comments.items()}
    return replace(table, rows=table.rows.rename(columns=_RENAMED), comments=comments, headings=_HEADINGS)


def _span(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys(number(value, form) for value in (values.min(), values.max())))


def _large(layer: Layer) -> Layer:
    """There are few gauges, so each gets room for its colour."""
    styles = [replace(style, weight=2.0) for style in layer.legend.styles]
    return replace(layer, legend=replace(layer.legend, styles=styles))


def _figures(
    rows: pd.DataFrame, means: pd.DataFrame, trends: pd.DataFrame, period: str, trend_years: str
) -> list[Figure]:
    figures = [
        Figure("Gauges", f"{len(rows):,}", f"{len(means):,} with a mean"),
        Figure("With data", f"{_span(rows['coverage_percent'], '.0f')} %", f"of {period}"),
    ]
    if len(means):
        spread = f"they scatter by {millimetres(means['sea_level_m'].std(), '.0f')}" if len(means) > 1 else ""
        figures.append(
            Figure("Mean of the gauges", f"{number(means['sea_level_m'].mean(), '+.3f')} m", spread)
        )
        figures.append(Figure("Largest standard error", millimetres(means["mean_sd_m"].max()), "of a mean"))
    if len(trends):
        figures.append(Figure("Trend, mm/yr", _span(trends["trend_mm_per_year"], "+.1f"), trend_years))
    return figures


def _series(rows: pd.DataFrame, result: Mapping[str, Any], period: str) -> Plot:
    rows["above_mean_mm"] = 1000 * rows["above_mean_m"]
    table = Table(
        result["gauge"],
        rows[["year", "months", "above_mean_mm"]].assign(kind=np.where(rows["months"] == 12, *_YEARS)),
    )
    curves, caption = [], "Too short for a trend."
    if (trend := result["trend_mm_per_year"]) is not None:
        whole = rows[rows["months"] == rows["months"].max()]
        curves.append(Curve(whole["year"].to_numpy(float), 1000 * whole["trend_line_m"].to_numpy()))
        caption = f"The trend is {number(trend, '+.2f')} ± {number(result['trend_sd_mm_per_year'], '.2f')} mm a year."
    if step := result["step"]:
        ends = rows["above_mean_mm"].agg(["min", "max"]).to_numpy()
        curves.append(Curve(np.full(2, step["year"] - 0.5), ends, is_limit=True))
        caption += f" The dashed line marks a step of {millimetres(step['step_m'], '+.0f')}."
    points = (legends.by_category(table, "kind", _YEARS), "year", "above_mean_mm")
    return Plot(
        result["gauge"], caption, "Year", f"Above the mean of {period}, mm", points=points, curves=curves
    )
