"""The registry's reference frames, and ellipsoidal heights from one to another."""

from dataclasses import asdict
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from registry.arrays import Booleans, Floats
from registry.db.crs import registry_crs
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.geodesy.frame_changes import FrameChange, exact_change, is_global, why_no_change
from registry.geodesy.frame_names import frame_key, frame_name, same_but_for_epoch, split_epoch, with_epoch
from registry.geodesy.frames import FrameTransformation
from registry.geodesy.helmert import Helmert
from registry.geodesy.uplift import MM_PER_M
from registry.running.grids import load_grid
from registry.running.job import Context
from registry.wording import listing

from .frame_steps import SAME_EPOCH_YEARS, OwnStep, ProjStep, Step, through_time
from .old_datums import check_ellipsoid, shift_to_gnss
from .points import Points

UP = 2
"""The band of a velocity grid."""
Errors: TypeAlias = dict[str | tuple[str, ...], Floats]
"""What each source's standard error does to each point. A velocity grid goes by its label, any other by a tuple."""
_TRANSFORMATIONS = """
SELECT * FROM core.frame_transformation WHERE core.held_at(created_revision, closed_revision, %(revision)s)
ORDER BY from_frame, to_frame
"""


class Frames:
    def __init__(
        self, context: Context, points: Points, velocity_grid: str | None, *, with_proj: bool
    ) -> None:
        """``velocity_grid`` takes the place of those that the transformations name.

        Without ``with_proj``, as in release 0001, a frame is only a name, and has no code or epoch in it.
        """
        context.depends_on("frames")
        self._context, self._points = context, points
        self._steps: dict[str, dict[str, OwnStep]] = {}
        self._grids: dict[str, StoredGrid] = {}
        self._epochs: dict[str, float] = {}
        self._velocity_grid, self._with_proj = velocity_grid, with_proj
        self._spellings: dict[str, str] = {}
        self._system = registry_crs(context.connection)
        self.of_positions = self._system.name
        self.used: list[str] = []
        """The names of PROJ's transformations that have changed heights."""
        for row in context.read(_TRANSFORMATIONS).itertuples():
            helmert = Helmert.from_ppb_and_mas(
                (row.tx_m, row.ty_m, row.tz_m), row.scale_ppb, (row.rx_mas, row.ry_mas, row.rz_mas)
            )
            start, end, grid = row.from_frame, row.to_frame, velocity_grid or row.velocity_grid
            transformation = FrameTransformation(start, end, row.from_epoch, row.to_epoch, helmert)
            self._steps.setdefault(start, {})[end] = OwnStep(transformation, grid, inverse=False)
            self._steps.setdefault(end, {})[start] = OwnStep(transformation, grid, inverse=True)
            self._epochs |= {start: row.from_epoch, end: row.to_epoch}
        if velocity_grid is not None:
            self._grids[velocity_grid] = load_grid(context, velocity_grid, ["velocity"])

    @cached_property
    def _positions(self) -> tuple[Floats, Floats]:
        """Centred on the Earth."""
        points = self._points
        return shift_to_gnss(self._context, points).positions(points.latitude, points.longitude)

    def spelled(self, frame: str) -> str:
        """One name for all ways to write a frame."""
        registered = next((known for known in self._steps if known.casefold() == frame.casefold()), None)
        if registered or not self._with_proj:
            return registered or frame
        for known in self._steps:
            if frame_key(frame) in (frame_key(known), frame_key(with_epoch(known, self._epochs[known]))):
                return known
        name, epoch = split_epoch(frame_name(frame))
        return with_epoch(self._spellings.setdefault(frame_key(name), name), epoch)

    def is_registered(self, frame: str) -> bool:
        return frame in self._steps

    def epoch_of(self, frame: str | None) -> float | None:
        return self._epochs.get(frame or "", split_epoch(frame or "")[1] if self._with_proj else None)

    def datum_of(self, frame: str | None) -> str | None:
        """The frame without the epoch, which a height system has beside its datum."""
        return split_epoch(frame)[0] if frame and self._with_proj and not self.is_registered(frame) else frame

    def targets(self, frame: str) -> list[str]:
        """The frames that heights in this one are usually brought to."""
        onward = [other for other, step in self._steps.get(frame, {}).items() if not step.inverse]
        is_foreign = self._with_proj and not same_but_for_epoch(frame, self.of_positions)
        if not onward and is_foreign and (is_global(frame) or self._change(frame, self.of_positions)):
            return ["ETRF2000" if self.of_positions == "ETRS89" else self.of_positions]
        return onward

    def routes(self, frame: str) -> dict[str, list[OwnStep]]:
        """The steps to each frame that the registry's own transformations reach, this one first."""
        routes: dict[str, list[OwnStep]] = {frame: []}
        reached = [frame]
        for here in reached:
            for there, step in self._steps.get(here, {}).items():
                if there not in routes:
                    routes[there] = [*routes[here], step]
                    reached.append(there)
        return routes

    def _change(self, source: str, target: str) -> FrameChange | None:
        """It is pinned, since a later PROJ may know other parameters."""

        def find() -> dict[str, Any] | None:
            change = exact_change(source, target, self._points.latitude, self._points.longitude)
            return asdict(change) if change else None

        names = [split_epoch(frame)[0] for frame in (source, target)]
        if same_but_for_epoch(*names):
            return FrameChange(names[0], names[1], "no change", "")
        found = self._context.pin(f"frames:{names[0]} to {names[1]}", find)
        return FrameChange(**found) if found else None

    def bridge(self, source: str, target: str) -> tuple[str, FrameChange, str] | None:
        """Where the way leaves the frames that are joined to ``source``, how, and where it meets ``target``'s."""
        onward, back = self.routes(source), self.routes(target)
        if target in onward or not self._with_proj:
            return None
        for start, end in sorted(
            product(onward, back), key=lambda ends: len(onward[ends[0]]) + len(back[ends[1]])
        ):
            if change := self._change(start, end):
                return start, change, end
        return None

    def _route(self, source: str, target: str) -> list[Step]:
        if (own := self.routes(source).get(target)) is not None:
            return [*own]
        if not (bridge := self.bridge(source, target)):
            raise RegistryError(
                f"No transformation leads from {source} to {target}. {why_no_change(source, target)} "
                f"To add one, use registry import frames. "
                f"The frames that have one are: {listing(self._steps) or 'none'}."
            )
        start, change, end = bridge
        epoch, wanted = self.epoch_of(start), self.epoch_of(end)
        if epoch is None and (change.needs_epoch or (wanted is not None and split_epoch(end)[1])):
            raise RegistryError(
                f"Heights in {start} state no epoch, and cannot be brought to {end} without it. Import them with "
                f"--frame {start}@YEAR or {start}@date, or give it with registry amend and --set frame={start}@YEAR."
            )
        steps: list[Step] = [ProjStep(change, epoch)]
        if epoch and wanted and abs(epoch - wanted) > (0 if self._velocity_grid else SAME_EPOCH_YEARS):
            steps = through_time(change, epoch, wanted, self._velocity_grid)
        return [*self.routes(source)[start], *steps, *self.routes(end)[target]]

    def positions_in(self, frame: str, xyz_m: Floats) -> Floats | None:
        """Positions of the registry in another frame. None if no way is known, and one of the two is global.

        Any realisation of ETRS89 will do for a position. A frame that nobody knows is taken to be the registry's.
        Those of an old datum must have been brought to WGS 84, which is global.
        """
        if not self._system.is_geocentric:
            return None
        for name in (self.of_positions, *["ETRF2000"] * (self.of_positions == "ETRS89")):
            try:
                route = self._route(with_epoch(name, self.epoch_of(frame)), frame)
            except RegistryError:
                continue
            for step in route:
                xyz_m = step.moved(xyz_m)
            return xyz_m
        return None if is_global(frame) or is_global(self.of_positions) else xyz_m

    def change_m(self, source: str, target: str, height_m: Floats, needed: Booleans | None = None) -> Floats:
        """What to add to each point's height in ``source`` to have it in ``target``.

        A ``needed`` point that cannot be transformed is an error. Without ``needed`` it is a warning, and NaN.
        """
        points, change_m = self._points, np.zeros(len(height_m))
        # A point that has no height yet is transformed at zero: the change hardly depends on it.
        height_m = np.nan_to_num(height_m)
        for step in self._route(source, target):
            place, grid = (*self._positions, height_m + np.nan_to_num(change_m)), None
            if isinstance(step, ProjStep):
                step_m = step.change.apply(*place, step.epoch)[2] - place[2]
                if step.change.pipeline and step.change.description not in self.used:
                    self.used.append(step.change.description)
            else:
                if self._with_proj:
                    check_ellipsoid(step.transformation.from_frame)
                    check_ellipsoid(step.transformation.to_frame)
                grid = self._velocities(step) if step.transformation.needs_velocity else None
                velocity = points.sample(grid) if grid else None
                step_m = step.transformation.height_change_m(*place, velocity, inverse=step.inverse)
            cause = points.why_missing(np.isnan(step_m) & (True if needed is None else needed), grid)
            if cause and needed is not None:
                raise RegistryError(f"Heights cannot be transformed from {source} to {target}. {cause}")
            if cause:
                self._context.warn(f"Some heights in {target} are NULL. {cause}")
            change_m += step_m
        return change_m

    def change_errors_m(self, source: str, target: str) -> Errors:
        """What ``change_m`` gains if a velocity grid or one of PROJ's transformations is a standard error too high."""
        points, errors_m = self._points, Errors()
        for step in self._route(source, target):
            if isinstance(step, ProjStep):
                start, end = frame_key(step.change.source), frame_key(step.change.target)
                signed_m = step.change.accuracy_m * (1 if start < end else -1)
                errors_m[min(start, end), max(start, end)] = np.full(len(points), signed_m)
            elif step.transformation.needs_velocity and (grid := self._velocities(step)).sd:
                years = step.transformation.to_epoch - step.transformation.from_epoch
                rate_m = grid.sd.sample(points.latitude, points.longitude, band=UP) / MM_PER_M
                errors_m[grid.label] = (
                    errors_m.get(grid.label, 0.0) + (-years if step.inverse else years) * rate_m
                )
        return errors_m

    def velocities_of(self, frame: str) -> StoredGrid | None:
        """The velocity grid of a transformation to or from this frame, if the run has read it."""
        names = [step.velocity_grid for step in self._steps.get(frame, {}).values()]
        if not names and self.epoch_of(frame) is not None:
            names = [self._velocity_grid]
        return next((self._grids[name] for name in names if name and name in self._grids), None)

    def _velocities(self, step: OwnStep) -> StoredGrid:
        name, transformation = step.velocity_grid, step.transformation
        if name is None:
            raise RegistryError(
                f"Heights in {transformation.from_frame} must be brought to the epoch {transformation.to_epoch:g}. "
                "Name a velocity grid with --velocity. Where the land is stable, name the frame without an epoch."
            )
        if name not in self._grids:
            self._context.depends_on(f"grid:{name}")
            try:
                self._grids[name] = load_grid(self._context, name, ["velocity"])
            except RegistryError as error:
                raise RegistryError(
                    f"{transformation.from_frame} and {transformation.to_frame} differ in epoch, so the velocity "
                    f"grid {name} is needed between them, or another named with --velocity. {error}"
                ) from None
        return self._grids[name]
