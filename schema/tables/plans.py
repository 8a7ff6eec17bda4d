"""Lines that could be levelled, and the plans that choose among them."""

from sqlalchemy import ARRAY, Boolean, CheckConstraint, Column, Integer, PrimaryKeyConstraint

from .base import (
    benchmark_reference,
    integer,
    measure,
    number,
    positive,
    result_table,
    text,
    versioned_table,
)

_CROSSING = "The length of a fjord crossing, beyond the distance."

versioned_table(
    "candidate",
    "Lines that could be levelled, for a plan to choose among.",
    ("candidate_id",),
    integer("candidate_id", "The candidate's number.", required=True),
    text("candidate_set", "The set that it belongs to.", required=True),
    benchmark_reference("from_id", "Where it starts."),
    benchmark_reference("to_id", "Where it ends."),
    positive("distance_km", "The distance to level, one way.", required=True),
    number("crossing_m", _CROSSING, check="BETWEEN 0 AND 1e5"),
    positive("sd_m", "Its expected standard error, in place of the one that the weights give."),
    CheckConstraint("from_id <> to_id", name="candidate_has_two_ends"),
)

result_table(
    "run_plan",
    "Every line that a plan could choose.",
    integer(
        "candidate", "The line's number within the run: the chosen ones first, in their order.", required=True
    ),
    Column("benchmark_ids", ARRAY(Integer), nullable=False, comment="Its benchmarks, in order."),
    text(
        "kind",
        "listed (from the set), or proposed as a relevelling or as a tie.",
        required=True,
        choices=("listed", "relevelling", "tie"),
    ),
    measure(
        "distance_km",
        "The distance to level, one way. That of a tie is a guess from the positions.",
        required=True,
    ),
    Column("chosen", Boolean, nullable=False, comment="Whether it is in the plan."),
    integer("rank", "Its place in the order of choice. Lines that are of use only together share one."),
    measure(
        "gain",
        "What it adds to the lines of lower rank or, if it is not chosen, to the whole plan. NULL if it is of no use.",
    ),
    text(
        "unit",
        "That of gain: mm2 taken off the variance, or heights that become checked.",
        required=True,
        choices=("mm2", "heights"),
    ),
    integer("last_year", "For a relevelling, the year by which all its sections were last levelled."),
    text("remark", "Why it cannot be used, or what to know before levelling it."),
    PrimaryKeyConstraint("run_id", "candidate"),
)

result_table(
    "run_plan_section",
    "The sections of the lines that a plan chose.",
    integer("section", "The section's number within the run, in the order of the lines.", required=True),
    integer("candidate", "Its line in run_plan.", required=True),
    benchmark_reference("from_id", "Where it starts."),
    benchmark_reference("to_id", "Where it ends."),
    measure("distance_km", "The distance to level, one way.", required=True),
    measure("crossing_m", _CROSSING),
    measure("sd_m", "The standard error that the plan expects of it, before σ₀.", required=True),
    PrimaryKeyConstraint("run_id", "section"),
)

result_table(
    "run_plan_height",
    "The standard errors of the heights before and after a plan.",
    benchmark_reference(),
    Column("is_fixed", Boolean, nullable=False, comment="Whether its height is held."),
    Column("is_counted", Boolean, nullable=False, comment="Whether the plan's aim counts it."),
    measure(
        "sd_before_m", "Its standard error today. NULL if it has no height, or rests on one with no error."
    ),
    measure("sd_after_m", "The same with the chosen lines, if σ₀ stays as it is."),
    measure(
        "local_sd_before_m", "On published heights: its standard error today, relative to the held marks."
    ),
    measure("local_sd_after_m", "The same with the chosen lines."),
    Column("is_checked_before", Boolean, nullable=False, comment="Whether a blunder would show today."),
    Column("is_checked_after", Boolean, nullable=False, comment="The same with the chosen lines."),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
)
