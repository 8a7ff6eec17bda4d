"""The limits of the quality classes."""

from sqlalchemy import CheckConstraint

from .base import number, positive, text, versioned_table

versioned_table(
    "quality_class",
    "A height takes the best class of its method whose limits it stays under, and F if there is none.",
    ("method", "quality_class"),
    text(
        "method",
        "The heights that it is for: levelling or gnss.",
        required=True,
        choices=("levelling", "gnss"),
    ),
    text("quality_class", "A, B or C.", required=True, choices=("A", "B", "C")),
    positive("sd_m", "The limit of the standard error.", required=True),
    positive("absolute_m", "GNSS: the limit of absolute reliability."),
    number(
        "relative_ppm",
        "GNSS: p in the limit of relative reliability, √(p² l² + 2 k²).",
        check="BETWEEN 0 AND 1000",
    ),
    positive("relative_constant_m", "GNSS: k in that limit."),
    text(
        "lowest_order",
        "Levelling: the lowest order of line that can give the class.",
        choices=("first", "second", "railway"),
    ),
    CheckConstraint(
        "num_nonnulls(absolute_m, relative_ppm, relative_constant_m) = CASE method WHEN 'gnss' THEN 3 ELSE 0 END"
        " AND (lowest_order IS NULL) = (method = 'gnss')",
        name="class_has_the_limits_of_its_method",
    ),
)
