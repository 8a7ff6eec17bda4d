"""The report of the height differences between some benchmarks of an adjustment."""

import numpy as np
import shapely

from registry.reports import legends, plots
from registry.reports.page import Figure, Map, Page, Style, Table, Verdict
from registry.reports.results import Results
from registry.reports.wording import millimetres, number

_POINTS = """
SELECT benchmark, height_m, height_sd_m, geom FROM analysis.run_height
WHERE run_id = %(adjusted)s AND benchmark = ANY (%(names)s) ORDER BY benchmark
"""


def page(results: Results) -> Page:
    adjusted = results.run.summary["adjusted_run_id"]
    pairs = results.table(
        "run_difference",
        "Differences",
        "from_benchmark to_benchmark dh_m dh_sd_m from_sd_m to_sd_m covariance_m2 correlation",
    )
    rows = pairs.rows
    apart_m = np.hypot(rows["from_sd_m"], rows["to_sd_m"])
    rows.insert(rows.columns.get_loc("dh_sd_m") + 1, "sd_if_independent_m", apart_m)
    worst = rows.loc[rows["dh_sd_m"].idxmax()]
    value = f"{number(worst['dh_m'], '+.4f')} m ± {millimetres(worst['dh_sd_m'])}"
    route = f"{worst['from_benchmark']} to {worst['to_benchmark']}"
    text = (
        f"With independent heights its standard error would be {millimetres(worst['sd_if_independent_m'])}."
    )
    verdict = Verdict(results.verdict.level, f"{route} is {value}", text)
    if len(rows) > 1:
        headline = (
            f"{len(rows):,} differences, with standard errors of at most {millimetres(worst['dh_sd_m'])}"
        )
        verdict = Verdict(results.verdict.level, headline, f"The least certain is {route}: {value}. {text}")
    names = list({*rows["from_benchmark"], *rows["to_benchmark"]})
    points = Table(
        "Benchmarks",
        results.query(_POINTS, adjusted=adjusted, names=names),
        f"In run {adjusted}.",
        "analysis.run_height",
    )
    at = dict(zip(points.rows["benchmark"], points.rows["geom"], strict=True))
    ends = [(at.get(a), at.get(b)) for a, b in zip(rows["from_benchmark"], rows["to_benchmark"], strict=True)]
    rows["geom"] = shapely.shortest_line(*np.array(ends, dtype=object).T)
    layers = [
        legends.scaled(pairs, 1000 * rows["dh_sd_m"], "Standard error, mm"),
        legends.uniform(points, Style("Benchmark", legends.INK)),
    ]
    return Page(
        "Height differences",
        f"From the adjustment in run {adjusted}",
        verdict,
        [
            Figure("Benchmarks", f"{len(points):,}"),
            Figure("Smallest standard error", millimetres(rows["dh_sd_m"].min())),
            Figure("Largest standard error", millimetres(rows["dh_sd_m"].max())),
        ],
        maps=[Map("Differences", layers)],
        plots=plots.scatter(
            "What the covariance gains",
            legends.uniform(pairs, Style("Difference", legends.BLUE)),
            "sd_if_independent_m",
            "dh_sd_m",
            "Neighbours share most of their error, so their difference is better known than their heights suggest.",
        ),
        tables=[pairs, points],
    )
