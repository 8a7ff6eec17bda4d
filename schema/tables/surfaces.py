"""The sets of points that surfaces are fitted to, what fits and studies store, and published surfaces."""

from typing import Any

from sqlalchemy import (
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Integer,
    PrimaryKeyConstraint,
    UniqueConstraint,
)

from .base import (
    geometry,
    integer,
    ledger_table,
    measure,
    number,
    positive,
    record_table,
    reference,
    result_table,
    text,
    versioned_table,
)
from .releases import areas_column, event_columns

_TIDE_SYSTEMS = ("mean", "zero", "free")


def _point_columns() -> list[Column[Any]]:
    return [
        text(
            "benchmark", "The point's identifier. It need not be a benchmark of the registry.", required=True
        ),
        number(
            "latitude", "Latitude in the registry's CRS, degrees.", required=True, check="BETWEEN -90 AND 90"
        ),
        number(
            "longitude",
            "Longitude in the registry's CRS, degrees.",
            required=True,
            check="BETWEEN -180 AND 180",
        ),
        text("point_group", "A label by which points are chosen together."),
        number("ellipsoidal_height_m", "The height from GNSS, h."),
        number("height_from_m", "The height of a common point in the old system."),
        number("height_m", "The levelled height H, or that of a common point in the new system."),
        number("geoid_m", "The height of the gravimetric geoid, ζ."),
        text("height_system", "The datum of height_m."),
    ]


ledger_table(
    "point_set",
    "A named set of points to fit a surface to.",
    integer("point_set_id", "The set's internal number.", required=True),
    text("point_set", "The set's name.", required=True),
    text(
        "kind", "gnss-levelling or common-points.", required=True, choices=("gnss-levelling", "common-points")
    ),
    PrimaryKeyConstraint("point_set_id"),
    UniqueConstraint("point_set"),
)

versioned_table(
    "set_point",
    "GNSS/levelling points, and points with heights in two systems.",
    ("point_set_id", "benchmark"),
    reference("point_set_id", "point_set.point_set_id", "The set."),
    *_point_columns(),
    text("name", "A descriptive name."),
    positive("sd_m", "The standard error of the difference between the point's two heights."),
    text("from_height_system", "The datum of height_from_m."),
    text("height_type", "The kind of height in height_m, such as normal."),
    number("height_epoch", "The epoch of height_m, as a decimal year."),
    number("gnss_epoch", "The epoch of ellipsoidal_height_m."),
    number("uplift_mm_per_year", "The land uplift at the point."),
    text("height_tide_system", "The tide system of height_m.", choices=_TIDE_SYSTEMS),
    text("gnss_tide_system", "The tide system of ellipsoidal_height_m.", choices=_TIDE_SYSTEMS),
    text("frame", "The reference frame of ellipsoidal_height_m."),
    CheckConstraint("num_nonnulls(ellipsoidal_height_m, height_from_m) = 1", name="point_is_of_one_kind"),
)

result_table(
    "run_surface_point",
    "Each point of a fit or a study: its reductions, and how the surface meets it.",
    *_point_columns(),
    text(
        "status",
        "used, flagged (suspect, but used), excluded, control (held out by a study) or predicted (it has no height).",
        required=True,
    ),
    Column("is_derived", Boolean, nullable=False, comment="Whether height_m came from an earlier surface."),
    measure("reduced_ellipsoidal_height_m", "h in the run's epoch and tide system."),
    measure("reduced_height_m", "H in the run's epoch and tide system, with the known offset of its datum."),
    measure("reduced_geoid_m", "ζ in the run's epoch and tide system."),
    measure("misfit_m", "What is fitted: h - H - ζ after the reductions, or new minus old height."),
    measure("fitted_m", "Trend plus signal at the point."),
    measure(
        "fitted_sd_m", "The standard error of fitted_m and surface_height_m, without the point's own noise."
    ),
    measure("surface_height_m", "The height that the fit gives the point. NULL beyond the mask."),
    measure("residual_m", "fitted_m, plus the estimated offset of the point's datum, minus misfit_m."),
    measure("loo_residual_m", "The residual from a fit without this point."),
    measure("loo_residual_sd_m", "The standard error of loo_residual_m."),
    measure("t", "loo_residual_m over its standard error, scaled by the spread of the other points."),
    PrimaryKeyConstraint("run_id", "benchmark"),
)

result_table(
    "run_trend",
    "The coefficients of a surface's trend.",
    integer("term_number", "The term's place in the trend, from 1.", required=True),
    text("term", "What is multiplied. In a polynomial, lat and lon are scaled to ±1.", required=True),
    measure("coefficient_m", "The coefficient.", required=True),
    measure("coefficient_sd_m", "Its standard error."),
    PrimaryKeyConstraint("run_id", "term_number"),
)

result_table(
    "run_datum_offset",
    "How the datums of a set of points lie to that of the surface.",
    text("height_system", "The datum.", required=True),
    integer("points", "How many of its points were fitted.", required=True),
    text("source", "reference (the surface's own datum), given or estimated.", required=True),
    measure("offset_m", "What to add to its heights to have them in the surface's datum.", required=True),
    measure("offset_sd_m", "The standard error of an estimated offset."),
    measure("mean_misfit_m", "The mean of misfit_m at its points."),
    PrimaryKeyConstraint("run_id", "height_system"),
)

result_table(
    "run_study",
    "The table of a study of a surface, one case a row.",
    integer("case_number", "The case's place in the table, from 1.", required=True),
    text("label", "What sets the case apart.", required=True),
    text("prediction", "collocation, weighted-mean or trend."),
    text("trend", "The trend."),
    text("covariance", "The covariance function."),
    measure("signal_m", "The standard deviation of the signal."),
    measure("half_value_km", "The distance at which the covariance has fallen to half."),
    measure("noise_m", "The standard deviation of the noise."),
    integer("fit_points", "How many points were fitted.", required=True),
    measure("fit_sd_m", "The standard deviation of their residuals."),
    integer("test_points", "How many points the five statistics are of."),
    measure("mean_m", "The mean of the residuals at points that were left out; in a step test, of fitted_m."),
    measure("sd_m", "Their standard deviation."),
    measure("rms_m", "Their root mean square."),
    measure("min_m", "The lowest of them."),
    measure("max_m", "The highest of them."),
    text("note", "Why the case could not be computed."),
    PrimaryKeyConstraint("run_id", "case_number"),
)

record_table(
    "surface_release",
    "The publication of one version of a grid.",
    Column(
        "surface_release_id", Integer, Identity(), primary_key=True, comment="Rises with each publication."
    ),
    Column("grid_id", ForeignKey("grid.grid_id"), nullable=False, comment="The grid's version."),
    text("height_system", "The height system that the surface leads to.", required=True),
    text("release", "The release's name.", required=True),
    text("note", "What the publisher says about it."),
    Column("published_at", DateTime(timezone=True), nullable=False, comment="When it was published."),
    *event_columns("published"),
    areas_column(),
    geometry("region", "MULTIPOLYGON", "Where it applies. NULL is everywhere."),
    UniqueConstraint("height_system", "release"),
)

record_table(
    "surface_withdrawal",
    "A published surface that no longer applies. The one that it replaced applies again.",
    Column(
        "surface_release_id",
        ForeignKey("surface_release.surface_release_id"),
        primary_key=True,
        comment="The release.",
    ),
    text("reason", "Why it was withdrawn.", required=True),
    Column("withdrawn_at", DateTime(timezone=True), nullable=False, comment="When it was withdrawn."),
    *event_columns("withdrew"),
)
