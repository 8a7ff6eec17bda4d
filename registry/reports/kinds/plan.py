"""The report of a plan: which lines to level, and what they will do to the standard errors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from registry.reports import legends, plots
from registry.reports.kinds.least_squares import MOST_FINDINGS, the_rest
from registry.reports.kinds.placing import NETWORK_SECTIONS, gather, place
from registry.reports.maps.water import crosses_water
from registry.reports.page import (
    Curve,
    Figure,
    Finding,
    Layer,
    Legend,
    Map,
    Page,
    Plot,
    Style,
    Table,
    Verdict,
)
from registry.reports.results import Results, largest_first
from registry.wording import counted, listing

_LINES = "candidate rank from_benchmark to_benchmark kind distance_km gain gain_per_km sections last_year remark geom"
_ROUGH_M = 1000
_KINDS = {
    "listed": Style("To level", legends.RED, 1.8, "ring"),
    "relevelling": Style("To level again", legends.RED, 1.8, "ring"),
    "tie": Style("New tie", "#c21f9a", 1.8, "ring"),
}
_CHECKS = {
    "checked": Style("Checked today", legends.GREY, 0.7),
    "unchecked": Style("Stays unchecked", legends.AMBER, 1.2),
    "gained": Style("Becomes checked", "#1a7f64", 1.2),
}
_BLUES = ("#b9c0c8", "#bfe0f2", "#86c1e6", "#539ed6", "#2f7bbf", "#1a599e", "#0e3a78", "#071f4a")
_HEADINGS = {
    "sd_before_m": "S.e. before",
    "sd_after_m": "S.e. after",
    "local_sd_before_m": "Local s.e. before",
    "local_sd_after_m": "Local s.e. after",
    "is_counted": "In the aim",
}


def page(results: Results) -> Page:
    summary = results.run.summary
    unit = "heights" if summary["aim"] == "checks" else "mm²"
    lines = results.table("run_plan", "", _LINES)
    headings = {"gain": f"Gain, {unit}", "worth": f"Gain per km, {unit}", "last_year": "Last levelled"}
    lines = replace(lines, rows=lines.rows.rename(columns={"gain_per_km": "worth"}), headings=headings)
    sections = results.table("run_plan_section", "Sections to level")
    heights = _heights(results)
    made = Page(f"Levelling plan: {results.run.network}", _aim(summary), _verdict(results), _figures(summary))
    network = _placed(results, made, heights, lines, sections)
    of_line = lines.rows.pop("candidate")
    sections.rows.insert(0, "rank", sections.rows.pop("candidate").map(lines.rows["rank"].set_axis(of_line)))
    is_chosen = lines.rows["rank"].notna()
    note = "In the order of choice. Each gain allows for the lines above it."
    chosen = replace(lines, title="Lines to level", rows=lines.rows[is_chosen], note=note)
    note = "The best first, by what each would add to the whole plan."
    others = replace(lines, title="Other candidates", rows=lines.rows[~is_chosen], note=note)
    others = largest_first(others, others.rows["worth"].clip(lower=0))
    made.findings += _findings(results, chosen, others, heights)
    made.maps = _maps(summary, network, heights, chosen, others, unit)
    made.plots = _plots(summary, chosen, heights)
    made.tables = [chosen, heights, others, sections]
    return made


def _heights(results: Results) -> Table:
    """The most improved first. Errors that are unknown give way to those from the held marks."""
    heights = results.table("run_plan_height", "Standard errors")
    rows, own = heights.rows, "local_" * results.run.summary["is_relative"]
    before, after = (rows[f"{own}sd_{when}_m"] for when in ("before", "after"))
    rows.insert(rows.columns.get_loc("local_sd_after_m") + 1, "lowered_mm", 1000 * (before - after))
    first = ["benchmark", f"{own}sd_before_m", f"{own}sd_after_m", "lowered_mm"]
    rows = rows[list(dict.fromkeys([*first, *rows]))]
    return largest_first(
        replace(heights, rows=rows, headings=_HEADINGS | {"lowered_mm": "Lowered by"}), before - after
    )


def _placed(results: Results, made: Page, heights: Table, lines: Table, sections: Table) -> Table:
    """The network's own sections. In a sketch, the planned ones are laid out with them."""
    old = results.query(NETWORK_SECTIONS)
    both = Table("", pd.concat([old, sections.rows], ignore_index=True))
    at = place(made, heights, both)
    if made.is_sketch:
        sections.rows["geom"] = both.rows["geom"].to_numpy()[len(old) :]
        ends = (lines.rows[name].map(at.dropna()) for name in ("from_benchmark", "to_benchmark"))
        start, end = (own.astype(object).where(own.notna(), None).to_numpy() for own in ends)
        straight = pd.Series(shapely.shortest_line(start, end), dtype=object)
        gather(lines, sections, "candidate")
        lines.rows["geom"] = lines.rows["geom"].combine_first(straight)
    return Table("", both.rows[: len(old)][old.columns])


def _marks(summary: Mapping[str, Any]) -> str:
    return counted(summary["benchmarks"], "height") + (f" in {summary['area']}" if summary["area"] else "")


def _aim(summary: Mapping[str, Any]) -> str:
    if summary["between"]:
        return "For the difference from {} to {}".format(*summary["between"])
    return f"For the {'checks' if summary['aim'] == 'checks' else 'mean variance'} of {_marks(summary)}"


def _change(summary: Mapping[str, Any], name: str) -> str:
    before, after = summary[f"{name}_before_mm"], summary[f"{name}_after_mm"]
    return "–" if before is None or after is None else f"{before:.2f} → {after:.2f}"


def _verdict(results: Results) -> Verdict:
    summary = results.run.summary
    work = f"{counted(summary['chosen'], 'line')}, {summary['distance_km']:,.1f} km in all,"
    share = summary["distance_km"] / (summary["levelled_km"] or np.nan)
    text = (
        f"That adds {share:.1%} to the {summary['levelled_km']:,.0f} km that have been levelled. "
        * (share > 0)
        + f"The standard errors are those of adjust with the same options, if σ₀ stays at {summary['sd_scale']:.2f}."
        + " They are from the held marks, some of which have no standard error." * summary["is_relative"]
    )
    if not summary["chosen"]:
        headline = f"No candidate helps within {summary['budget_km']:,g} km"
    elif summary["aim"] == "checks":
        unchecked = counted(summary["unchecked_before"], "unchecked height")
        headline = f"{work} will check {summary['gain']:,} of {unchecked}"
    else:
        what = "standard error of the difference" if summary["between"] else "RMS standard error"
        headline = f"{work} will lower the {what} from {_change(summary, 'sd').replace('→', 'to')} mm"
    return Verdict(results.verdict.level, headline, text)


def _figures(summary: Mapping[str, Any]) -> list[Figure]:
    before = summary["sd_before_mm"]
    less = f"the variance falls by {1 - (summary['sd_after_mm'] / before) ** 2:.1%}" if before else ""
    return [
        Figure("Lines chosen", f"{summary['chosen']:,}", f"of {counted(summary['candidates'], 'candidate')}"),
        Figure("To level, km", f"{summary['distance_km']:,.1f}", f"of a budget of {summary['budget_km']:,g}"),
        Figure(
            f"{'The difference' if summary['between'] else 'RMS standard error'}, mm",
            _change(summary, "sd"),
            less,
        ),
        Figure("Largest standard error, mm", _change(summary, "max_sd")),
        Figure("Unchecked heights", f"{summary['unchecked_before']:,} → {summary['unchecked_after']:,}"),
    ]


def _numbered(chosen: Table, which: pd.Series) -> str:
    ranks = [f"{rank:.0f}" for rank in chosen.rows["rank"][which]]
    return f"line{'s' * (len(ranks) > 1)} {listing(ranks)}"


def _findings(results: Results, chosen: Table, others: Table, heights: Table) -> list[Finding]:
    summary, parameters, found = results.run.summary, results.parameters, []
    best = heights.rows.iloc[0]
    if best["lowered_mm"] > 0:
        text = (
            f"{best['benchmark']} gains most: from {1000 * best.iloc[1]:.2f} to {1000 * best.iloc[2]:.2f} mm."
        )
        found.append(Finding(text, (heights, 0)))
    for row in others.rows.head(1).query("gain > 0").itertuples():
        line = f"{row.from_benchmark} to {row.to_benchmark}, {row.distance_km:.1f} km"
        found.append(Finding(f"The best line that does not fit is {line}.", (others, 0)))
    remarks = chosen.rows["remark"].fillna("").astype(str)
    noted = chosen.rows[remarks.str.contains("observation|guessed")]
    found += [
        Finding(
            f"Line {row.rank:.0f}, {row.from_benchmark} to {row.to_benchmark}, {row.remark}.",
            (chosen, row.Index),
        )
        for row in noted.head(MOST_FINDINGS).itertuples()
    ] + the_rest(len(noted), chosen)
    if (crosses := remarks.str.contains("crossing")).any():
        text = (
            f"There is a fjord crossing, or a standard error that suggests one, in {_numbered(chosen, crosses)}. It is "
            "taken to be measured again, with the same error. The budget does not count it."
        )
        found.append(Finding(text))
    ties = chosen.rows["geom"][chosen.rows["kind"] == "tie"].dropna()
    if (is_wet := chosen.rows.index.isin(ties.index[crosses_water(ties.to_numpy(object))])).any():
        found.append(
            Finding(f"On the map's coastline, water lies in the way of {_numbered(chosen, is_wet)}.")
        )
    if summary["chosen_ties"]:
        text = (
            f"{counted(summary['chosen_ties'], 'line is a new tie', 'lines are new ties')}. Such a distance is "
            f"{parameters['detour']:g} times the straight line, and knows nothing of roads, water or mountains. See "
            "that each can be levelled. If not, import the true distances as a set of candidates, and plan again."
        )
        found.append(Finding(text))
    if summary["flagged_today"]:
        flagged = counted(summary["flagged_today"], "flagged observation")
        found.append(
            Finding(f"Today's adjustment uses {flagged}, which the plan takes as sound. See its report.")
        )
    if summary["unplaced"]:
        text = (
            f"No new tie is proposed to {counted(summary['unplaced'], 'benchmark')} whose position is missing, or too "
            f"rough to tell what lies within {parameters['tie_km']:g} km. A set of candidates can name such ties."
        )
        found.append(Finding(text))
    if summary["unchecked_after"] and summary["aim"] == "precision":
        left = counted(summary["unchecked_after"], "height")
        found.append(Finding(f"Nothing will check {left}. To plan for that, pass --aim checks."))
    return found


def _ranks(chosen: Table) -> Layer:
    """A number half way along each line. The map writes what a point's column ``station`` holds."""
    drawn = chosen.rows.dropna(subset="geom")
    middle = shapely.line_interpolate_point(drawn["geom"].to_numpy(object), 0.5, normalized=True)
    names = pd.Series([f"{rank:.0f}" for rank in drawn["rank"]], dtype=object)
    return legends.uniform(
        Table("", pd.DataFrame({"station": names, "geom": middle})), Style("", legends.RED, 0.2)
    )


def _lowered(heights: Table, by_mm: pd.Series) -> Layer:
    """Most marks gain next to nothing. They are small and pale, so that the others stand out."""
    scale = legends.colour_scale(by_mm.clip(lower=0), "Standard error lowered by, mm", most=len(_BLUES) - 1)
    shades = np.linspace(0, len(_BLUES) - 1, len(scale.styles)).round().astype(int)
    styles = [Style("", _BLUES[shade], 1.15 if shade else 0.55) for shade in shades]
    return Layer(heights, replace(scale, styles=styles))


def _maps(
    summary: Mapping[str, Any], network: Table, heights: Table, chosen: Table, others: Table, unit: str
) -> list[Map]:
    rows = heights.rows
    before_mm, after_mm = (1000 * rows[name].mask(rows["is_fixed"]) for name in rows.columns[1:3])
    rough = int((rows["position_accuracy_m"] > _ROUGH_M).sum())
    aside = f" {counted(rough, 'position is', 'positions are')} over 1 km uncertain." * bool(rough)
    backdrop, fixed = legends.backdrop(network), legends.uniform(heights, legends.FIXED, rows["is_fixed"])
    planned = [legends.by_category(chosen, "kind", _KINDS), _ranks(chosen)]
    # One scale for both maps, so that a change of colour is a change of error.
    scale = legends.colour_scale(np.append(before_mm, after_mm), "Standard error, mm", most=10)
    before, after = (Layer(heights, replace(scale, index=index)) for index in np.split(scale.index, 2))
    lowered = _lowered(heights, before_mm - after_mm)
    state = np.select([rows["is_checked_before"], rows["is_checked_after"]], [0, 2], 1)
    checks = Layer(heights, Legend(list(_CHECKS.values()), np.where(rows["is_fixed"], -1, state)))
    ends = legends.uniform(
        heights,
        Style("Of the difference", legends.INK, 1.2, "ring"),
        rows["is_counted"] & bool(summary["between"]),
    )
    worth = legends.scaled(others, others.rows["worth"], f"Gain per km, {unit}")
    maps = [
        Map("Before", [backdrop, before, fixed], "The standard errors today." + aside),
        Map(
            "After",
            [backdrop, after, fixed, *planned],
            "The same with the chosen lines, on the same scale." + aside,
        ),
        Map(
            "What is left",
            [backdrop, worth, *planned],
            "What each other candidate would add to the plan." + aside,
        ),
    ]
    caption = "The lines are numbered in the order of choice." + aside
    if summary["aim"] == "checks":
        return [Map("The plan", [backdrop, checks, fixed, *planned], caption), *maps]
    maps.insert(0, Map("The plan", [backdrop, lowered, fixed, ends, *planned], caption))
    if summary["unchecked_before"]:
        maps.append(
            Map("Checks", [backdrop, checks, fixed, *planned], "Where a blunder would not show." + aside)
        )
    return maps


def _plots(summary: Mapping[str, Any], chosen: Table, heights: Table) -> list[Plot]:
    if not len(chosen):
        return []
    km, gain = (np.append(0, chosen.rows[name].cumsum()) for name in ("distance_km", "gain"))
    label = "Heights that become checked"
    if summary["aim"] != "checks":
        # Three steps gain a little more or less than the one step by which the lines were chosen.
        gain *= 100 * summary["gain"] / gain[-1] / (summary["sd_before_mm"] ** 2 or np.inf)
        label = "Variance lowered by, %"
    steps = chosen.rows[["rank", "from_benchmark", "to_benchmark"]].assign(so_far_km=km[1:], total=gain[1:])
    shown = legends.uniform(Table("", steps, headings={"total": label}), Style("Line", legends.RED))
    caption = "Each dot is a chosen line. The last ones may be poor buys that only use up the budget."
    points, curves = (shown, "so_far_km", "total"), [Curve(km, gain)]
    bought = Plot("What the kilometres buy", caption, "Levelled, km", label, points=points, curves=curves)
    before, after = heights.rows.columns[1:3]
    marks = legends.uniform(heights, Style("Benchmark", legends.BLUE), ~heights.rows["is_fixed"])
    across = 1000 * np.array([heights.rows[before].min(), heights.rows[before].max()])
    caption = "A mark on the line gains nothing."
    return [
        bought,
        *(
            replace(plot, x_label="Standard error before, mm", y_label="Standard error after, mm")
            for plot in plots.scatter("Each mark", marks, before, after, caption, [Curve(across, across)])
        ),
    ]
