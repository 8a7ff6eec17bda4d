"""The report of a GNSS adjustment."""

from dataclasses import replace

import pandas as pd

from registry.reports import legends, plots
from registry.reports.kinds import least_squares
from registry.reports.kinds.placing import place
from registry.reports.page import Figure, Map, Page, Plot, Table
from registry.reports.provenance import height_kind
from registry.reports.results import Results, largest_first
from registry.reports.wording import millimetres
from registry.wording import counted

_POINTS = (
    "benchmark quality_class ellipsoidal_height_m sd_m absolute_reliability_m relative_reliability_m neighbour "
    "meets_guideline limited_by limiting_kind limiting_observation_id flagged is_campaign geom"
)


def page(results: Results) -> Page:
    run, summary, t_limit = results.run, results.run.summary, results.parameters["t_limit"]
    is_normal = "ellipsoidal" in summary
    points = results.table("run_gnss_point", "Points", _POINTS, "The largest absolute reliability first.")
    points = largest_first(points, points.rows["absolute_reliability_m"])
    baselines, rtk, campaign = (
        _of_last_adjustment(results.table(view, title), is_normal)
        for view, title in (
            ("run_baseline_residual", "Baselines"),
            ("run_rtk_residual", "RTK measurements"),
            ("run_campaign_residual", "Campaign heights"),
        )
    )
    stretches = results.table(
        "run_stretch",
        "Flagged and rejected stretches",
        "stretch status lines route observations test test_value outlier unit",
    )
    made = Page(
        f"GNSS adjustment: {run.network}",
        height_kind(run.heights),
        least_squares.verdict(results),
        _figures(results, points.rows),
    )
    place(made, points, baselines)
    if made.is_sketch:
        for table in (rtk, campaign):
            table.rows["geom"] = table.rows["benchmark"].map(points.rows.set_index("benchmark")["geom"])
    members = (
        pd.concat([campaign.rows, rtk.rows, baselines.rows])[["stretch", "geom"]]
        .dropna()
        .drop_duplicates("stretch")
    )
    middles = pd.Series([geom.centroid for geom in members["geom"]], members["stretch"], dtype=object)
    stretches.rows["geom"] = pd.Series(
        [middles.get(number) for number in stretches.rows["stretch"]], dtype=object
    )
    made.findings[:0] = least_squares.stretch_findings(stretches)
    levelled = results.table("run_gnss_levelled", "Levelled benchmarks")
    levelled = largest_first(levelled, levelled.rows["misfit_m"])
    biases = results.table("run_rtk_bias", "Daily RTK biases")
    made.maps = _maps(points, baselines, rtk, t_limit)
    if len(levelled) and not made.is_sketch:
        misfits = legends.scaled(levelled, 1000 * levelled.rows["misfit_m"], "h − N − H, mm", is_signed=True)
        caption = "How the height reference surface meets the levelled benchmarks."
        made.maps.append(Map("Levelled points", [legends.backdrop(baselines), misfits], caption))
    made.plots = _plots(points, baselines, rtk, biases, t_limit)
    pairs = results.table(
        "run_gnss_pair",
        "Relative reliability of neighbours",
        "from_benchmark to_benchmark distance_m relative_reliability_m guideline_m "
        "limiting_kind limiting_observation_id",
    )
    results.leave_out("run_height")
    made.tables = [results.table("run_gnss_class", "Classes", note=""), stretches]
    if is_normal:
        columns = "benchmark height_m height_sd_m quality_class is_checked is_fixed method"
        title = f"{summary.get('height_type', 'normal').capitalize()} heights"
        made.tables.append(results.table("run_height", title, columns, f"{made.subtitle}."))
    made.tables += [
        points,
        baselines,
        rtk,
        campaign,
        largest_first(pairs, pairs.rows["relative_reliability_m"] / pairs.rows["guideline_m"]),
        levelled,
        biases,
        results.table("run_variance_component", "Variance components"),
        results.table(
            "run_ellipsoidal_height",
            "Ellipsoidal heights by frame",
            "benchmark frame epoch ellipsoidal_height_m",
        ),
    ]
    return made


def _of_last_adjustment(table: Table, is_normal: bool) -> Table:
    """That which gives the run's heights."""
    adjustment = "normal" if is_normal else "ellipsoidal"
    rows = table.rows[table.rows["adjustment"] == adjustment].drop(columns="adjustment")
    note = f"In the adjustment of {adjustment} heights, the largest test value first. {least_squares.RESIDUAL_NOTE}"
    return largest_first(replace(table, rows=rows, note=note), rows["w"])


def _figures(results: Results, points: pd.DataFrame) -> list[Figure]:
    summary, sd_m = results.run.summary, points["sd_m"][~points["is_campaign"].astype(bool)]
    best, meeting = ((points["quality_class"] == "A").mean(), points["meets_guideline"].mean())
    role = "weighted" if results.parameters["weighted_campaign"] else "held"
    return [
        Figure(
            "Points", f"{summary['benchmarks']:,}", f"{summary['campaign_points']:,} from campaigns, {role}"
        ),
        Figure("Baselines", f"{summary['baselines']:,}"),
        Figure(
            "RTK measurements",
            f"{summary['rtk_measurements']:,}",
            f"on {counted(summary['rtk_days'], 'day')}",
        ),
        Figure("In class A", f"{100 * best:.1f} %", "of the ellipsoidal heights"),
        Figure("Meeting the guideline", f"{100 * meeting:.1f} %", "for relative reliability"),
        Figure(
            "Median standard error",
            millimetres(sd_m.median()),
            f"ellipsoidal; at most {millimetres(sd_m.max())}",
        ),
        *least_squares.fit_figures(summary),
    ]


def _maps(points: Table, baselines: Table, rtk: Table, t_limit: float) -> list[Map]:
    rows, is_held = points.rows, points.rows["is_campaign"].astype(bool)
    held = legends.uniform(points, replace(legends.FIXED, label="Campaign point"), is_held)
    lines = legends.backdrop(baselines)
    classes = legends.by_category(points, "quality_class", legends.CLASSES, "Class")
    errors = legends.scaled(points, 1000 * rows["sd_m"].mask(is_held), "Standard error, mm")
    shifts = legends.scaled(
        points, 1000 * rows["absolute_reliability_m"].mask(is_held), "Absolute reliability, mm"
    )
    return [
        Map("Classes", [lines, classes, held], "The best class whose three limits a point meets."),
        Map("Standard errors", [lines, errors, held], "Of the ellipsoidal heights."),
        Map(
            "Reliability",
            [lines, shifts, held],
            "The largest shift that an undetected error could give each point.",
        ),
        Map(
            "Outlier tests",
            [
                *least_squares.by_test_value(baselines, t_limit),
                legends.suspects(baselines),
                legends.suspects(rtk, "RTK"),
                held,
            ],
        ),
    ]


def _plots(points: Table, baselines: Table, rtk: Table, biases: Table, t_limit: float) -> list[Plot]:
    found = []
    for table, what in ((baselines, "baselines"), (rtk, "RTK measurements")):
        used = table.rows["t"][table.rows["status"] != "rejected"]
        found += plots.normal_histogram(f"Test values of the {what}", used, "t", table.title, t_limit)
    classes = legends.by_category(points, "quality_class", dict(reversed(legends.CLASSES.items())), "Class")
    found += plots.scatter(
        "Accuracy and reliability",
        classes,
        "sd_m",
        "absolute_reliability_m",
        "Points that rest on an uncontrolled observation are left out: their shift has no bound.",
    )
    return found + plots.histogram("Daily RTK biases", 1000 * biases.rows["bias_m"], "Bias, mm", "Days")
