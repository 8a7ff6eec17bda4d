"""What the tests of a run of ``sea-level`` mean. ``findings.py`` makes findings of these."""

from collections.abc import Callable, Iterator, Mapping
from statistics import median
from typing import Any

from registry.wording import counted, listing

_LEAST_COVERAGE = 0.7
# The sea's own slope along a country's coast is a few decimetres.
_FAR_M = 0.5
_GAUGES_FOR_A_MEDIAN = 3

_Row = Mapping[str, Any]


def gauge_faults(summary: Mapping[str, Any]) -> Iterator[tuple[str, str, str, list[str]]]:
    """Each fault's code and title, what goes on from the title, and the gauges."""
    rows: list[_Row] = summary["sea_levels"]
    wanted = "mean_m" if summary["height_system"] else "benchmark_above_mean_m"
    means = [row["mean_m"] for row in rows if row["mean_m"] is not None]
    usual_m = median(means) if len(means) >= _GAUGES_FOR_A_MEDIAN else 0.0

    def far(row: _Row) -> str | None:
        is_level = row["mean_m"] is not None and summary["height_type"] != "ellipsoidal"
        return f"{row['mean_m']:+.3f} m" if is_level and abs(row["mean_m"] - usual_m) > _FAR_M else None

    def gaps(row: _Row) -> str | None:
        if 0 < row["calendar_months"] < 12:
            return f"only {row['calendar_months']} of the year's months are ever seen"
        if 0 < row["coverage"] < _LEAST_COVERAGE:
            return f"{row['coverage']:.0%} of the period has data"
        is_thin = row["trend_mm_per_year"] is not None and row["trend_coverage"] < _LEAST_COVERAGE
        return f"{row['trend_coverage']:.0%} of the trend's years have data" if is_thin else None

    def step(row: _Row) -> str | None:
        found = row["step"]
        return (
            found
            and f"{1000 * found['step_m']:+.0f} ± {1000 * found['step_sd_m']:.0f} mm near {found['year']:.1f}"
        )

    rules: tuple[tuple[str, str, Callable[[_Row], str | None], str], ...] = (
        ("gauge-no-mean", "no mean", lambda row: row["no_mean_because"] if row[wanted] is None else None, ""),
        (
            "gauge-far",
            f"a mean over {_FAR_M} m from {'the others' if usual_m else 'zero'}",
            far,
            " Check the tie, and the unit of the values.",
        ),
        ("gauge-step", "a step", step, " If the zero changed then, add a tie of that date."),
        (
            "gauge-outlier",
            "values far from the rest",
            lambda row: listing(row["outliers"], 5),
            " They are still used. Amend or retire what is wrong.",
        ),
        ("gauge-gaps", "long gaps", gaps, " The gaps are filled by the fitted season and trend."),
        (
            "gauge-in-doubt",
            "a benchmark whose height is in doubt",
            lambda row: listing(row["rests_on_doubt"]),
            " See registry recompute.",
        ),
    )
    for code, what, test, remedy in rules:
        if found := {row["gauge"]: said for row in rows if (said := test(row))}:
            named = listing(f"{gauge} ({said})" for gauge, said in found.items())
            yield (
                code,
                f"{counted(len(found), 'gauge has', 'gauges have')} {what}",
                f": {named}.{remedy}",
                [*found],
            )
