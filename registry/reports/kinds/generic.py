"""The report of any other job, such as an agency's own: its summary, and every table that it stored."""

import pandas as pd

from registry.reports import legends, plots
from registry.reports.columns import presented, rows_unit
from registry.reports.page import Figure, Map, Page, Style, Table
from registry.reports.provenance import flattened, height_kind
from registry.reports.results import Results
from registry.reports.wording import as_text

# The table keeps the order that the job gave its figures, and the view does not.
_SUMMARY = "SELECT summary FROM core.run WHERE run_id = %(run)s"
_MOST_FIGURES = 12
_LONGEST_FIGURE = 24
# What best colours a map of the table, if it has it, and whether that has a sign.
_MAPPED = {"residual": True, "residual_m": True, "height_sd_m": False, "sd_m": False, "height_m": False}


def page(results: Results) -> Page:
    run = results.run
    text = "This report does not judge its results." * (results.verdict.level == "untested")
    verdict = results.judged("The job finished without warnings", text)
    made = Page(
        f"{run.job}: {run.network}" if run.network else run.job,
        height_kind(run.heights),
        verdict,
    )
    rest = {}
    for key, value in results.query(_SUMMARY)["summary"][0].items():
        if value and isinstance(value, list) and all(isinstance(row, dict) for row in value):
            made.tables.append(Table(presented(key, pd.Series([""])).heading, pd.DataFrame(value)))
        elif (
            isinstance(value, int | float | str)
            and len(as_text(value)) <= _LONGEST_FIGURE
            and len(made.figures) < _MOST_FIGURES
        ):
            made.figures.append(_figure(key, value))
        else:
            rest[key] = value
    made.tables.append(
        Table("Summary", pd.DataFrame(list(flattened(rest).items()), columns=["name", "value"]))
    )
    for table in results.other_tables():
        made.tables.append(table)
        _draw(made, table)
    return made


def _figure(key: str, value: float | str) -> Figure:
    column = presented(key, pd.Series([value]))
    if column.digits is None or not column.unit:
        return Figure(column.heading, f"{value:.6g}" if isinstance(value, float) else as_text(value))
    return Figure(column.heading, f"{column.values[0]:.{column.digits}f} {column.unit}")


def _draw(made: Page, table: Table) -> None:
    rows, layer = table.rows, legends.uniform(table, Style(table.title, legends.BLUE))
    if name := next((name for name in _MAPPED if name in rows and rows[name].notna().any()), None):
        column = presented(name, rows[name], rows_unit(rows))
        values, label = pd.Series(column.values, dtype=float), f"{column.heading}, {column.unit}"
        layer = legends.scaled(table, values, label, is_signed=_MAPPED[name])
        made.plots += plots.histogram(table.title, values, label, "Rows")
    if "geom" in rows and rows["geom"].notna().any():
        made.maps.append(Map(table.title, [layer]))
