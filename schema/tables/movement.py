"""What repeated levelling says of each mark's movement."""

from typing import Any

from sqlalchemy import Boolean, Column, Date, PrimaryKeyConstraint

from .base import benchmark_reference, integer, measure, reference, result_table, text


def _flag(name: str, comment: str) -> Column[Any]:
    return Column(name, Boolean, nullable=False, comment=comment)


def _campaign_number() -> Column[Any]:
    return integer(
        "campaign_number", "The campaign's number in its run, from 1 in order of time.", required=True
    )


def _visit() -> Column[Any]:
    return integer(
        "visit", "The number of this levelling of the mark, from 1 in order of time.", required=True
    )


result_table(
    "run_movement_campaign",
    "The campaigns that a run of movement compared.",
    _campaign_number(),
    text("campaign", "The campaign's name: as it was given, or else when it began.", required=True),
    measure("year", "The mean time of its observations, as a decimal year.", required=True),
    Column("first_date", Date, comment="Its first day. NULL if its observations have only a year."),
    Column("last_date", Date, comment="Its last day."),
    integer("observations", "How many sections it levelled.", required=True),
    integer("benchmarks", "How many marks it reached.", required=True),
    integer("parts", "How many unconnected parts it has, once the blunders are out.", required=True),
    measure(
        "sigma0",
        "Its real errors over its stated ones. Campaigns share one value unless they differ clearly.",
    ),
    PrimaryKeyConstraint("run_id", "campaign_number"),
)

result_table(
    "run_movement",
    "How each mark moves relative to the datum, by repeated levelling.",
    benchmark_reference(),
    text(
        "verdict",
        "stable; moving, at a steady rate; jumped, also if it moves steadily too; or unchecked.",
        required=True,
        choices=("stable", "moving", "jumped", "unchecked"),
    ),
    measure(
        "rate_mm_per_year",
        "Positive upward, without its jumps. If it was levelled twice, its shift over the time.",
    ),
    measure("rate_sd_mm_per_year", "The standard error of the rate, with that of the datum."),
    measure("jump_mm", "Its largest jump, positive upward."),
    measure("jump_sd_mm", "The standard error of that jump."),
    measure("jump_after_year", "When it was last levelled before that jump, as a decimal year."),
    measure("jump_before_year", "When it was first levelled after it."),
    integer("jumps", "How many times it has jumped.", required=True),
    _flag("is_creeping", "Whether it has a significant steady rate, with or without jumps."),
    measure("shift_mm", "Its last height minus its first."),
    measure("shift_sd_mm", "The standard error of the shift."),
    measure("local_rate_mm_per_year", "The rate if the stable marks near it are taken to be quite still."),
    measure("local_rate_sd_mm_per_year", "The standard error of the local rate."),
    integer("campaigns", "How many campaigns levelled it.", required=True),
    _flag("is_datum", "Whether it is one of the marks whose mean is taken to be still."),
    _flag("is_held", "Whether --hold named it."),
    integer("part", "Marks with one number share a datum, and can be compared. 1 is the largest part."),
    text(
        "doubt",
        "Why it is unchecked: alone, no-majority, one-section or replaced.",
        choices=("alone", "no-majority", "one-section", "replaced"),
    ),
    text("remark", "What to bear in mind about the verdict."),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
)

result_table(
    "run_movement_height",
    "Each mark's height at each campaign, above the mean of its datum. These are heights in no height system.",
    benchmark_reference(),
    _visit(),
    _campaign_number(),
    measure(
        "year", "The mean time of the campaign's observations at the mark, as a decimal year.", required=True
    ),
    measure("height_m", "Above the mean of the datum's marks. NULL if nothing ties it to them."),
    measure("height_sd_m", "The standard error of the height, with that of the datum."),
    measure("shift_mm", "The height minus the mark's first."),
    measure("shift_sd_mm", "The standard error of the shift. NULL for the first height."),
    measure("jump_mm", "The jump that was found since the mark was last levelled, if any."),
    measure("jump_sd_mm", "The standard error of the jump."),
    _flag("is_earlier_bolt", "Whether the bolt has since been replaced. Each bolt has a series of its own."),
    PrimaryKeyConstraint("run_id", "benchmark_id", "visit"),
)

result_table(
    "run_movement_event",
    "The moved events that would give each unstable mark a new setting whenever it was not where it had been.",
    benchmark_reference(),
    _visit(),
    Column("date", Date, nullable=False, comment="The last day on which the move can have happened."),
    text("reason", "What the levelling showed.", required=True),
    _flag("is_recorded", "Whether the registry already had a move of the mark since its levelling before."),
    PrimaryKeyConstraint("run_id", "benchmark_id", "visit"),
)

result_table(
    "run_movement_blunder",
    "The observations that a run of movement left out, since an error in them explains more than any movement.",
    reference("observation_id", "observation.observation_id", "The observation."),
    _campaign_number(),
    measure(
        "blunder_mm", "The observed difference minus that which the other observations give.", required=True
    ),
    measure("blunder_sd_mm", "The standard error of the blunder.", required=True),
    _flag(
        "is_in_loop",
        "Whether its campaign connects its ends without it. If not, all beyond it may have moved.",
    ),
    PrimaryKeyConstraint("run_id", "observation_id"),
)
