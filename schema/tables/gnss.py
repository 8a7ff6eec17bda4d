"""GNSS baselines and heights, and what their adjustment stores."""

from typing import Any

from sqlalchemy import Boolean, CheckConstraint, Column, Date, Index, PrimaryKeyConstraint

from registry.geodesy.rtk import COVARIANCE_ELEMENTS

from .adjustment import tested_columns
from .base import (
    benchmark_reference,
    integer,
    measure,
    number,
    positive,
    reference,
    result_table,
    text,
    versioned_table,
)
from .levelling import network_reference

_COVARIANCE = ", ".join(f"cov_{axes}_m2" for axes in COVARIANCE_ELEMENTS)


def _covariance() -> list[Column[Any]]:
    return [
        number(f"cov_{axes}_m2", f"The geocentric covariance, element {axes.upper()}.")
        for axes in COVARIANCE_ELEMENTS
    ]


def _circumstances() -> list[Column[Any]]:
    return [
        Column("date", Date, comment="The day of the measurement."),
        text("frame", "The reference frame, where it was stated. The epoch of the coordinates follows an @."),
        integer("source_row", "The row of the imported file."),
    ]


def _observation(prefix: str, role: str) -> list[Column[Any]]:
    return [
        text(f"{prefix}_kind", f"The kind of observation that {role}: baseline, rtk or campaign."),
        integer(f"{prefix}_observation_id", "Its observation_id among the residuals of that kind."),
    ]


def _flag(name: str, comment: str) -> Column[Any]:
    return Column(name, Boolean, nullable=False, comment=comment)


versioned_table(
    "gnss_baseline",
    "Static baselines, to minus from: geocentric vectors, or differences of ellipsoidal height.",
    ("gnss_baseline_id",),
    integer("gnss_baseline_id", "The baseline's number, which it keeps when it is amended.", required=True),
    network_reference(),
    benchmark_reference("from_id", "Where the baseline starts."),
    benchmark_reference("to_id", "Where it ends."),
    number("dh_m", "The difference of ellipsoidal height. NULL for a vector, which each run reduces."),
    positive("distance_m", "The slope distance.", required=True),
    positive("sd_m", "The baseline's own standard error, which overrides the weight model."),
    *_circumstances(),
    *(number(f"d{axis}_m", f"The geocentric vector, component {axis.upper()}.") for axis in "xyz"),
    *_covariance(),
    CheckConstraint("from_id <> to_id", name="baseline_joins_two_benchmarks"),
    CheckConstraint(
        "num_nonnulls(dx_m, dy_m, dz_m) = CASE WHEN dh_m IS NULL THEN 3 ELSE 0 END",
        name="difference_or_vector",
    ),
    CheckConstraint(
        f"num_nonnulls({_COVARIANCE}) IN (0, CASE WHEN dh_m IS NULL AND sd_m IS NULL THEN 6 ELSE 0 END)",
        name="vector_covariance_is_whole",
    ),
    Index("gnss_baseline_network", "network_id"),
)

versioned_table(
    "gnss_height",
    "Ellipsoidal heights: from campaigns, and from network RTK as single registrations or ready means.",
    ("gnss_height_id",),
    integer("gnss_height_id", "The height's number, which it keeps when it is amended.", required=True),
    network_reference(),
    benchmark_reference(),
    text(
        "method",
        "campaign (held fixed, unless a run weights it) or rtk.",
        required=True,
        choices=("campaign", "rtk"),
    ),
    number("ellipsoidal_height_m", "The height above GRS80.", required=True),
    positive("sd_m", "Its standard error."),
    *_covariance(),
    text("session", "Registrations with the same benchmark, date and session make one measurement."),
    *_circumstances(),
    CheckConstraint(
        f"num_nonnulls({_COVARIANCE}) IN (0, 6)",
        name="covariance_is_whole",
    ),
    CheckConstraint(
        "cov_xx_m2 > 0 AND cov_xx_m2 * cov_yy_m2 > cov_xy_m2 ^ 2"
        " AND cov_xx_m2 * cov_yy_m2 * cov_zz_m2 + 2 * cov_xy_m2 * cov_xz_m2 * cov_yz_m2"
        " > cov_xx_m2 * cov_yz_m2 ^ 2 + cov_yy_m2 * cov_xz_m2 ^ 2 + cov_zz_m2 * cov_xy_m2 ^ 2",
        name="covariance_is_positive_definite",
    ),
    CheckConstraint("num_nonnulls(sd_m, cov_xx_m2) <= 1", name="one_weight_at_most"),
    Index("gnss_height_network", "network_id"),
)

result_table(
    "run_gnss_point",
    "The ellipsoidal height of each point of a GNSS network, with its three quality measures and its class.",
    benchmark_reference(),
    _flag("is_campaign", "Whether it is a campaign point, and so was held or weighted."),
    text("frame", "The frame of the adjustment, where the observations state one."),
    measure("ellipsoidal_height_m", "The adjusted height. NULL if only rejected observations reach it."),
    measure("sd_m", "Its standard error."),
    measure(
        "absolute_reliability_m",
        "Its largest shift by one minimal detectable bias. Infinity if it rests on an uncontrolled observation.",
    ),
    measure("relative_reliability_m", "The same for the difference to a neighbour: the largest of them."),
    reference("neighbour_id", "benchmark.benchmark_id", "That neighbour.", required=False),
    _flag("meets_guideline", "Whether the difference to every neighbour is under class A's relative limit."),
    text("quality_class", "A, B, C or F.", required=True),
    text("limited_by", "What keeps it from the next better class, or comes closest in class A."),
    *_observation("limiting", "gives its worse reliability, measured against that class's limits"),
    *_observation("absolute", "gives its absolute reliability"),
    integer("flagged", "How many of the observations at the point are flagged.", required=True),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
)

result_table(
    "run_gnss_pair",
    "The relative reliability of each pair of points that a baseline joins.",
    benchmark_reference("from_id", "One point."),
    benchmark_reference("to_id", "The other."),
    measure("distance_m", "The slope distance.", required=True),
    measure(
        "relative_reliability_m",
        "The largest shift of their difference by one minimal detectable bias. Infinity if it is uncontrolled.",
    ),
    measure("guideline_m", "Class A's limit at this distance."),
    *_observation("limiting", "gives the shift"),
    PrimaryKeyConstraint("run_id", "from_id", "to_id"),
)

result_table(
    "run_gnss_residual",
    "The residual and tests of each baseline, RTK measurement and weighted campaign height.",
    text(
        "adjustment", "ellipsoidal, or normal for the second one, which holds levelled points.", required=True
    ),
    text("kind", "baseline, rtk or campaign.", required=True),
    integer(
        "observation_id",
        "The gnss_baseline_id, or the lowest gnss_height_id of the measurement's registrations.",
        required=True,
    ),
    reference("from_id", "benchmark.benchmark_id", "Where a baseline starts.", required=False),
    benchmark_reference("to_id", "Where a baseline ends, or the point of a measured height."),
    Column("date", Date, comment="The day of the measurement."),
    integer("registrations", "How many rows an RTK measurement is the mean of."),
    *tested_columns(),
    PrimaryKeyConstraint("run_id", "adjustment", "kind", "observation_id"),
)

result_table(
    "run_rtk_bias",
    "The bias of each day's RTK measurements.",
    Column("date", Date, nullable=False, comment="The day."),
    integer("measurements", "How many of the day's measurements were not rejected.", required=True),
    measure("bias_m", "Measured minus true height. NULL if all of them were rejected."),
    measure("bias_sd_m", "The standard error of bias_m."),
    PrimaryKeyConstraint("run_id", "date"),
)

result_table(
    "run_ellipsoidal_height",
    "The adjusted ellipsoidal heights, in the adjustment's frame and in each that it can be transformed to.",
    benchmark_reference(),
    text("frame", "The reference frame.", required=True),
    measure("epoch", "The frame's epoch, where it is known."),
    measure("ellipsoidal_height_m", "The height above GRS80. If it is NULL, the run's warnings say why."),
    PrimaryKeyConstraint("run_id", "benchmark_id", "frame"),
)

result_table(
    "run_gnss_levelled",
    "The levelled benchmarks of a GNSS network, and how well the height reference grid fits them.",
    benchmark_reference(),
    _flag("is_fixed", "Whether the run held its levelled height."),
    measure("levelled_height_m", "The levelled height, H.", required=True),
    measure("ellipsoidal_height_m", "The adjusted height in the grid's frame, h."),
    measure("surface_m", "The grid's value, N.", required=True),
    measure("misfit_m", "h - N - H."),
    PrimaryKeyConstraint("run_id", "benchmark_id"),
)
