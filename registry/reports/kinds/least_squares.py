"""The verdict, findings and layers of any least-squares adjustment."""

from collections.abc import Mapping
from typing import Any

from scipy import special

from registry.adjustment.statistics import sigma0_limits
from registry.reports import legends
from registry.reports.columns import small_unit
from registry.reports.page import Figure, Finding, Layer, Style, Table, Verdict
from registry.reports.results import Results
from registry.reports.wording import millimetres, number
from registry.wording import counted

MOST_FINDINGS = 5
RESIDUAL_NOTE = "A residual is adjusted minus observed, and MDB is the minimal detectable bias."


def verdict(results: Results) -> Verdict:
    summary, t_limit = results.run.summary, results.parameters["t_limit"]
    words = ["With no redundancy an error cannot show, and the standard errors are a priori."]
    if summary["dof"]:
        significance = summary.get("significance", 0.05)
        low, high = sigma0_limits(summary["dof"], significance)
        digits = ".2f" if high - low > 0.1 else ".3f"
        meaning = {
            "passed": "",
            "too high": " The residuals are larger than the weights allow for.",
            "too low": " The residuals are smaller than the weights lead one to expect.",
        }
        words = [
            f"σ₀ is {summary['sigma0']:{digits}}, and {low:{digits}} to {high:{digits}} would pass "
            f"at the {100 * significance:g} % level." + meaning[summary["global_test"]]
        ]
    if summary["flagged"]:
        chance = 2 * special.ndtr(-t_limit)
        words.append(
            f"Flagged observations have |t| over {t_limit:g}, and are still used."
            + (
                f" About one sound stretch in {1 / chance:,.0f} is flagged by chance."
                if chance > 1e-6
                else ""
            )
        )
    rejected = (
        summary["rejected"]
        and f"{counted(summary['rejected'], 'observation was', 'observations were')} rejected"
    )
    words += [f"{rejected}."] * bool(rejected and results.verdict.faults)
    return results.judged(
        "The adjustment passes its tests" + (f", after {rejected}" if rejected else ""), " ".join(words)
    )


def fit_figures(summary: Mapping[str, Any]) -> list[Figure]:
    return [
        Figure("σ₀", number(summary["sigma0"], ".3f"), counted(summary["dof"], "degree") + " of freedom"),
        Figure("Flagged", f"{summary['flagged']:,}", f"and {summary['rejected']:,} rejected"),
        Figure("Uncontrolled", f"{summary['uncontrolled']:,}", "with nothing to check them"),
    ]


def stretch_findings(stretches: Table) -> list[Finding]:
    """The flagged ones first, since they are still in the result."""
    rows = stretches.rows.sort_values("status", kind="stable")
    findings = []
    for row in rows.head(MOST_FINDINGS).itertuples():
        pieces = row.route.split("; ")
        route = pieces[0] + (f" and {counted(len(pieces) - 1, 'other piece')}" if len(pieces) > 1 else "")
        error = millimetres(row.outlier, "+.1f", small_unit(row.unit))
        value = number(row.test_value, ".2f" if row.test == "F" else "+.2f")
        text = (
            f"{row.status.capitalize()}: {f'line {row.lines}, ' if row.lines else ''}{route}. "
            f"{row.test} = {value}{f', estimated error {error}' if error != '–' else ''}."
        )
        findings.append(Finding(text, (stretches, row.Index)))
    return findings + the_rest(len(rows), stretches)


def the_rest(count: int, table: Table) -> list[Finding]:
    more = count - MOST_FINDINGS
    return [Finding(f"{more:,} more of this kind: see the table “{table.title}”.")] if more > 0 else []


def by_test_value(table: Table, t_limit: float) -> list[Layer]:
    rows = table.rows
    size = rows["t"].fillna(rows["w"]).abs().where(rows["status"] == "used")
    low, high = t_limit / 3, 2 * t_limit / 3
    styles = [
        Style(f"to {low:.2g}", "#a9c6e4", 0.9),
        Style(f"to {high:.2g}", legends.BLUE),
        Style(f"over {high:.2g}", legends.AMBER, 1.4),
    ]
    return [
        legends.uniform(
            table, Style("Untested", legends.GREY, 0.6), size.isna() & (rows["status"] == "used")
        ),
        legends.graded(table, size, [low, high], styles, "|t|"),
    ]


def by_redundancy(table: Table) -> Layer:
    return legends.graded(table, table.rows["redundancy"], *legends.REDUNDANCIES, "Redundancy")
