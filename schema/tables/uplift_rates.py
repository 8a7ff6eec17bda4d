"""Land uplift observed at tide gauges and GNSS stations, and that which runs gave."""

from sqlalchemy import PrimaryKeyConstraint

from .adjustment import tested_columns
from .base import (
    benchmark_reference,
    measure,
    number,
    positive,
    result_table,
    text,
    versioned_table,
)
from .levelling import network_reference

versioned_table(
    "uplift_rate",
    "Vertical rates observed at stations, for the kinematic adjustment of a network.",
    ("network_id", "station", "rate_type"),
    network_reference(),
    text("station", "The tide gauge or GNSS station. It need not be a benchmark.", required=True),
    text(
        "rate_type",
        "What the land rises from: the sea (apparent), the geoid (levelled) or the ellipsoid (absolute).",
        required=True,
        choices=("apparent", "levelled", "absolute"),
    ),
    number("latitude", "Latitude in the registry's CRS, degrees.", required=True, check="BETWEEN -90 AND 90"),
    number(
        "longitude", "Longitude in the registry's CRS, degrees.", required=True, check="BETWEEN -180 AND 180"
    ),
    number("rate_mm_per_year", "The rate of the land, positive upward.", required=True),
    positive("sd_mm_per_year", "Its standard error.", required=True),
)

result_table(
    "run_uplift",
    "The land uplift that a kinematic adjustment gave at each benchmark.",
    benchmark_reference(),
    measure(
        "rate_mm_per_year", "Levelled uplift: the rate at which the land rises from the geoid.", required=True
    ),
    measure("sd_mm_per_year", "Its standard error.", required=True),
    measure("prior_mm_per_year", "The rate in the prior grid, if there was one."),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
)

result_table(
    "run_rate_residual",
    "The residuals of observed rates in a kinematic adjustment. A rejected one has the values that condemned it.",
    text("station", "The tide gauge or GNSS station.", required=True),
    text("rate_type", "apparent, levelled or absolute.", required=True),
    measure("latitude", "Latitude in the registry's CRS, degrees.", required=True),
    measure("longitude", "Longitude in the registry's CRS, degrees.", required=True),
    *(column for column in tested_columns() if column.name != "stretch"),
    PrimaryKeyConstraint("run_id", "station", "rate_type"),
)
