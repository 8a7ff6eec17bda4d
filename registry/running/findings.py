"""What a run's tests mean. This is the one place that decides whether a run is sound.

A rule reads the stored run, and applies to any job whose summary has its figures.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from registry.adjustment.statistics import global_test, sigma0_limits
from registry.db.connection import Connection
from registry.running.gauge_faults import gauge_faults
from registry.running.movement_findings import movement_findings
from registry.running.stored import StoredRun
from registry.wording import counted, listing

OF_THE_GLOBAL_TEST = (
    "no-redundancy",
    "sigma0-high",
    "sigma0-low",
    "scale-high",
    "scale-low",
    "many-rejected",
)

_SIGNIFICANCE = 0.05
_GROSS_SCALE = 2.0
# Blunders are rare. With more rejections than both of these, it is the model that is wrong.
_MOST_REJECTIONS, _MOST_REJECTED_SHARE = 2, 0.05
_LARGEST_SIGNAL_SCALE = 1.5
_HONEST_SPREAD = (0.5, 1.5)
_POINTS_TO_JUDGE_A_SPREAD = 30

_AT_OUTLIERS = """
SELECT unnest(ARRAY[from_id, to_id]) FROM core.run_residual JOIN core.observation_in_run USING (run_id, observation_id)
WHERE run_id = %(run)s AND status = %(status)s
UNION SELECT benchmark_id FROM core.run_control_residual WHERE run_id = %(run)s AND status = %(status)s
UNION SELECT unnest(ARRAY[from_id, to_id]) FROM core.run_gnss_residual WHERE run_id = %(run)s AND status = %(status)s
"""
_FLAGGED = """
SELECT route, test, test_value, outlier, unit FROM core.run_stretch
WHERE run_id = %(run)s AND status = 'flagged' ORDER BY stretch
"""
_REJECTED_STRETCHES = "SELECT count(*) FROM core.run_stretch WHERE run_id = %(run)s AND status = 'rejected'"
_UNCHECKED = (
    "SELECT benchmark_id FROM core.run_height WHERE run_id = %(run)s AND NOT is_checked AND NOT is_fixed"
)
_POOR_HEIGHTS = """
SELECT benchmark_id, height_m IS NULL FROM core.run_height
WHERE run_id = %(run)s AND (height_m IS NULL OR quality_class = 'F')
  AND benchmark_id NOT IN (SELECT benchmark_id FROM core.run_held WHERE run_id = %(run)s AND verdict IS NOT NULL)
"""
_HELD = """
SELECT benchmark_id, benchmark, verdict, 1000 * shift_m, 1000 * shift_sd_m, or_observation_id
FROM core.run_held JOIN core.benchmark USING (benchmark_id) WHERE run_id = %(run)s ORDER BY benchmark
"""
_LOOSE = """
SELECT format('%%s marks at %%s', count(*), min(benchmark)), array_agg(benchmark_id)
FROM core.run_loose_part JOIN core.benchmark USING (benchmark_id) WHERE run_id = %(run)s GROUP BY part ORDER BY part
"""
_SUSPECT_POINTS = """
SELECT benchmark, loo_residual_m, benchmark_id
FROM core.run_surface_point LEFT JOIN core.benchmark USING (benchmark)
WHERE run_id = %(run)s AND status = 'flagged' ORDER BY abs(t) DESC, benchmark
"""


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Literal["note", "warning", "error"]
    title: str
    """A clause, for a headline."""
    sentence: str
    benchmark_ids: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Evidence:
    connection: Connection
    run: StoredRun

    def rows(self, query: str, **parameters: Any) -> list[Any]:
        return self.connection.execute(query, {"run": self.run.run_id, **parameters}).fetchall()

    def marks(self, query: str, **parameters: Any) -> list[int]:
        return sorted({mark for (mark,) in self.rows(query, **parameters) if mark is not None})


def _warning(code: str, title: str, more: str = "", marks: list[int] | None = None) -> Finding:
    """``more`` goes on from the title, with its own punctuation."""
    return Finding(code, "warning", title, title[0].upper() + title[1:] + (more or "."), marks or [])


def _of_sigma0(test: Mapping[str, Any], name: str, shrinks: bool) -> Iterator[Finding]:
    significance = test.get("significance", _SIGNIFICANCE)
    if test["global_test"] == "too high":
        yield _warning(
            "sigma0-high",
            f"the global test{name} fails",
            f": σ₀ is {test['sigma0']:.4f}, above {sigma0_limits(test['dof'], significance)[1]:.4f}. "
            "There are outliers, or the observations are less accurate than their weights say.",
        )
    # A job on published heights is never made to look better by its σ₀.
    elif test["global_test"] == "too low" and "held" not in test:
        yield _warning(
            "sigma0-low",
            f"the global test{name} fails on the low side",
            f": σ₀ is {test['sigma0']:.4f}, below {sigma0_limits(test['dof'], significance)[0]:.4f}. "
            "The observations agree by chance, are copies of each other, or are more accurate than their weights say."
            + " The standard errors shrink with σ₀; --standard-errors apriori leaves them unscaled."
            * shrinks,
        )


def _of_the_fit(evidence: _Evidence) -> Iterator[Finding]:
    summary = evidence.run.summary
    later = summary.get("steps", ())[1:]
    if not summary["dof"]:
        what = "the first step" if any(step["global_test"] for step in later[1:]) else "the observations"
        yield _warning(
            "no-redundancy",
            f"nothing checks {what}",
            ". There is no redundancy, so the standard errors are a priori.",
        )
    scaling = summary.get("standard_errors") or evidence.run.parameters.get("standard_errors")
    yield from _of_sigma0(summary, "", scaling == "aposteriori")
    if "ellipsoidal" in summary:
        yield from _of_sigma0(summary["ellipsoidal"], " of the ellipsoidal heights", False)
    causes = (
        "relevelled sections disagree by more than their lines' sums show. A mark may have moved, or land uplift "
        "is left in.",
        "the lower orders have outliers, or are less accurate than their weights say.",
    )
    for name, step, cause in zip(("second", "third"), later, causes, strict=False):
        title = f"the global test of the {name} step fails"
        if step["global_test"] == "too high":
            yield _warning("sigma0-high", title, f": {cause}")
        elif step["global_test"] == "too low":
            yield _warning(
                "sigma0-low", f"{title} on the low side", ": its observations agree better than expected."
            )


def _of_variance_components(evidence: _Evidence) -> Iterator[Finding]:
    """They bring σ₀ to 1 whatever the data, so each scale takes the global test in its place."""
    scaled = [row for row in evidence.run.summary["variance_components"] if row["scale"] is not None]
    for row in scaled:
        scale, dof = row["scale"], max(round(row["redundancy"]), 1)
        outcome = global_test(scale**2 * dof, dof, _SIGNIFICANCE / len(scaled))
        title = f"the {row['component']} observations scatter {scale:.2g} times as much as their weights say"
        if outcome == "too high" or scale > _GROSS_SCALE:
            yield _warning("scale-high", title, ". Look for a blunder, a wrong held height or a wrong unit.")
        # Rejection makes the scales a little small, so only a gross one counts on this side.
        elif outcome == "too low" and scale < 1 / _GROSS_SCALE:
            yield _warning("scale-low", title, ", and the standard errors shrink as much. Look for copies.")


def _of_outliers(evidence: _Evidence) -> Iterator[Finding]:
    summary, parameters = evidence.run.summary, evidence.run.parameters
    if flagged := summary.get("flagged") or summary.get("ellipsoidal", {}).get("flagged"):
        stretches, more = evidence.rows(_FLAGGED), ", and still used"
        title = f"{counted(flagged, 'observation is', 'observations are')} flagged"
        if 0 < len(stretches) < flagged:
            title = (
                f"{flagged:,} observations in {counted(len(stretches), 'stretch', 'stretches')} are flagged"
            )
        chance = math.erfc(parameters.get("t_limit", math.inf) / math.sqrt(2))
        if expected := round(chance * (summary.get("observations", 0) - summary.get("uncontrolled", 0))):
            more += f" (chance alone would flag about {expected})"
        for route, test, value, outlier, unit in stretches[:1]:
            size = (
                ""
                if outlier is None
                else f", about {outlier * 1000:+.0f} {'mm' if unit == 'm' else 'mgpu'} off"
            )
            more += f". The worst is {listing(route.split('; '), 2)}: {test} = {value:.2f}{size}"
        more += ". Amend or retire what is wrong" + (
            "." if parameters.get("reject") else ", or pass --reject."
        )
        yield _warning("flagged", title, more, evidence.marks(_AT_OUTLIERS, status="flagged"))
    if summary.get("rejected"):
        title = f"{counted(summary['rejected'], 'observation was', 'observations were')} rejected"
        yield Finding("rejected", "note", title, f"{title}.", evidence.marks(_AT_OUTLIERS, status="rejected"))
    query = "SELECT line FROM core.run_line_test WHERE run_id = %(run)s AND is_flagged ORDER BY line"
    if lines := [line for (line,) in evidence.rows(query)]:
        title = f"{counted(len(lines), 'line fails', 'lines fail')} the F-test as a whole"
        yield _warning("line-fails", title, f": {listing(lines)}.")


def _of_rejections(evidence: _Evidence) -> Iterator[Finding]:
    summary = evidence.run.summary
    [(stretches,)] = evidence.rows(_REJECTED_STRETCHES)
    counts = [("observed rates", summary.get("rates_rejected", 0), summary.get("rates", 0), math.inf)]
    for test in (summary, summary.get("ellipsoidal", summary)):
        own = stretches if test is summary else math.inf
        counts.append(("observations", test["rejected"], summary["observations"] - test["uncontrolled"], own))
    chance = math.erfc(evidence.run.parameters.get("t_limit", math.inf) / math.sqrt(2))
    for what, rejected, tested, stretches in counts:
        if min(rejected, stretches) > _MOST_REJECTIONS and rejected > tested * (
            _MOST_REJECTED_SHARE + chance
        ):
            yield _warning(
                "many-rejected",
                f"{rejected:,} of {tested:,} tested {what} were rejected",
                f", where chance explains {chance:.1%}. The rest fit because they were chosen to. Look for marks "
                "that move, a wrong held height, or weights that are too good.",
            )
            return


def _of_heights(evidence: _Evidence) -> Iterator[Finding]:
    poor = evidence.rows(_POOR_HEIGHTS)
    if lacking := [mark for mark, is_null in poor if is_null]:
        title = f"{counted(len(lacking), 'benchmark has', 'benchmarks have')} no height"
        yield _warning("no-height", title, marks=lacking)
    if failed := [mark for mark, is_null in poor if not is_null]:
        title = f"{counted(len(failed), 'benchmark is', 'benchmarks are')} in quality class F"
        yield _warning("class-f", title, marks=failed)
    if unchecked := sorted({*evidence.marks(_UNCHECKED)} - {mark for mark, _ in poor}):
        title = f"nothing checks {counted(len(unchecked), 'height')}"
        more = ": a blunder would not show. Such a height is in class C at best."
        yield replace(_warning("unchecked", title, more, unchecked), severity="note")


def _of_held_marks(evidence: _Evidence) -> Iterator[Finding]:
    rows = evidence.rows(_HELD)

    def named(verdict: str) -> tuple[str, str, list[int]]:
        own = [row for row in rows if row[2] == verdict]
        shifts = (
            name if shift is None else f"{name} ({shift:+.1f} ± {sd:.1f} mm)"
            for _, name, _, shift, sd, _ in own
        )
        blunders = listing(dict.fromkeys(row[5] for row in own if row[5]))
        also = f" A blunder in observation {blunders}, or in series with it, would look the same." * bool(
            blunders
        )
        return listing(shifts), also, [row[0] for row in own]

    remedy = " Level to another published mark, or let the one at fault go with --unheld."
    if (found := named("unstable"))[2]:
        title = f"{counted(len(found[2]), 'held mark does', 'held marks do')} not fit the others"
        yield replace(
            _warning("unstable", title, f": {found[0]}.{found[1]}{remedy}", found[2]), severity="error"
        )
    if (found := named("ambiguous"))[2]:
        more = f", and the levelling cannot tell which has moved: {found[0]}.{found[1]}{remedy}"
        yield replace(_warning("unstable", "held marks disagree", more, found[2]), severity="error")
    if (found := named("unchecked"))[2]:
        title = f"nothing checks {counted(len(found[2]), 'held mark')}"
        yield _warning(
            "held-unchecked",
            title,
            f": {found[0]}. If it has moved, the new heights are as far off.",
            found[2],
        )


def _of_campaign_heights(evidence: _Evidence) -> Iterator[Finding]:
    rows = evidence.run.summary["suspect_campaigns"]
    named = (
        f"{row['benchmark']} ("
        + ("cut off by rejection" if row["outlier_m"] is None else f"{1000 * row['outlier_m']:+.0f} mm")
        + ")"
        for row in rows
    )
    more = (
        f": {listing(named)}. One of these is wrong, or states too small an error, or what joins it to the others "
        "is wrong. Amend or retire that, or see whether --weighted-campaign makes them fit."
    )
    marks = sorted({row["benchmark_id"] for row in rows})
    yield replace(_warning("unstable", "campaign heights disagree", more, marks), severity="error")


def _of_loose_parts(evidence: _Evidence) -> Iterator[Finding]:
    if rows := evidence.rows(_LOOSE):
        title = f"{counted(len(rows), 'part has', 'parts have')} no control"
        more = f", and so no heights. analysis.run_loose_part lists them: {listing((row[0] for row in rows), 5)}."
        yield _warning("loose-parts", title, more, sorted(mark for _, marks in rows for mark in marks))


def _of_rates(evidence: _Evidence) -> Iterator[Finding]:
    summary = evidence.run.summary
    if flagged := summary["rates_flagged"]:
        yield _warning(
            "rate-flagged", f"{counted(flagged, 'observed rate is', 'observed rates are')} flagged"
        )
    if (summary["signal_scale"] or 0) > _LARGEST_SIGNAL_SCALE:
        yield _warning(
            "errors-too-small",
            f"the rates stray from the trend {summary['signal_scale']:.1f} times as much as was assumed",
            ", so their standard errors are too small, and uplift may be taken for error. Unless outliers explain "
            "it, leave out --signal-sd-mm-per-year, or raise --trend-degree.",
        )


def _of_loops(evidence: _Evidence) -> Iterator[Finding]:
    loops, over = (evidence.run.summary[key] for key in ("loops", "over_limit"))
    if not loops:
        yield _warning("no-redundancy", "the network has no loops")
    if over:
        marks = evidence.marks(
            "SELECT benchmark_id FROM core.run_loop JOIN core.benchmark ON benchmark = ANY (benchmarks) "
            "WHERE run_id = %(run)s AND limit_fraction > 1"
        )
        title = f"{over:,} of {counted(loops, 'loop')} {'is' if over == 1 else 'are'} over the limit"
        yield _warning("loop-over-limit", title, marks=marks)


def _of_runs(evidence: _Evidence) -> Iterator[Finding]:
    if over := evidence.run.summary["over_tolerance"]:
        title = f"forward and back runs disagree in {counted(over, 'section')}"
        yield _warning("runs-disagree", title, ", by more than the tolerance. registry loops lists them.")


def _of_a_surface(evidence: _Evidence) -> Iterator[Finding]:
    summary = evidence.run.summary
    if summary["loo_rms_m"] is None:
        yield _warning("no-redundancy", "there are too few points to test the surface")
    if suspect := evidence.rows(_SUSPECT_POINTS):
        worst = listing((f"{name} ({1000 * miss_m:+.0f} mm)" for name, miss_m, _ in suspect), 10)
        yield _warning(
            "flagged",
            f"{counted(len(suspect), 'point is', 'points are')} suspect",
            f", by the leave-one-out test, and still used: {worst}. Leave a wrong one out with --exclude.",
            [mark for *_, mark in suspect if mark is not None],
        )
    spread, (low, high) = summary["loo_spread"], _HONEST_SPREAD
    if spread is None or summary["points"] - summary["derived"] < _POINTS_TO_JUDGE_A_SPREAD:
        return
    factor = summary.get("sd_factor", 1)
    if factor > 1 and max(spread, factor) > high:
        yield _warning(
            "errors-too-small",
            "its model's standard errors are too small",
            f", by the leave-one-out test. The stored ones are about {factor:.1f} times as large. "
            "A covariance that is chosen from the points may give a better surface.",
        )
    elif not low <= spread <= high:
        size = "small" if spread > 1 else "large"
        yield _warning(
            f"errors-too-{size}",
            f"its standard errors are too {size}",
            f": the leave-one-out residuals are {spread:.2g} times theirs.",
        )


def _of_gauges(evidence: _Evidence) -> Iterator[Finding]:
    query = "SELECT benchmark_id FROM core.run_sea_level WHERE run_id = %(run)s AND gauge = ANY (%(gauges)s)"
    for code, title, more, gauges in gauge_faults(evidence.run.summary):
        yield _warning(code, title, more, evidence.marks(query, gauges=gauges))


def _of_a_step(evidence: _Evidence) -> Iterator[Finding]:
    if evidence.run.summary["is_significant"]:
        yield _warning("step", "there is a significant step between the groups")


def _of_movement(evidence: _Evidence) -> Iterator[Finding]:
    for code, severity, title, more, marks in movement_findings(evidence.rows, evidence.run.summary):
        yield replace(_warning(code, title, more, marks), severity=severity)


# Each rule, with the figures that it needs.
_RULES: tuple[tuple[str, Callable[[_Evidence], Iterator[Finding]]], ...] = (
    ("held unstable", _of_held_marks),
    ("suspect_campaigns", _of_campaign_heights),
    ("global_test loose_parts", _of_loose_parts),
    ("global_test sigma0 dof", _of_outliers),
    ("rejected observations uncontrolled", _of_rejections),
    ("global_test sigma0 dof", _of_the_fit),
    ("global_test variance_components", _of_variance_components),
    ("global_test", _of_heights),
    ("rates_flagged signal_scale", _of_rates),
    ("sea_levels", _of_gauges),
    ("loops over_limit", _of_loops),
    ("moving jumped proposed_events", _of_movement),
    ("over_tolerance", _of_runs),
    ("loo_rms_m loo_spread points derived", _of_a_surface),
    ("step_m is_significant", _of_a_step),
)


def findings_of(connection: Connection, run: StoredRun) -> list[Finding] | None:
    """None if the run has no test that a rule knows."""
    rules = [rule for keys, rule in _RULES if run.summary.keys() >= {*keys.split()}]
    return [finding for rule in rules for finding in rule(_Evidence(connection, run))] if rules else None
