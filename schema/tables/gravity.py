"""The gravity register."""

from sqlalchemy import CheckConstraint

from .base import integer, number, positive, reference, versioned_table

versioned_table(
    "gravity",
    "Gravity measurements, on a benchmark or at a place of their own.",
    ("gravity_id",),
    integer("gravity_id", "The measurement's number, which it keeps when it is amended.", required=True),
    reference("benchmark_id", "benchmark.benchmark_id", "The benchmark measured on, if any.", required=False),
    number("latitude", "Latitude in the registry's CRS, degrees.", check="BETWEEN -90 AND 90"),
    number("longitude", "Longitude in the registry's CRS, degrees.", check="BETWEEN -180 AND 180"),
    number("height_m", "The height of the place."),
    positive("gravity_mgal", "The measured gravity.", required=True),
    positive("sd_mgal", "Its standard error."),
    integer("source_row", "The row of the imported file."),
    CheckConstraint(
        "benchmark_id IS NOT NULL OR num_nonnulls(latitude, longitude, height_m) = 3",
        name="gravity_has_a_place",
    ),
)
