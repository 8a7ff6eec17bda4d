"""What is to happen to the heights of one layer: from which system, to which, in what unit, and by how much."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from pyproj import CRS

from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.exports.map_data.labels import Label, System, hints_at_unit, labelled, read_label, unit_in_name
from registry.exports.map_data.placeholders import Placeholders
from registry.exports.map_data.request import Outcome, Progress, Request
from registry.exports.point_conversion import convert_points
from registry.formats import feet
from registry.formats.grids.crs_codes import checked_vertical_code
from registry.geodesy.frame_names import frame_name, same_but_for_epoch
from registry.geodesy.position_shifts import WGS84, geographic, to_degrees

_ONE_FOOT = ({feet.BARE, feet.INTERNATIONAL}, {feet.BARE, feet.US_SURVEY})
_SAME_EPOCH_YEARS = 0.001
_IN_GEOJSON = ("WGS 84", "WGS 84 (CRS84)", "WGS 84 (CRS84h)")


@dataclass(eq=False)
class Task:
    """One file's conversion, which its layers share."""

    grid: StoredGrid
    request: Request
    progress: Progress
    outcome: Outcome = field(default_factory=Outcome)

    def __post_init__(self) -> None:
        grid, request = self.grid, self.request
        if grid.kind == "geoid-correction":
            raise RegistryError(f"{grid.label} is a correction to a geoid, and gives no heights by itself.")
        self.placeholders = Placeholders(request.nodata)
        self.given = read_label(request.crs, "--crs")
        old = _system(grid.from_height_system, grid.source_epsg) if grid.kind == "offset" else System()
        new = _system(grid.height_system, grid.target_epsg)
        self.start, end = (new, old) if request.inverse else (old, new)
        if request.target_crs:
            told = System.named("", checked_vertical_code(request.target_crs))
            if end and not end.is_same(told):
                raise RegistryError(f"{grid.label} leads to {end}, and --target-crs names {told}.")
            end = told
        if end is None:
            self.outcome.remark(
                warnings=[
                    f"{grid.label} does not name the height system that it leads to, so the result is labelled "
                    "with the grid's name. For an EPSG code, give --target-crs."
                ]
            )
        # What such a grid has labelled, it must know again on the way back.
        self._own_start, own_end = (System.named(f"{word} {grid.name}") for word in ("Before", "After"))
        if request.inverse:
            self._own_start, own_end = own_end, self._own_start
        self.end = end or own_end

    def check_system(self, label: Label, name: str, advice: str = "") -> None:
        grid, stated = self.grid, self.given.system or label.system
        starts = [own for own in (self.start, self._own_start) if own]
        for system in filter(None, (label.system, stated)):
            # A grid may lead from one release of a system to the next.
            if system.is_same(self.end) and not any(map(system.is_same, starts)):
                turn = "leave out" if self.request.inverse else "give"
                raise RegistryError(
                    f"{name} is already in {self.end}. To convert it back, {turn} --inverse.{advice}"
                )
        if stated is None:
            start = self.start or f"the system that {grid.label} starts from"
            self.outcome.remark([f"Data that names no height system is taken to be in {start}."])
        elif any(map(stated.is_same, starts)):
            return
        elif self.start or stated.vertical is None:
            raise RegistryError(
                f"{name} is in {stated}, but {grid.label} starts from {self.start or 'a height system'}. "
                "If the label is wrong, give the right one with --crs, as in EPSG:25832+5776."
            )
        else:
            self.outcome.remark(
                warnings=[
                    f"{grid.label} does not name the system that it starts from. It is taken to be {stated}."
                ]
            )


def _system(name: str | None, code: int | None) -> System | None:
    return System.named(name or "", code) if name or code else None


class Change:
    """``stated`` is the layer's CRS, and ``epoch`` the year that it gives its coordinates."""

    def __init__(
        self,
        task: Task,
        name: str,
        stated: str | None,
        *,
        epoch: float | None = None,
        is_geojson: bool = False,
    ) -> None:
        self.task, self.name, self._label = task, name, read_label(stated, name)
        request, given, label = task.request, task.given, self._label
        horizontal, self._frame = given.horizontal or label.horizontal, request.gnss_frame
        self._is_any_frame = (
            is_geojson and not given.horizontal and (horizontal is None or horizontal.name in _IN_GEOJSON)
        )
        if self._is_any_frame:
            horizontal = CRS.from_epsg(WGS84)
            # Programs write any modern frame's degrees to GeoJSON as they are.
            if self._frame is None and task.grid.kind != "offset":
                self._frame = task.grid.frame or task.grid.registry.name
                words = f"GeoJSON's WGS 84 is taken to be the grid's frame, {self._frame}. If not, give --gnss-frame."
                task.outcome.remark(warnings=[words])
        if horizontal is None:
            raise RegistryError(f"{name} has no CRS. Name it with --crs, as in EPSG:25832.")
        if (
            given.horizontal
            and label.horizontal
            and not label.horizontal.equals(horizontal, ignore_axis_order=True)
        ):
            task.outcome.remark(
                warnings=[f"{name} is labelled {label.horizontal.name}, which --crs overrules."]
            )
        self._horizontal, self._wkt = horizontal, horizontal.to_wkt()
        self._epoch = epoch if request.gnss_epoch is None else request.gnss_epoch
        if epoch and self._epoch and abs(epoch - self._epoch) > _SAME_EPOCH_YEARS and not given.horizontal:
            raise RegistryError(
                f"{name} has coordinates of the epoch {epoch:g}, and --gnss-epoch says {self._epoch:g}. "
                "If the label is wrong, give --crs too."
            )

    def check_z(self, unit: str | None = None) -> str:
        """The unit of the Z or the cells, which must be in the grid's system. ``unit`` is stated beside the CRS."""
        self.task.check_system(self._label, self.name)
        return self._unit(self.name, self.task.given.unit or self._label.unit, unit)

    def check_attribute(self, field: str, own: Label | None) -> str:
        """The same for an attribute. Without a label of its own it has the layer's, which ``--crs`` overrules."""
        name, given, named = f"{self.name}, attribute {field},", self.task.given, unit_in_name(field)
        if own:
            self.task.check_system(own, name)
            return self._unit(name, own.unit, named)
        advice = " If the CRS is not true of this attribute, give its own with --crs, as in EPSG:25832+5776."
        self.task.check_system(given if given.system else self._label, name, advice)
        inherited = given.unit or self._label.unit
        if named is None and hints_at_unit(field) and not self.task.request.unit:
            raise RegistryError(f"{name} has a name that may speak of a unit. Give --unit.")
        return self._unit(name, inherited if not named or {named, inherited} in _ONE_FOOT else None, named)

    def _unit(self, name: str, *stated: str | None) -> str:
        unit = None
        for other in (*stated, self.task.request.unit):
            if unit and other and unit != other and {unit, other} not in _ONE_FOOT:
                raise RegistryError(f"The heights of {name} are said to be both in {unit} and in {other}.")
            unit = feet.agreed_unit(unit, other, name)
        if unit == feet.BARE or (unit is None and "foot" in self._horizontal.axis_info[0].unit_name.lower()):
            why = (
                "has heights in feet, and does not say which"
                if unit
                else "is in feet, and its heights state no unit"
            )
            raise RegistryError(f"{name} {why}. Give --unit {feet.US_SURVEY}, {feet.INTERNATIONAL} or m.")
        if unit is None:
            self.task.outcome.remark(["Heights that state no unit are taken to be in metres."])
        return unit or "m"

    def new_label(self, unit: str) -> CRS:
        end, frame, outcome = self.task.end, self.task.request.gnss_frame, self.task.outcome
        datum = geographic(self._horizontal).name
        if end.vertical is None and frame and not self._is_any_frame and not same_but_for_epoch(frame, datum):
            outcome.remark(
                warnings=[
                    f"The ellipsoidal heights are in {frame_name(frame)} and the positions in {datum}. "
                    "No CRS can say that, so the label leaves the heights out."
                ]
            )
            crs, name = self._horizontal, self._horizontal.name
        else:
            crs = labelled(self._horizontal, end, unit)
            name = crs.name + f" + {end}" * (end.vertical is None)
        outcome.crs = list(dict.fromkeys([*outcome.crs, name]))
        return crs

    def degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return to_degrees(y, x, self._wkt)

    def at(self, x: Floats, y: Floats, height_m: Floats | float = 0.0) -> Floats:
        """What to add to a height, in metres. NaN outside the grid."""
        request = self.task.request
        try:
            done = convert_points(
                self.task.grid,
                y,
                x,
                height_m,
                crs=self._wkt,
                frame=self._frame,
                epoch=self._epoch,
                inverse=request.inverse,
                lookup=request.lookup,
                with_sd=False,
            )
        except RegistryError as error:
            raise RegistryError(f"{self.name}: {error}") from None
        self.task.outcome.remark(done.notes, done.warnings)
        return done.height_m - height_m

    def count(self, change_m: Floats, place: Callable[[int], str], *, can_be_empty: bool = True) -> None:
        """Take note of the changes to some heights. One that is NaN is refused, unless it may be left empty."""
        grid, outcome = self.task.grid, self.task.outcome
        outside = np.flatnonzero(np.isnan(change_m))
        if outside.size and not (self.task.request.allow_outside and can_be_empty):
            advice = (
                "--allow-outside leaves such heights empty"
                if can_be_empty
                else "GeoJSON cannot leave a Z empty"
            )
            raise RegistryError(
                f"{place(outside[0])} is outside the valid area of {grid.label} ({grid.extent}). "
                f"Check the CRS, or clip the data. {advice}."
            )
        outcome.outside += outside.size
        outcome.converted += change_m.size - outside.size
        if outside.size < change_m.size:
            ends = [np.fmin.reduce(change_m), np.fmax.reduce(change_m)]
            ends += [outcome.least_change_m, outcome.greatest_change_m]
            known = [float(end) for end in ends if end is not None]
            outcome.least_change_m, outcome.greatest_change_m = min(known), max(known)
