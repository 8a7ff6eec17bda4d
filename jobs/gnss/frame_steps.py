"""The steps of a way from one frame to another: the registry's own transformations, PROJ's, and changes of epoch."""

from dataclasses import dataclass

from registry.arrays import Floats
from registry.geodesy.frame_changes import FrameChange, is_global
from registry.geodesy.frame_names import with_epoch
from registry.geodesy.frames import FrameTransformation
from registry.geodesy.geocentric import to_geocentric, to_geodetic
from registry.geodesy.helmert import Helmert

SAME_EPOCH_YEARS = 0.1
"""Land that rises 10 mm a year rises 1 mm in this time."""
_NO_CHANGE = Helmert((0.0, 0.0, 0.0), 0.0, (0.0, 0.0, 0.0))


@dataclass(frozen=True)
class OwnStep:
    transformation: FrameTransformation
    velocity_grid: str | None
    inverse: bool = False

    def moved(self, xyz_m: Floats) -> Floats:
        """A position, without the few centimetres that its velocity adds."""
        helmert = self.transformation.helmert
        return helmert.inverse(xyz_m) if self.inverse else helmert.forward(xyz_m)


@dataclass(frozen=True)
class ProjStep:
    change: FrameChange
    epoch: float | None

    def moved(self, xyz_m: Floats) -> Floats:
        return to_geocentric(*self.change.apply(*to_geodetic(xyz_m), self.epoch))


Step = OwnStep | ProjStep


def through_time(change: FrameChange, start: float, end: float, velocity_grid: str | None) -> list[Step]:
    """Velocities are those within a plate, so the epoch changes in the frame that is fixed to one."""
    is_first = bool(change.pipeline) and is_global(change.target) and not is_global(change.source)
    frame = change.source if is_first else change.target
    motion = FrameTransformation(with_epoch(frame, start), with_epoch(frame, end), start, end, _NO_CHANGE)
    step = OwnStep(motion, velocity_grid)
    return [step, ProjStep(change, end)] if is_first else [ProjStep(change, start), step]
