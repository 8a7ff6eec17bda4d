"""Fjord crossings: the raw readings behind an observation, and how they were reduced."""

from typing import Any

from sqlalchemy import Column, Date, DateTime, PrimaryKeyConstraint

from .base import integer, ledger_table, number, positive, reference, text


def _observation() -> Column[Any]:
    return reference(
        "observation_id", "observation.observation_id", "The observation that the crossing gave."
    )


def _source_row() -> Column[Any]:
    return integer("source_row", "The row of the imported file.", required=True)


ledger_table(
    "crossing",
    "What the readings of a fjord crossing gave.",
    _observation(),
    text("method", "angles or gauges.", required=True, choices=("angles", "gauges")),
    number("dh_m", "The difference that the readings gave.", required=True),
    positive("sd_m", "Its standard error.", required=True),
    integer("readings", "How many pairs of simultaneous readings were used.", required=True),
    number("scatter_sd_m", "The standard error that the scatter of the set-ups or water levels alone gives."),
    integer("setups", "Angles: how many set-ups there were."),
    number("swap_difference_m", "Angles: the mean after the instruments were swapped, minus that before."),
    number("effective_samples", "Gauges: how many independent readings would give as good a mean."),
    number("tie_from_m", "Gauges: the first benchmark's height above its gauge's zero."),
    number("tie_to_m", "Gauges: the second benchmark's height above its gauge's zero."),
    positive("tie_sd_m", "Gauges: the standard error of each tie."),
    PrimaryKeyConstraint("observation_id"),
)

ledger_table(
    "crossing_angle",
    "Simultaneous zenith angles from the two shores of a fjord.",
    _observation(),
    _source_row(),
    Column("date", Date, comment="The day of the reading."),
    text("setup", "The set-up.", required=True),
    text("instrument", "The instrument that stood on the first shore."),
    positive("slope_distance_m", "The distance between the instruments.", required=True),
    number("zenith_forward_gon", "The zenith angle from the first shore.", required=True),
    number("zenith_back_gon", "The zenith angle from the second shore.", required=True),
    number("axis_from_m", "The height of the instrument's axis above the first benchmark.", required=True),
    number("axis_to_m", "The same on the second shore.", required=True),
    number("target_from_m", "The height of the target above the first benchmark. NULL if on the axis."),
    number("target_to_m", "The same on the second shore."),
    number("dh_m", "The difference between the benchmarks from this reading alone.", required=True),
    number("refraction", "The coefficient of refraction that the two angles give.", required=True),
    PrimaryKeyConstraint("observation_id", "source_row"),
)

ledger_table(
    "crossing_water_level",
    "The readings of two temporary tide gauges.",
    _observation(),
    _source_row(),
    Column("time", DateTime, nullable=False, comment="When: in UTC if the file named a zone, else as given."),
    number("level_from_m", "The water's height above the zero of the first gauge."),
    number("level_to_m", "The water's height above the zero of the second gauge."),
    PrimaryKeyConstraint("observation_id", "source_row"),
)
