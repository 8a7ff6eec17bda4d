"""A grid of uplift as levelling sees it: rates from the geoid at a network's points, and their errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry.adjustment.shared_errors import leading_patterns
from registry.arrays import Floats
from registry.db.grids import StoredGrid
from registry.running.covariance import error_model_of
from registry.surfaces.covariance import ALPHA_PER_HALF_VALUE, Covariance
from registry.surfaces.samples import on_sphere

from .parameters import SectionParameters
from .survey import Survey

# A file does not say how the errors of its nodes are correlated. Those of land uplift are smooth.
ASSUMED_CORRELATION_KM = 150.0
_MOST_PATTERNS, _FEWEST_PATTERNS, _MOST_CELLS = 100, 10, 10_000_000
# A stated variance and that of the patterns are interpolated each by itself, and differ by some of this.
_EXPLAINED = 0.9


@dataclass(frozen=True)
class UpliftModel:
    survey: Survey
    grid: StoredGrid
    """With absolute rates brought to the geoid. Apparent ones are right in their differences only."""

    @classmethod
    def load(cls, survey: Survey, name: str, parameters: SectionParameters) -> "UpliftModel":
        from registry.running.grids import as_levelled, load_grid

        grid = load_grid(survey.context, name, ("uplift", "velocity"))
        if grid.rate_type != "absolute" or not parameters.is_corrected:
            return cls(survey, grid)
        survey.context.warn(
            f"The rates of {grid.label} are from the ellipsoid, and the geoid is taken to follow "
            f"{parameters.geoid_rise_ratio:g} of them. Where the motion is not postglacial, pass --geoid-rise-ratio 0."
        )
        return cls(survey, as_levelled(grid, parameters.geoid_rise_ratio))

    @property
    def is_apparent(self) -> bool:
        return self.grid.rate_type == "apparent"

    @cached_property
    def rate(self) -> Floats:
        return self.grid.sample(self.survey.latitude, self.survey.longitude)

    @cached_property
    def sd(self) -> Floats:
        if self.grid.sd is None:
            return np.full(len(self.rate), np.nan)
        return self.grid.sd.sample(self.survey.latitude, self.survey.longitude)

    @cached_property
    def errors(self) -> Floats:
        """Patterns in mm a year, a column for each: those of the run that made the grid, and the rest as assumed."""
        survey, run_id, variance = self.survey, self.grid.run_id, np.nan_to_num(self.sd) ** 2
        most = int(np.clip(_MOST_CELLS // len(variance), _FEWEST_PATTERNS, _MOST_PATTERNS))
        known = np.zeros((len(variance), 0))
        model = None if run_id is None else error_model_of(survey.context.connection, run_id)
        if stored := model and model.rate_errors:
            bands = range(min(stored.bands, most))
            sampled = [stored.sample(survey.latitude, survey.longitude, band=band) for band in bands]
            known = np.nan_to_num(sampled).T
            variance = np.maximum(_EXPLAINED * variance - (known**2).sum(axis=1), 0.0)
        return np.hstack([known, _smooth(survey, variance, most)])


def _smooth(survey: Survey, variance: Floats, most: int) -> Floats:
    xyz = on_sphere(np.nan_to_num(survey.latitude), np.nan_to_num(survey.longitude))
    correlation = Covariance("markov2", 1.0, ASSUMED_CORRELATION_KM * ALPHA_PER_HALF_VALUE["markov2"])
    patterns = leading_patterns(
        (variance > 0).astype(float), lambda k: correlation(np.linalg.norm(xyz - xyz[k], axis=1)), most
    )
    explained = np.maximum((patterns**2).sum(axis=1), np.finfo(float).tiny)
    return np.asarray(patterns * (np.sqrt(variance) / np.sqrt(explained))[:, None])
