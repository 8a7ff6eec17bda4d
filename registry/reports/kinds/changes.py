"""The report of how two runs differ."""

import pandas as pd
import shapely

from registry.db import bulk
from registry.db.connection import Connection
from registry.db.result_views import with_geometries
from registry.geodesy.longitudes import unwrapped
from registry.reports import legends, plots
from registry.reports.kinds.placing import place
from registry.reports.page import Figure, Finding, Map, Page, Style, Table, Verdict
from registry.reports.provenance import run_facts
from registry.reports.wording import as_text, millimetres
from registry.running.diff import Difference
from registry.wording import counted

_SECTIONS = "SELECT from_benchmark, to_benchmark, geom FROM analysis.run_residual WHERE run_id = %s"
_MOST_REVISIONS = 5


def page(connection: Connection, found: Difference) -> Page:
    s, first, second = found.summary, found.first.run_id, found.second.run_id
    rows = found.heights.copy()
    at = shapely.points(rows["longitude"], rows["latitude"])
    rows["geom"] = pd.Series(at, dtype=object).where(rows["latitude"].notna(), None)
    rows["longitude"] = unwrapped(rows["longitude"].to_numpy(float))
    heights = Table(
        "Changes", rows, f"Run {second} minus run {first}, the largest first.", "analysis.run_diff"
    )
    column, unit = ("change_m", "mm") if rows["change_m"].notna().any() else ("change_gpu", "mgpu")
    change = rows[column]
    made = Page(
        f"Changes from run {first} to run {second}",
        " and ".join(dict.fromkeys(filter(None, [found.first.network, found.second.network]))),
        _verdict(found, change, unit),
        [
            Figure("In both runs", f"{s['common']:,}", f"{s['changed']:,} changed"),
            Figure(f"Only in run {first}", f"{s['only_in_first']:,}"),
            Figure(f"Only in run {second}", f"{s['only_in_second']:,}"),
            Figure("Mean change", millimetres(change.mean(), "+.2f", unit)),
            Figure("RMS change", millimetres((change**2).mean() ** 0.5, ".2f", unit)),
            Figure("Largest change", millimetres(change.abs().max(), ".2f", unit)),
        ],
        _findings(found, heights, change, unit),
    )
    sections = Table("", with_geometries(bulk.read(connection, _SECTIONS, [second])))
    place(made, heights, sections)
    layers = [
        legends.backdrop(sections),
        legends.scaled(heights, 1000 * change, f"Change, {unit}", is_signed=True),
        legends.uniform(
            heights, Style(f"Only in run {first}", legends.GREY, 1, "triangle"), rows["only_in_run"] == first
        ),
        legends.uniform(
            heights, Style(f"Only in run {second}", "#1a7f64", 1, "triangle"), rows["only_in_run"] == second
        ),
    ]
    made.maps = [Map("Changes", layers, f"Red is higher in run {second}, and blue is lower.")]
    every = legends.uniform(heights, Style("Benchmark", legends.BLUE))
    made.plots = [
        *plots.histogram("Changes", 1000 * change, f"Change, {unit}", "Benchmarks"),
        *plots.scatter(
            "Changes by height", every, "second_height_m", column, "A slope points to scale or gravity."
        ),
        *plots.scatter(
            "Changes by latitude", every, "latitude", column, "A slope points to the tide system or uplift."
        ),
        *plots.scatter("Changes by longitude", every, "longitude", column),
    ]
    parameters = [[key, *map(as_text, values)] for key, values in s["parameters"].items()]
    made.tables = [
        heights,
        Table(
            "Parameters that differ",
            pd.DataFrame(parameters, columns=["parameter", f"run_{first}", f"run_{second}"]),
        ),
        Table("Revisions between the runs", pd.DataFrame(s["revisions"]), source="analysis.revision"),
    ]
    made.provenance = {f"Run {run.run_id}": run_facts(connection, run) for run in (found.first, found.second)}
    return made


def _verdict(found: Difference, change: pd.Series, unit: str) -> Verdict:
    s = found.summary
    if not s["common"]:
        return Verdict("attention", "The runs have no benchmark in common")
    headline = f"None of the {s['common']:,} common heights changed"
    if s["changed"]:
        largest = millimetres(change.abs().max(), ".2f", unit)
        headline = f"{s['changed']:,} of {counted(s['common'], 'height')} changed, by at most {largest}"
    if found.warnings:
        return Verdict(
            "attention",
            headline,
            "The runs define their heights differently, which may be part of the change.",
        )
    causes = [
        counted(len(s[key]), word)
        for key, word in (("parameters", "parameter"), ("revisions", "revision"))
        if s[key]
    ]
    return Verdict("untested", headline, f"The runs are {' and '.join(causes)} apart." if causes else "")


def _findings(found: Difference, heights: Table, change: pd.Series, unit: str) -> list[Finding]:
    s, findings = found.summary, [*map(Finding, found.warnings)]
    if s["changed"]:
        text = f"The largest change is at {heights.rows['benchmark'][0]}: {millimetres(change[0], '+.2f', unit)}."
        findings.append(Finding(text, (heights, 0)))
    findings += [
        Finding("Revision {revision}, {action}: {reason}".format(**revision))
        for revision in s["revisions"][-_MOST_REVISIONS:]
    ]
    if s["parameters"]:
        findings.append(Finding(f"These parameters differ: {', '.join(s['parameters'])}."))
    return findings
