"""Tide gauges: their ties to benchmarks, their monthly and annual means, and the sea level that runs gave."""

from typing import Any

from sqlalchemy import Boolean, CheckConstraint, Column, Date, PrimaryKeyConstraint

from .base import (
    benchmark_reference,
    integer,
    ledger_table,
    measure,
    number,
    positive,
    reference,
    result_table,
    text,
    versioned_table,
)
from .levelling import network_reference


def _gauge() -> Column[Any]:
    return text("gauge", "The tide gauge's name.", required=True)


def _gauge_id() -> Column[Any]:
    return integer("gauge_id", "The gauge's internal number: that of its first row.", required=True)


versioned_table(
    "gauge",
    "Permanent tide gauges.",
    ("gauge",),
    _gauge(),
    number(
        "latitude",
        "Latitude in the registry's CRS, degrees. NULL if its benchmark's serves.",
        check="BETWEEN -90 AND 90",
    ),
    number("longitude", "Longitude, degrees.", check="BETWEEN -180 AND 180"),
    CheckConstraint("(latitude IS NULL) = (longitude IS NULL)", name="gauge_position_is_whole"),
)

versioned_table(
    "gauge_tie",
    "Where a gauge's zero is. A tie holds from its date until the next, and the first also before.",
    ("gauge", "date"),
    _gauge(),
    Column("date", Date, comment="The day from which the tie holds. NULL if it is not known."),
    benchmark_reference(),
    number("zero_below_m", "How far the gauge's zero is below the benchmark.", required=True),
    positive("sd_m", "Its standard error.", required=True),
    Column(
        "is_same_zero",
        Boolean,
        nullable=False,
        comment="Whether the zero is that of the tie before, so that only the benchmark is new or has moved.",
    ),
)

versioned_table(
    "gauge_level",
    "Other levels at a gauge, such as chart datum.",
    ("gauge", "level"),
    _gauge(),
    text("level", "The level's name.", required=True),
    number("above_zero_m", "How far it is above the gauge's zero.", required=True),
    Column("date", Date, comment="A day on which the gauge had that zero. NULL stands for its first."),
)

versioned_table(
    "gauge_mean",
    "The monthly and annual means of the sea at each gauge.",
    ("gauge", "year", "month"),
    _gauge(),
    integer("year", "The year.", required=True),
    integer("month", "The month, from 1. NULL for an annual mean."),
    number("level_m", "The mean level above the zero that the gauge then had.", required=True),
    integer("missing_days", "How many days of it had no readings, if that is known."),
    Column("is_doubtful", Boolean, nullable=False, comment="Whether it is in doubt. Jobs leave it out."),
    text("remark", "What else its flags say: interpolated, incomplete, or mean tide level."),
    CheckConstraint("month BETWEEN 1 AND 12", name="month_is_in_the_year"),
)

ledger_table(
    "sea_level_use",
    "Which run a network's control value or observed rate at a gauge was taken from.",
    network_reference(),
    _gauge(),
    text("used_as", "control or rates.", required=True, choices=("control", "rates")),
    reference("run_id", "run.run_id", "The run of sea-level."),
).append_constraint(PrimaryKeyConstraint("network_id", "gauge", "used_as", "created_revision"))

result_table(
    "run_sea_level",
    "Mean sea level and its trend at each gauge.",
    _gauge_id(),
    _gauge(),
    measure(
        "mean_m",
        "Mean sea level: the benchmark's published height, less benchmark_above_mean_m. "
        "The sea is placed against the land as it was in the period, and no uplift is added.",
    ),
    measure("mean_sd_m", "Its standard error, from the sea's own variation, the tie and the height."),
    measure("trend_mm_per_year", "How fast the sea rises against the land. Negative where the land gains."),
    measure("trend_sd_mm_per_year", "Its standard error, allowing for autocorrelation."),
    measure("coverage", "The share of the period's months that have a value.", required=True),
    integer("first_year", "The first year of the mean.", required=True),
    integer("last_year", "Its last year.", required=True),
    integer("trend_first_year", "The first year of the trend.", required=True),
    integer("trend_last_year", "Its last year.", required=True),
    measure("trend_coverage", "The share of the trend's months that have a value.", required=True),
    text("series", "What the mean is made from: monthly or annual values."),
    reference("benchmark_id", "benchmark.benchmark_id", "The benchmark that it is tied to.", required=False),
    Column("tied_on", Date, comment="The date of that tie."),
    measure("benchmark_above_mean_m", "How far the benchmark was above mean sea level, as levelled."),
    measure("benchmark_above_mean_sd_m", "Its standard error, from the sea's own variation and the tie."),
    measure("mean_above_zero_m", "Mean sea level above the gauge's zero, as that tie has it."),
    measure(
        "uplift_m",
        "How far the benchmark rose from the system's epoch to the middle of the period, by its published velocity. "
        "Add it to mean_m for the sea's height above the system's zero surface.",
    ),
    measure("latitude", "Latitude, degrees: the gauge's own, or else its benchmark's."),
    measure("longitude", "Longitude, degrees."),
    text("no_mean_because", "Why mean_m is NULL."),
    PrimaryKeyConstraint("run_id", "gauge_id"),
)

result_table(
    "run_sea_level_year",
    "Each year of the series that a trend was fitted to.",
    _gauge_id(),
    integer("year", "The year.", required=True),
    integer("months", "How many of its months have a value.", required=True),
    measure("above_mean_m", "Their mean, with the season taken off, above mean sea level.", required=True),
    measure("trend_line_m", "The same on the fitted line.", required=True),
    PrimaryKeyConstraint("run_id", "gauge_id", "year"),
)

result_table(
    "run_gauge_level",
    "The other levels of each gauge, such as chart datum.",
    _gauge_id(),
    text("level", "The level's name.", required=True),
    measure("height_m", "Its height in the system."),
    measure("height_sd_m", "The standard error of that, from the tie and the benchmark's height."),
    measure("above_mean_m", "How far it is above mean sea level."),
    PrimaryKeyConstraint("run_id", "gauge_id", "level"),
)
