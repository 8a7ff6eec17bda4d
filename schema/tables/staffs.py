"""The register of staffs."""

from sqlalchemy import CheckConstraint, Column, Date

from .base import number, text, versioned_table

versioned_table(
    "staff_calibration",
    "The calibrations of levelling staffs.",
    ("staff", "date"),
    text("staff", "The staff or pair of staffs.", required=True),
    Column("date", Date, nullable=False, comment="The day of the calibration."),
    number("staff_scale_ppm", "The scale error. It is positive for a staff that is too long.", required=True),
    number("staff_expansion_ppm_per_c", "The thermal expansion."),
    number("calibration_temperature_c", "The temperature at which the scale error holds."),
    CheckConstraint(
        "staff_expansion_ppm_per_c IS NULL OR calibration_temperature_c IS NOT NULL",
        name="expansion_has_a_temperature",
    ),
)
