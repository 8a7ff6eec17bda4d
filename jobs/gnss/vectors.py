"""From stored vectors to the height differences that are adjusted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from registry.adjustment.graph import carried_heights
from registry.adjustment.vector_positions import GROSS_RESIDUAL_M, height_differences_m, place, shape_of
from registry.arrays import Booleans, Floats, Integers
from registry.errors import RegistryError
from registry.geodesy.geocentric import local_to_geocentric, to_geodetic, vertical_sd_m
from registry.geodesy.gravity import SEMI_MAJOR_AXIS_M
from registry.geodesy.rtk import COVARIANCE_ELEMENTS, covariance_matrices
from registry.running.job import Context
from registry.wording import listing

from .frames import Frames
from .old_datums import check_vector_frame, shift_to_gnss
from .points import Points

_COMPONENTS = ["dx_m", "dy_m", "dz_m"]
_NOTICEABLE_M = 0.001
_BETWEEN_FRAMES_M = 2.0
"""How far a position in a frame that is fixed to a plate may be from the same in a global one."""


@dataclass(frozen=True)
class Vectors:
    points: Points
    """Those that vectors join have the positions that the vectors give them."""
    is_vector: Booleans
    """Which of the baselines are."""
    xyz_m: Floats
    accuracy_m: Floats
    """Of each point, as in ``Placing``."""
    datum_accuracy_m: float
    """Of the way from an old datum, which all points share."""


def placed_by_vectors(
    context: Context, points: Points, baselines: pd.DataFrame, heights: pd.DataFrame
) -> Vectors:
    is_vector = baselines["dx_m"].notna().to_numpy()
    start, end = points.numbers(baselines["from_id"]), points.numbers(baselines["to_id"])
    vector_m = baselines[_COMPONENTS].to_numpy(float)[is_vector]
    shape = shape_of(len(points), start[is_vector], end[is_vector], vector_m)
    is_joined = np.isin(np.arange(len(points)), [start[is_vector], end[is_vector]])
    known_m, dh_m = np.full(len(points), np.nan), baselines["dh_m"].to_numpy(float, copy=True)
    known_m[points.numbers(heights["benchmark_id"])] = heights["ellipsoidal_height_m"]
    shift = shift_to_gnss(context, points)
    known = (*shift.positions(points.latitude, points.longitude), points.position_accuracy_m)

    # The heights that place a part may reach it only along baselines, which need a first reduction.
    placing = place(shape, *known, known_m)
    if (unplaced := is_joined & np.isnan(placing.xyz_m[:, 0])).any():
        raise RegistryError(
            f"A vector needs a position to find the vertical, and none of these points has one: "
            f"{points.names(unplaced)}. Import it with the benchmarks, for one or more that the vectors join."
        )
    if not np.isin(shape.part[is_joined], shape.part[~np.isnan(known_m)]).all():
        dh_m[is_vector] = height_differences_m(placing.xyz_m[start[is_vector]], vector_m)
        carried_m = carried_heights(known_m, start, end, dh_m)
        placing = place(shape, *known, carried_m)

    if shape.is_gross.any():
        context.warn(
            f"These vectors miss the others by more than {GROSS_RESIDUAL_M:g} m, and only their heights are tested: "
            f"gnss-baseline {listing(baselines['gnss_baseline_id'][is_vector][shape.is_gross])}. "
            "Is a name wrong, or a fix?"
        )
    if placing.is_stray.any():
        context.warn(
            f"The positions of {points.names(placing.is_stray)} are far from where the vectors put them, and are "
            "not used. Is a position wrong, or the name of a vector's end?"
        )
    latitude, longitude = shift.positions(*to_geodetic(placing.xyz_m)[:2], inverse=True)
    placed = replace(
        points,
        latitude=np.where(is_joined, latitude, points.latitude),
        longitude=np.where(is_joined, longitude, points.longitude),
        position_accuracy_m=np.where(is_joined, placing.accuracy_m, points.position_accuracy_m),
    )
    return Vectors(placed, is_vector, placing.xyz_m, placing.accuracy_m, shift.accuracy_m)


def reduce_vectors(
    context: Context, vectors: Vectors, frames: Frames, baselines: pd.DataFrame, frame: str | None
) -> Floats:
    """Fill in ``dh_m`` and ``sd_m``, each in its row's own frame, or else in ``frame``.

    Returns two rows: what each baseline gains if the positions lie one standard error further north, and east.
    """
    points, rows = vectors.points, baselines[vectors.is_vector]
    start, end = points.numbers(rows["from_id"]), points.numbers(rows["to_id"])
    start_m = vectors.xyz_m[start]
    doubt_m = np.hypot(np.nan_to_num(vectors.accuracy_m[start]), vectors.datum_accuracy_m)
    own = np.array([stated if isinstance(stated, str) else frame or "" for stated in rows["frame"]])
    for stated in sorted({*own.tolist()}):
        check_vector_frame(stated or frames.of_positions)
        if not stated:
            continue
        moved_m = frames.positions_in(frames.spelled(stated), start_m[own == stated])
        if moved_m is None:
            doubt_m[own == stated] = np.hypot(doubt_m[own == stated], _BETWEEN_FRAMES_M)
        else:
            start_m[own == stated] = moved_m

    vector_m = rows[_COMPONENTS].to_numpy(float)
    dh_m = baselines.loc[vectors.is_vector, "dh_m"] = height_differences_m(start_m, vector_m)
    covariance_m2 = covariance_matrices(
        rows[[f"cov_{axes}_m2" for axes in COVARIANCE_ELEMENTS]].to_numpy(float)
    )
    propagated_m = vertical_sd_m(points.latitude[end], points.longitude[end], covariance_m2)
    baselines.loc[vectors.is_vector, "sd_m"] = np.where(np.isnan(propagated_m), rows["sd_m"], propagated_m)

    tilts_m = np.zeros((2, len(baselines)))
    for tilt_m, direction in zip(tilts_m, np.eye(3), strict=False):
        shift_m = (
            local_to_geocentric(points.latitude[start], points.longitude[start], direction) * doubt_m[:, None]
        )
        tilt_m[vectors.is_vector] = height_differences_m(start_m + shift_m, vector_m) - dh_m
    _warn_of_tilt(context, vectors, rows["distance_m"].to_numpy(), start, doubt_m)
    return tilts_m


def _warn_of_tilt(
    context: Context,
    vectors: Vectors,
    distance_m: Floats,
    start: Integers,
    doubt_m: Floats,
) -> None:
    if (is_unknown := np.isnan(vectors.accuracy_m[start])).any():
        context.warn(
            f"The vectors from {vectors.points.names(start[is_unknown])} are placed by one position, which states no "
            "accuracy and is taken as exact. Each metre that it is off moves a height by 1.6 mm for each 10 km. "
            "Import its position_accuracy_m, or more positions."
        )
    if (doubt_m * distance_m).max() / SEMI_MAJOR_AXIS_M > _NOTICEABLE_M:
        context.warn(
            f"The vectors are placed only to {doubt_m.max():.1f} m in their frame, which may tilt the heights by "
            f"{doubt_m.max() / SEMI_MAJOR_AXIS_M * 1e7:.1f} mm in 10 km. That is in their standard errors. "
            + (
                "One good position, imported with its position_accuracy_m, places all that the vectors join."
                if 2 * np.nan_to_num(vectors.accuracy_m[start]).max() > doubt_m.max()
                else "PROJ knows no better way to that frame from the registry's CRS."
            )
        )
