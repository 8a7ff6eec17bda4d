"""The registry's reference frames, and ellipsoidal heights from one to another."""

from dataclasses import dataclass

import numpy as np

from registry.arrays import Booleans, Floats
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.geodesy.frames import FrameTransformation
from registry.geodesy.helmert import Helmert
from registry.geodesy.uplift import MM_PER_M
from registry.running.grids import load_grid
from registry.running.job import Context
from registry.wording import listing

from .points import Points

UP = 2
"""The band of a velocity grid."""
_TRANSFORMATIONS = """
SELECT * FROM core.frame_transformation WHERE core.held_at(created_revision, closed_revision, %(revision)s)
ORDER BY from_frame, to_frame
"""


@dataclass(frozen=True)
class _Step:
    transformation: FrameTransformation
    velocity_grid: str
    inverse: bool


class Frames:
    def __init__(self, context: Context, points: Points, velocity_grid: str | None) -> None:
        """``velocity_grid`` takes the place of those that the transformations name."""
        context.depends_on("frames")
        self._context, self._points = context, points
        self._steps: dict[str, dict[str, _Step]] = {}
        self._grids: dict[str, StoredGrid] = {}
        self.epochs: dict[str, float] = {}
        for row in context.read(_TRANSFORMATIONS).itertuples():
            helmert = Helmert.from_ppb_and_mas(
                (row.tx_m, row.ty_m, row.tz_m), row.scale_ppb, (row.rx_mas, row.ry_mas, row.rz_mas)
            )
            start, end, grid = row.from_frame, row.to_frame, velocity_grid or row.velocity_grid
            transformation = FrameTransformation(start, end, row.from_epoch, row.to_epoch, helmert)
            self._steps.setdefault(start, {})[end] = _Step(transformation, grid, inverse=False)
            self._steps.setdefault(end, {})[start] = _Step(transformation, grid, inverse=True)
            self.epochs |= {start: row.from_epoch, end: row.to_epoch}
        if velocity_grid is not None:
            self._grids[velocity_grid] = load_grid(context, velocity_grid, ["velocity"])

    def spelled(self, frame: str) -> str:
        return next((known for known in self._steps if known.casefold() == frame.casefold()), frame)

    def targets(self, frame: str) -> list[str]:
        """The frames that a transformation leads to from this one, going forwards."""
        return [other for other, step in self._steps.get(frame, {}).items() if not step.inverse]

    def routes(self, frame: str) -> dict[str, list[_Step]]:
        """The steps to each frame that can be reached, this one first."""
        routes: dict[str, list[_Step]] = {frame: []}
        reached = [frame]
        for here in reached:
            for there, step in self._steps.get(here, {}).items():
                if there not in routes:
                    routes[there] = [*routes[here], step]
                    reached.append(there)
        return routes

    def change_m(self, source: str, target: str, height_m: Floats, needed: Booleans | None = None) -> Floats:
        """What to add to each point's height in ``source`` to have it in ``target``.

        A ``needed`` point that cannot be transformed is an error. Without ``needed`` it is a warning, and NaN.
        """
        route = self.routes(source).get(target)
        if route is None:
            raise RegistryError(
                f"No transformation leads from {source} to {target}. Add one with registry import frames. "
                f"The frames that have one are: {listing(self._steps) or 'none'}."
            )
        points, change_m = self._points, np.zeros(len(height_m))
        # A point that has no height yet is transformed at zero: the change hardly depends on it.
        height_m = np.nan_to_num(height_m)
        for step in route:
            grid = self._velocities(step) if step.transformation.needs_velocity else None
            step_m = step.transformation.height_change_m(
                points.latitude,
                points.longitude,
                height_m + np.nan_to_num(change_m),
                points.sample(grid) if grid else None,
                inverse=step.inverse,
            )
            cause = points.why_missing(np.isnan(step_m) & (True if needed is None else needed), grid)
            if cause and needed is not None:
                raise RegistryError(f"Heights cannot be transformed from {source} to {target}. {cause}")
            if cause:
                self._context.warn(f"Some heights in {target} are NULL. {cause}")
            change_m += step_m
        return change_m

    def change_errors_m(self, source: str, target: str) -> dict[str, Floats]:
        """For each velocity grid that states errors, what ``change_m`` gains if it is one standard error too high."""
        points, errors_m = self._points, dict[str, Floats]()
        for step in self.routes(source)[target]:
            if step.transformation.needs_velocity and (grid := self._velocities(step)).sd:
                years = step.transformation.to_epoch - step.transformation.from_epoch
                rate_m = grid.sd.sample(points.latitude, points.longitude, band=UP) / MM_PER_M
                errors_m[grid.label] = (
                    errors_m.get(grid.label, 0.0) + (-years if step.inverse else years) * rate_m
                )
        return errors_m

    def velocities_of(self, frame: str) -> StoredGrid | None:
        """The velocity grid of a transformation to or from this frame, if the run has read it."""
        names = (step.velocity_grid for step in self._steps.get(frame, {}).values())
        return next((self._grids[name] for name in names if name in self._grids), None)

    def _velocities(self, step: _Step) -> StoredGrid:
        name, transformation = step.velocity_grid, step.transformation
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
