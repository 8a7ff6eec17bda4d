"""The report of a study of a surface."""

import io
from dataclasses import replace

from registry.reports import legends
from registry.reports.kinds.surface import surface_points
from registry.reports.page import Figure, Map, Page, Style, Table, Verdict
from registry.reports.results import Results
from registry.reports.wording import millimetres, number
from registry.wording import counted

_HEADINGS = {"sd_m": "Spread", "fit_sd_m": "Spread of the fit", "half_value_km": "Half-value distance"}
_TITLES = {
    "sweep": "Parameter sweep",
    "hold-out": "Hold-out test",
    "density": "Accuracy by number of points",
    "step": "Test for a step",
}


def page(results: Results) -> Page:
    from registry.reports.study_plots import study_figure

    s, cases, points = (
        results.run.summary,
        results.table("run_study", "Cases", note=""),
        surface_points(results),
    )
    verdict, figures = _outcome(results, cases)
    picture = io.BytesIO()
    study_figure(s, cases.rows, points.rows).savefig(picture, format="png", dpi=150)
    title, point_set = _TITLES[s["study"]], results.parameters.get("set")
    return Page(
        f"{title}: {point_set}" if point_set else title,
        "A study of a surface",
        verdict,
        [Figure("Points", f"{s['points']:,}"), *figures],
        maps=_maps(s["study"], points),
        pictures={title: picture.getvalue()},
        tables=[replace(cases, headings=_HEADINGS), points],
    )


def _outcome(results: Results, cases: Table) -> tuple[Verdict, list[Figure]]:
    s, rows = results.run.summary, cases.rows
    if s["study"] == "sweep":
        best, worst = millimetres(rows["rms_m"].min()), millimetres(rows["rms_m"].max())
        text = f"Its leave-one-out residuals have an RMS of {best}. The worst case has {worst}."
        figures = [Figure("Cases", f"{len(rows):,}"), Figure("Best RMS", best), Figure("Worst RMS", worst)]
        return results.judged(f"The best case is {s['best']}", text), figures
    if s["study"] == "step":
        step = f"{number(1000 * s['step_m'], '+.1f')} ± {millimetres(s['step_sd_m'])}"
        text = f"In the misfit, the second group minus the first is {step}, once the surface is allowed for."
        figures = [Figure("Step", step), Figure("p", f"{s['p_value']:.2g}", "significant under 0.05")]
        return results.judged("There is no significant step between the groups", text), figures
    figures = [Figure("Held out", f"{s['test_points']:,}"), Figure("RMS at those", millimetres(s["rms_m"]))]
    headline = f"The surface meets {counted(s['test_points'], 'held-out point')} to {millimetres(s['rms_m'])}"
    computed = rows.dropna(subset="rms_m")
    first, last = computed.iloc[0], computed.iloc[-1]
    first_rms = millimetres(first["rms_m"])
    if s["study"] == "density":
        text = f"That is the RMS with {last['label']} fitted. With {first['label']} it is {first_rms}."
    else:
        text = f"That is the RMS. A mean shift alone would leave {first_rms}."
    return results.judged(headline, text), figures


def _maps(study: str, points: Table) -> list[Map]:
    others = legends.uniform(points, Style("Fitted", legends.GREY, 0.6), points.rows["status"] == "used")
    if study == "step":
        groups = {"first": Style("First group", legends.BLUE), "second": Style("Second group", legends.AMBER)}
        return [Map("Groups", [others, legends.by_category(points, "point_group", groups)])]
    if study == "hold-out":
        residuals = legends.scaled(points, 1000 * points.rows["residual_m"], "Residual, mm", is_signed=True)
        return [
            Map("Held-out points", [others, residuals], "The surface minus each point that it has not seen.")
        ]
    return [
        Map(
            "Points",
            [others, legends.by_category(points, "status", {"control": Style("Held out", legends.AMBER)})],
        )
    ]
