"""From one reference frame to another: a change of epoch by velocities, then a Helmert transformation."""

from dataclasses import dataclass

import numpy as np

from registry.arrays import Floats
from registry.geodesy.frame_names import is_etrs89, same_frame
from registry.geodesy.geocentric import local_to_geocentric, to_geocentric, to_geodetic
from registry.geodesy.helmert import Helmert

__all__ = ["FrameTransformation", "is_etrs89", "same_frame"]

_M_PER_MM = 0.001


@dataclass(frozen=True)
class FrameTransformation:
    """X_to = Helmert(X_from + (to_epoch - from_epoch) × velocity).

    Velocities are rows of north, east and up in mm/yr, taken at the points. They may be None where the two
    epochs are the same.
    """

    from_frame: str
    to_frame: str
    from_epoch: float
    to_epoch: float
    helmert: Helmert

    @property
    def needs_velocity(self) -> bool:
        return self.from_epoch != self.to_epoch

    def forward(self, xyz_m: Floats, velocity_mm_yr: Floats | None) -> Floats:
        return self.helmert.forward(xyz_m + self._motion_m(xyz_m, velocity_mm_yr))

    def inverse(self, xyz_m: Floats, velocity_mm_yr: Floats | None) -> Floats:
        moved_m = self.helmert.inverse(xyz_m)
        return moved_m - self._motion_m(moved_m, velocity_mm_yr)

    def height_change_m(
        self,
        latitude: Floats,
        longitude: Floats,
        ellipsoidal_height_m: Floats,
        velocity_mm_yr: Floats | None,
        *,
        inverse: bool = False,
    ) -> Floats:
        """What to add to an ellipsoidal height in ``from_frame`` to have it in ``to_frame``, or back.

        The change varies slowly with place, so the position may be in either frame.
        """
        step = self.inverse if inverse else self.forward
        xyz_m = step(to_geocentric(latitude, longitude, ellipsoidal_height_m), velocity_mm_yr)
        return to_geodetic(xyz_m)[2] - ellipsoidal_height_m

    def _motion_m(self, xyz_m: Floats, velocity_mm_yr: Floats | None) -> Floats:
        if not self.needs_velocity:
            return np.zeros_like(xyz_m)
        if velocity_mm_yr is None:
            raise ValueError(f"{self.from_frame} and {self.to_frame} differ in epoch: velocities are needed")
        latitude, longitude, _ = to_geodetic(xyz_m)
        years = self.to_epoch - self.from_epoch
        return years * _M_PER_MM * local_to_geocentric(latitude, longitude, velocity_mm_yr)
