"""Converting arrays of points with a grid, from the CRS and the frame that they are in."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.formats.grids.contents import TAKING_GNSS, Kind
from registry.geodesy import position_shifts
from registry.geodesy.frame_changes import FrameChange, exact_change, why_no_change
from registry.geodesy.frame_names import frame_name, is_etrs89, same_but_for_epoch, split_epoch
from registry.geodesy.position_shifts import Shift, geographic, named_steps
from registry.geodesy.position_system import ETRS89
from registry.surfaces.grid import Lookup

if TYPE_CHECKING:
    from pyproj import CRS

CONVERTING: tuple[Kind, ...] = (*TAKING_GNSS, "offset")
RESULTS = ("height_m", "surface_m", "surface_sd_m", "frame_shift_m")
"""The arrays of ``Converted``."""
_SAME_EPOCH_YEARS = 0.1
_YEARS = (1800, 2200)


@dataclass(frozen=True)
class Converted:
    """NaN outside the grid's valid area."""

    height_m: Floats
    surface_m: Floats
    surface_sd_m: Floats
    """With the stated accuracy of a change of frame. NaN if the grid has none."""
    frame_shift_m: Floats | None
    """What brings the ellipsoidal heights to the grid's frame, if they are in another."""
    notes: list[str]
    """What was assumed and what was transformed. Show them with the result."""
    warnings: list[str]
    """What may make the heights wrong."""


@dataclass
class _Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def convert_points(
    grid: StoredGrid,
    north: ArrayLike,
    east: ArrayLike,
    height_m: ArrayLike,
    *,
    crs: "CRS | str | int | None" = None,
    frame: str | None = None,
    epoch: ArrayLike | None = None,
    inverse: bool = False,
    lookup: Lookup = "bilinear",
    geoid_m: ArrayLike | None = None,
    with_sd: bool = True,
) -> Converted:
    """H = h - value for a surface, and new = old + value for an offset. ``inverse`` goes back.

    ``north`` and ``east`` are in ``crs`` and its unit, or else degrees. ``frame`` is that of the ellipsoidal heights,
    by name or EPSG code, and ``epoch`` is their year. Either of ``crs`` and ``frame`` stands for the other. With
    neither, the points are taken to be in the grid's. Raises ``RegistryError`` where they cannot be brought there.
    """
    if grid.kind not in CONVERTING:
        raise RegistryError(f"The grid {grid.label} is of the kind {grid.kind}, which converts no heights.")
    if grid.kind == "geoid-correction" and geoid_m is None:
        raise RegistryError(f"{grid.label} is a correction to a geoid, so the points need geoid_m.")
    try:
        latitude, longitude, given_m = np.broadcast_arrays(
            *(np.asarray(a, float) for a in (north, east, height_m))
        )
    except (TypeError, ValueError):
        raise RegistryError("The positions and heights must be numbers, and as many of each.") from None
    said, years = _Remarks(), _epochs(frame, epoch, given_m.shape)
    to_frame = _frame_change(grid, crs, frame, said) if grid.kind in TAKING_GNSS else None
    to_nodes = _position_shift(grid, crs, frame, said, is_told=to_frame is not None)
    if grid.kind in TAKING_GNSS:
        _check_epochs(grid, to_frame, years, said)
    if crs is not None:
        latitude, longitude = position_shifts.to_degrees(latitude, longitude, crs)
    at = to_nodes.positions(latitude, longitude, epoch=years) if to_nodes else (latitude, longitude)
    value_m = grid.sample(at[0], at[1], lookup)
    sd_m = grid.sd.sample(*at) if grid.sd and with_sd else np.broadcast_to(np.nan, value_m.shape)
    change_m = value_m if grid.kind == "offset" else -value_m
    if grid.kind == "geoid-correction":
        change_m = change_m - np.asarray(geoid_m, float)
    shift_m = None
    if to_frame:
        # The shift hardly depends on the height, so the one in the grid's frame will do for the way back.
        near_m = np.nan_to_num(given_m - change_m if inverse else given_m)
        shift_m = to_frame.apply(latitude, longitude, near_m, years)[2] - near_m
        change_m, sd_m = change_m + shift_m, np.hypot(sd_m, to_frame.accuracy_m)
    if grid.kind == "geoid":
        said.warnings.append(f"{grid.label} is a geoid that is fitted to no height system.")
    converted_m = given_m - change_m if inverse else given_m + change_m
    return Converted(converted_m, value_m, sd_m, shift_m, said.notes, said.warnings)


def _epochs(frame: str | None, epoch: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    """Of each point, NaN where it has none. A frame may carry it, as ITRF2014@2020.5 does."""
    of_frame = split_epoch(frame)[1] if frame else None
    if epoch is None:
        return None if of_frame is None else np.broadcast_to(of_frame, shape)
    years = np.broadcast_to(np.asarray(epoch, float), shape)
    if len(wrong := years[(years < _YEARS[0]) | (years > _YEARS[1])]):
        raise RegistryError(f"The epoch {wrong[0]:g} is not a year.")
    if of_frame is None:
        return years
    if len(other := years[np.abs(years - of_frame) > 0.001]):
        raise RegistryError(f"The points have two epochs: that of {frame}, and {other[0]:g}.")
    return np.broadcast_to(of_frame, shape)


def _frame_change(
    grid: StoredGrid, crs: "CRS | str | int | None", frame: str | None, said: _Remarks
) -> FrameChange | None:
    if frame:
        own = frame_name(frame)
    elif crs is None:
        (said.warnings if grid.is_in_other_frame else said.notes).append(
            f"{grid.label} takes ellipsoidal heights in {grid.frame}, and the points are taken to be in it, "
            "as they state no frame."
            if grid.frame
            else f"Neither {grid.label} nor the points state a frame, so they are taken to have the same."
        )
        return None
    elif not (own := position_shifts.frame_of_heights(crs) or ""):
        said.warnings.append(only_placed_by(crs, grid.frame or grid.registry.name))
        return None
    advice = "" if frame else " If only their positions are, name the frame of the heights with --gnss-frame."
    if grid.frame is None:
        assumed = f"{grid.label} states no frame, so it is taken to be made for {grid.registry.name}"
        if not same_but_for_epoch(own, grid.registry.name):
            raise RegistryError(
                f"{assumed}, and the points are in {own}.{advice} If the grid is made for {own}, import it with "
                "--gnss-frame."
            )
        said.notes.append(f"{assumed}.")
        return None
    if same_but_for_epoch(own, grid.frame):
        return None
    middle = np.array([[(grid.south + grid.north) / 2], [(grid.west + grid.east) / 2]])
    change = exact_change(own, grid.frame, middle[0], middle[1])
    if change is None:
        # A map of one country is used in the next, whatever the two call their ETRS89.
        if crs and not frame and not position_shifts.is_3d(crs) and is_etrs89(own) and is_etrs89(grid.frame):
            said.warnings.append(only_placed_by(crs, grid.frame))
            return None
        raise RegistryError(
            f"{grid.label} is made for the frame {grid.frame}, and the points are in {own}.{advice} "
            f"{why_no_change(own, grid.frame)}"
        )
    accuracy = f", which is good to {1000 * change.accuracy_m:g} mm" * (change.accuracy_m > 0)
    said.notes.append(
        f"The ellipsoidal heights are transformed between {own} and {grid.frame}, "
        f"by EPSG's “{named_steps(change.description) or 'no change'}”{accuracy}."
    )
    return change


def only_placed_by(crs: "CRS | str | int", frame: str) -> str:
    return (
        f"The positions are in {geographic(crs).name}, which does not tell the frame of the ellipsoidal heights. "
        f"These are taken to be in {frame}. --gnss-frame names their frame."
    )


def _position_shift(
    grid: StoredGrid, crs: "CRS | str | int | None", frame: str | None, said: _Remarks, *, is_told: bool
) -> Shift | None:
    source: CRS | None
    if crs is not None:
        source = geographic(crs)
    elif frame is not None:
        source = geographic(ETRS89.epsg) if is_etrs89(frame) else position_shifts.frame_crs(frame)
    else:
        expected = (grid.registry.name, grid.frame or grid.registry.name)
        if grid.geographic_epsg and not any(same_but_for_epoch(grid.crs.name, name) for name in expected):
            said.warnings.append(
                f"{grid.label} has its nodes in {grid.crs.name}, and the points are taken to be in it, "
                "as they state no CRS."
            )
        return None
    if source is None:
        if not (grid.frame and same_but_for_epoch(str(frame), grid.frame)):
            said.warnings.append(
                f"EPSG has no frame {frame}, so the positions are taken to be in {grid.crs.name}."
            )
        return None
    try:
        shift = position_shifts.position_shift(source, grid.crs, grid.area)
    except RegistryError as error:
        assumed = "" if grid.geographic_epsg else " It is taken to be in that, as import grid got no --crs."
        raise RegistryError(
            f"The points cannot be placed in {grid.label} ({grid.extent}). {error}{assumed}"
        ) from None
    if shift and not is_told:
        said.notes.append(f"The positions are brought from {source.name} to {grid.crs.name} by {shift.name}.")
    return shift


def _check_epochs(grid: StoredGrid, change: FrameChange | None, years: Floats | None, said: _Remarks) -> None:
    if change and change.needs_epoch and (years is None or np.isnan(years).any()):
        raise RegistryError(
            f"{grid.label} is made for the frame {grid.frame}, and the way there from {change.source} changes with "
            "time. Give the epoch of the coordinates: --gnss-epoch YEAR, or a column gnss_epoch."
        )
    wanted = grid.gnss_epoch or split_epoch(grid.frame or "")[1]
    if wanted and years is not None and (np.abs(years - wanted) > _SAME_EPOCH_YEARS).any():
        said.warnings.append(
            f"{grid.label} takes ellipsoidal heights of the epoch {wanted:g}. The motion of the land between that "
            "and the points' epoch is left in the heights."
        )
    elif change and change.needs_epoch and not wanted:
        said.notes.append("They stay at their own epoch: no motion of the land is applied.")
