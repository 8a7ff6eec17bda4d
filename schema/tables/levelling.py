"""Networks, with their control values and levelled observations."""

from typing import Any

from sqlalchemy import CheckConstraint, Column, Date, Index, PrimaryKeyConstraint, UniqueConstraint

from .base import (
    benchmark_reference,
    integer,
    ledger_table,
    number,
    positive,
    reference,
    text,
    versioned_table,
)


def network_reference() -> Column[Any]:
    return reference("network_id", "network.network_id", "The network.")


def _coefficient() -> Column[Any]:
    return number("correlation", "The correlation coefficient.", required=True, check="BETWEEN -1 AND 1")


ledger_table(
    "network",
    "A named set of observations and control values.",
    integer("network_id", "The network's internal number.", required=True),
    text("network", "The network's name.", required=True),
    PrimaryKeyConstraint("network_id"),
    UniqueConstraint("network"),
)

versioned_table(
    "network_setting",
    "How a network is adjusted where the run does not say.",
    ("network_id",),
    network_reference(),
    text(
        "standard_errors",
        "Whether standard errors are scaled by σ₀ (aposteriori) or not (apriori).",
        required=True,
        choices=("aposteriori", "apriori"),
    ),
)

versioned_table(
    "control",
    "The known values that give a network its datum.",
    ("network_id", "benchmark_id"),
    network_reference(),
    benchmark_reference(),
    text(
        "role",
        "fixed: held. weighted: an observation with a standard error. datum: a free network keeps their mean.",
        required=True,
        choices=("fixed", "weighted", "datum"),
    ),
    number("geopotential_gpu", "The known geopotential number."),
    number("height_m", "The known height."),
    positive("sd_gpu", "The standard error of a weighted geopotential number."),
    positive("sd_m", "The standard error of a weighted height."),
    text(
        "tide_system", "The tide system: mean, zero or free.", required=True, choices=("mean", "zero", "free")
    ),
    Column("measured_on", Date, comment="A day on which the mark had this value, for one that has moved."),
    number("epoch", "The epoch at which the value holds, as a decimal year."),
    CheckConstraint("num_nonnulls(geopotential_gpu, height_m) = 1", name="control_has_one_value"),
    CheckConstraint(
        "num_nonnulls(geopotential_gpu, sd_m) < 2 AND num_nonnulls(height_m, sd_gpu) < 2",
        name="control_has_one_unit",
    ),
    CheckConstraint("(role = 'weighted') = (num_nonnulls(sd_gpu, sd_m) = 1)", name="weighted_control_has_sd"),
)

versioned_table(
    "control_correlation",
    "Correlations between weighted control values.",
    ("network_id", "first_benchmark_id", "second_benchmark_id"),
    network_reference(),
    benchmark_reference("first_benchmark_id", "The benchmark with the lower number."),
    benchmark_reference("second_benchmark_id", "The benchmark with the higher number."),
    _coefficient(),
    CheckConstraint("first_benchmark_id < second_benchmark_id", name="control_pair_is_ordered"),
)

versioned_table(
    "observation",
    "Levelled differences, to minus from, in the mean tide system.",
    ("observation_id",),
    integer("observation_id", "The observation's number, which it keeps when it is amended.", required=True),
    network_reference(),
    benchmark_reference("from_id", "Where the observation starts."),
    benchmark_reference("to_id", "Where it ends."),
    text("line", "The levelling line's number or name."),
    text("order", "The line's order: first, second or railway.", choices=("first", "second", "railway")),
    number("year", "When it was levelled, as a decimal year."),
    Column("date", Date, comment="When it was levelled, as a day."),
    number("dh_m", "The levelled difference."),
    number("dc_gpu", "The geopotential difference."),
    number("forward_m", "The forward run."),
    number("back_m", "The back run, which has the opposite sign."),
    positive("distance_m", "The levelled distance."),
    positive("crossing_m", "The length of a fjord crossing in the section."),
    positive("sd_m", "The observation's own standard error, which overrides the weight model."),
    positive("sd_gpu", "The same, for a geopotential difference."),
    number("reduced_to_epoch", "The epoch to which the value is already reduced for land uplift."),
    number("temperature_start_c", "The temperature at the start of the section."),
    number("temperature_end_c", "The temperature at its end."),
    number("staff_scale_ppm", "The staffs' scale error at their calibration temperature."),
    number("staff_expansion_ppm_per_c", "The staffs' thermal expansion."),
    number("calibration_temperature_c", "The temperature at which the staffs were calibrated."),
    text("instrument", "The instrument, or its kind."),
    integer("source_row", "The row or line of the imported file."),
    integer("runs", "1 for a single run that has no partner. NULL for a whole section."),
    positive("set_ups", "How many set-ups a run took. For a section, the mean of its two runs."),
    text("method", "How it was levelled, such as trigonometric. A method may have its own s₀."),
    text("staff", "The staff or pair of staffs, as the register of calibrations names it."),
    CheckConstraint("runs IS NULL OR runs = 1 AND dh_m IS NOT NULL", name="single_run_is_a_difference"),
    CheckConstraint("from_id <> to_id", name="observation_joins_two_benchmarks"),
    CheckConstraint(
        "num_nonnulls(dh_m, dc_gpu, forward_m) = 1 AND (forward_m IS NULL) = (back_m IS NULL)",
        name="observation_has_one_value",
    ),
    CheckConstraint(
        "num_nonnulls(distance_m, sd_m, sd_gpu) > 0 AND num_nonnulls(sd_m, sd_gpu) < 2",
        name="observation_has_a_weight",
    ),
    # An import's rows lie together, so block ranges find them, and cost a bulk load nothing.
    Index(
        "observation_network", "network_id", postgresql_using="brin", postgresql_with={"autosummarize": "on"}
    ),
)

versioned_table(
    "observation_correlation",
    "Correlations between observations.",
    ("network_id", "first_observation_id", "second_observation_id"),
    network_reference(),
    reference("first_observation_id", "observation.observation_id", "The observation with the lower number."),
    reference(
        "second_observation_id", "observation.observation_id", "The observation with the higher number."
    ),
    _coefficient(),
    CheckConstraint("first_observation_id < second_observation_id", name="observation_pair_is_ordered"),
)
