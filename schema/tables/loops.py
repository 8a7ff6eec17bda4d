"""The checks of a network that need no adjustment: its loops, and the two runs of its sections."""

from sqlalchemy import ARRAY, Boolean, Column, PrimaryKeyConstraint, Text

from .base import geometry, integer, measure, reference, result_table, text

result_table(
    "run_loop",
    "The shortest independent loops of a network.",
    integer("loop", "The loop's number within the run, the worst first.", required=True),
    measure("length_km", "The distance round it, crossings included.", required=True),
    measure("misclosure", "The sum of the reduced differences in the order of benchmarks.", required=True),
    measure("misclosure_limit", "The largest misclosure that is allowed.", required=True),
    measure("misclosure_sd", "Its standard error by the weight model, without correlations.", required=True),
    text("unit", "The unit of misclosure, its limit and its standard error: m or gpu.", required=True),
    measure("limit_fraction", "The size of the misclosure over its limit. Above 1 it fails.", required=True),
    Column(
        "benchmarks",
        ARRAY(Text),
        nullable=False,
        comment="Its benchmarks in order, clockwise where they have positions. The last leads back to the first.",
    ),
    Column("lines", ARRAY(Text), nullable=False, comment="The levelling lines that it follows."),
    integer("first_year", "The year of its earliest levelling."),
    integer("last_year", "The year of its latest."),
    integer("crossings", "How many of its sections cross a fjord.", required=True),
    Column(
        "is_line",
        Boolean,
        comment="With --system: whether it is a line between two published marks, closed by their heights.",
    ),
    geometry("geom", "POLYGON", "The area within those of its benchmarks that have a position, if three do."),
    PrimaryKeyConstraint("run_id", "loop"),
)

result_table(
    "run_discrepancy",
    "The sections whose forward and back runs differ by more than the tolerance of their year.",
    reference("observation_id", "observation.observation_id", "The observation."),
    measure("discrepancy_m", "The forward run plus the back run.", required=True),
    measure("tolerance_m", "The largest discrepancy that is allowed.", required=True),
    PrimaryKeyConstraint("run_id", "observation_id"),
)
