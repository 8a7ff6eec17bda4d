"""Between a run's kind of height and what is adjusted, which is in the mean tide system."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from registry.arrays import Booleans, Floats, Integers
from registry.errors import RegistryError
from registry.geodesy import tides
from registry.geodesy.gravity import MGAL_PER_KGAL, NormalPlumbLine
from registry.geodesy.heights import IN_METRES, dynamic_height_m, helmert_height_m, normal_height_m
from registry.geodesy.tides import TIDE_SYSTEMS, TideSystem
from registry.wording import counted

from ..network.reduction import Unit
from ..network.survey import Survey
from .gauge_control import is_of_a_gauge, warn_of_tide
from .parameters import AdjustParameters, HeightType

_M_PER_DEGREE = 111_000.0
_NOTICEABLE_M = 0.0001
_INVERSION_PASSES = 6


@dataclass(frozen=True)
class HeightKind:
    height_type: HeightType
    tide_system: TideSystem
    parameters: AdjustParameters

    @classmethod
    def chosen(cls, survey: Survey, parameters: AdjustParameters) -> "HeightKind":
        control = survey.control
        height_type = parameters.height_type or (
            "normal" if control["geopotential_gpu"].notna().any() else "plain"
        )
        # Zero tide is the convention for normal heights. A system of another kind has its own, as NAVD88 has.
        is_zero = height_type == "normal" or (height_type not in IN_METRES and not parameters.is_corrected)
        if parameters.tide_system or is_zero:
            return cls(height_type, parameters.tide_system or "zero", parameters)
        if control["tide_system"].nunique() > 1:
            raise RegistryError(
                "The control values are in different tide systems. Choose one with --tide-system."
            )
        return cls(height_type, control["tide_system"].iloc[0], parameters)

    @property
    def unit(self) -> Unit:
        return "m" if self.height_type in IN_METRES else "gpu"

    def in_tide_system(
        self, value: Floats, latitude: Floats, source: TideSystem, target: TideSystem
    ) -> Floats:
        """A value in the run's unit, in another tide system."""
        p = self.parameters
        if self.unit == "m":
            return value + tides.height_shift_m(
                latitude, source, target, datum_latitude=p.datum_latitude, love_factor=p.love_factor
            )
        return tides.convert_geopotential_gpu(
            value, latitude, source, target,
            datum_latitude=p.datum_latitude, love_factor=p.love_factor, as_published=p.tide_without_gravity,
        )  # fmt: skip

    def normal_m(self, number: Floats, latitude: Floats) -> Floats:
        return normal_height_m(number, latitude, as_published=self.parameters.published_mean_gravity)

    def height_m(self, value: Floats, latitude: Floats, gravity_mgal: Floats) -> Floats:
        """From a value in the run's unit, within one tide system."""
        if self.height_type == "normal":
            return self.normal_m(value, latitude)
        if self.height_type == "helmert":
            return helmert_height_m(value, gravity_mgal)
        return dynamic_height_m(value) if self.height_type == "dynamic" else value

    def value_of(self, height_m: Floats, latitude: Floats, gravity_mgal: Floats) -> Floats:
        """The inverse of ``height_m``. Gravity is near 1 kGal, so each pass gains a factor of about 50."""
        value = height_m
        for _ in range(_INVERSION_PASSES):
            value = value + 0.98 * (height_m - self.height_m(value, latitude, gravity_mgal))
        return value

    def metres_per_unit(self, height_m: Floats, latitude: Floats, gravity_mgal: Floats) -> Floats:
        """What turns a standard error in the run's unit into one of ``height_m``."""
        if self.height_type == "normal":
            return 1 / NormalPlumbLine(latitude).mean_gravity_kgal(2 * height_m)
        if self.height_type == "helmert":
            return MGAL_PER_KGAL / gravity_mgal
        return self.height_m(np.ones(len(height_m)), latitude, gravity_mgal)

    def columns(self, value: Floats, sd: Floats, latitude: Floats, gravity_mgal: Floats) -> dict[str, Floats]:
        """The heights and geopotential numbers of ``run_height``, from adjusted values."""
        found = {}
        if self.unit == "gpu":
            found["geopotential_sd_gpu"] = sd
            for system in TIDE_SYSTEMS:
                number = found[f"geopotential_{system}_gpu"] = self.in_tide_system(
                    value, latitude, "mean", system
                )
                found[f"normal_height_{system}_m"] = self.normal_m(number, latitude)
        if self.height_type == "normal":
            height_m = found[f"normal_height_{self.tide_system}_m"]
        else:
            own = self.in_tide_system(value, latitude, "mean", self.tide_system)
            height_m = self.height_m(own, latitude, gravity_mgal)
        sd_m = np.where(
            np.isnan(height_m), np.nan, sd * self.metres_per_unit(height_m, latitude, gravity_mgal)
        )
        return {"height_m": height_m, "height_sd_m": sd_m, **found}

    def control_values(self, survey: Survey, gravity_mgal: Floats) -> Floats:
        """The control in the run's unit and the mean tide system."""
        control = survey.control
        point: Integers = control["point"].to_numpy()
        latitude, number = survey.latitude[point], control["geopotential_gpu"].to_numpy()
        if self.unit == "m" and not np.isnan(number).all():
            survey.context.warn(
                "The control is in g.p.u. and this run in metres, so its normal heights are held."
            )
            number = self.normal_m(number, latitude)
        height_m, is_gauge = control["height_m"].to_numpy(), is_of_a_gauge(survey)
        of_height = self.value_of(height_m, latitude, gravity_mgal[point])
        if self.height_type == "dynamic":
            of_height = np.where(
                is_gauge, height_m * NormalPlumbLine(latitude).mean_gravity_kgal(height_m), of_height
            )
        value = np.where(np.isnan(number), of_height, number)
        in_mean = [self.in_tide_system(value, latitude, system, "mean") for system in TIDE_SYSTEMS]
        value = np.select([control["tide_system"] == system for system in TIDE_SYSTEMS], in_mean)
        if np.isnan(value).any():
            raise RegistryError(
                f"The control values must be converted to {'g.p.u.' if self.unit == 'gpu' else 'metres'} in the "
                f"mean tide system, which needs a position for {survey.list_points(point[np.isnan(value)])}. "
                "Import the benchmarks with their positions."
            )
        self._warn_of_assumed_tide(survey, ~is_gauge)
        warn_of_tide(survey, latitude[is_gauge], self.tide_system, self.parameters)
        return value

    def risen(self, survey: Survey, value: Floats, rise_m: Floats | float) -> Floats:
        """The control values after the land has risen."""
        if self.unit == "gpu":
            latitude = survey.latitude[survey.control["point"].to_numpy()]
            # Normal gravity gives 99.99 % of it.
            rise_m = np.nan_to_num(rise_m * NormalPlumbLine(latitude).mean_gravity_kgal(2 * value))
        return np.asarray(value + rise_m)

    def _warn_of_assumed_tide(self, survey: Survey, is_imported: Booleans) -> None:
        """A control height with no tide system is stored as mean tide, and then does not come back as given."""
        control = survey.control[is_imported]
        point = control["point"][control["height_m"].notna() & (control["tide_system"] == "mean")].to_numpy()
        shift_m = np.abs(
            tides.height_shift_m(
                survey.latitude[point], "mean", self.tide_system,
                datum_latitude=self.parameters.datum_latitude, love_factor=self.parameters.love_factor,
            )
        )  # fmt: skip
        if (shifted := shift_m > _NOTICEABLE_M).any():
            survey.context.warn(
                f"The control heights of {survey.list_points(point[shifted])} are taken as mean tide, and differ "
                f"by up to {shift_m[shifted].max() * 1000:.1f} mm in this run's tide system, {self.tide_system}. "
                "If they are in another, import them with their tide_system."
            )

    def warn_of_positions(
        self, survey: Survey, value: Floats, heights: pd.DataFrame, gravity_mgal: Floats
    ) -> None:
        """Say which values are NULL for want of a latitude, and which are unsure for want of a good one."""
        if self.unit == "m" and self.tide_system == "mean":
            return
        if (unplaced := np.isnan(survey.latitude)).any():
            survey.context.warn(
                f"{counted(unplaced.sum(), 'benchmark has', 'benchmarks have')} no position, so the heights and tide "
                f"conversions that need a latitude are NULL: {survey.list_points(unplaced)}."
            )
        accuracy_m = survey.points["position_accuracy_m"].to_numpy()
        rough = np.flatnonzero(accuracy_m > 10)
        moved = survey.latitude[rough] - accuracy_m[rough] / _M_PER_DEGREE
        elsewhere_m = self.columns(value[rough], value[rough], moved, gravity_mgal[rough])["height_m"]
        error_m = np.abs(elsewhere_m - heights["height_m"].to_numpy()[rough])
        if (unsure := error_m > _NOTICEABLE_M).any():
            survey.context.warn(
                f"{counted(unsure.sum(), 'benchmark has a position', 'benchmarks have positions')} so rough "
                f"(up to {accuracy_m[rough][unsure].max():.0f} m) that a height may be off by up to "
                f"{error_m[unsure].max() * 1000:.1f} mm beyond the standard error. "
                "Mean-tide geopotential numbers do not depend on the positions."
            )
