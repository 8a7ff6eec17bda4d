"""What a run on published heights stores: what it held, how that fits, and what rests on it."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Column,
    Identity,
    Index,
    Integer,
    LargeBinary,
    PrimaryKeyConstraint,
    literal_column,
)

from .base import benchmark_reference, integer, measure, reference, result_table, state_table, text

result_table(
    "run_held",
    "The published heights that a run held, each tested against the others.",
    benchmark_reference(),
    integer("height_system_id", "The height system.", required=True),
    integer("held_run_id", "The run that gave the height.", required=True),
    measure("height_m", "The height that was held."),
    measure("height_sd_m", "Its standard error."),
    measure("geopotential_mean_gpu", "Its geopotential number in the mean tide system."),
    measure("year", "When the run's observations last touched the mark, as a decimal year."),
    measure("shift_m", "The height that the levelling and the other held marks give it, minus the held one."),
    measure("shift_sd_m", "The standard error of shift_m, with the errors of the published differences."),
    text(
        "verdict",
        "stable; unstable; ambiguous, if another mark or a blunder may be at fault instead; or unchecked.",
    ),
    reference(
        "or_observation_id",
        "observation.observation_id",
        "An observation whose blunder would look the same as the shift. So would one in series with it.",
        required=False,
    ),
    Column("pieces", ARRAY(Integer), comment="The pieces of the network that rest on it. NULL is all."),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
    Index("run_held_benchmark", "benchmark_id"),
)

result_table(
    "run_error_model",
    "The covariance of a run's heights, as the arrays of registry/adjustment/error_model.py in NumPy's npz format.",
    integer("part", "The part of the file, from 0.", required=True),
    Column("content", LargeBinary, nullable=False, comment="Its bytes."),
    PrimaryKeyConstraint("run_id", "part"),
)

result_table(
    "run_loose_part",
    "The benchmarks that a run left out, as no control reaches them.",
    benchmark_reference(),
    integer("part", "The part of the network that it is in, from 1 for the largest.", required=True),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
)

state_table(
    "doubt",
    "Published heights that rest on one that has changed, from one event to another.",
    Column("doubt_id", BigInteger, Identity(), primary_key=True, comment="The row's number."),
    integer("release_id", "The release of the height.", required=True),
    integer("benchmark_id", "Its benchmark.", required=True),
    text("cause", "What has changed, in words.", required=True),
    integer("shown_from", "The event from which it was in doubt.", required=True),
    integer("shown_to", "The event that ended the doubt. NULL while it lasts."),
    Index("doubt_benchmark", "benchmark_id", "release_id"),
    Index("doubt_release", "release_id", postgresql_where=literal_column("shown_to IS NULL")),
    Index("doubt_shown", literal_column("greatest(shown_from, shown_to)")),
)
