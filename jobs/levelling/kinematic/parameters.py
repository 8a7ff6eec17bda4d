"""The parameters of ``adjust-kinematic``."""

from typing import Annotated, Literal

from pydantic import Field

from registry.adjustment.kinematic_equations import RateModel
from registry.geodesy.tides import TideSystem

from ...outliers import Rejecting
from ..adjust.parameters import AdjustParameters
from ..network.parameters import SectionParameters, Year


class KinematicParameters(Rejecting, SectionParameters):
    epoch: Year
    """The epoch of the heights, as a decimal year."""
    name: str
    """The name under which the rates are stored as an uplift grid."""
    prior: str | None = None
    """A grid of uplift to improve on. The trend and the signal are then added to it."""
    trend_degree: Annotated[int, Field(ge=0, le=5)] = RateModel.trend_degree
    """The degree of the rates' polynomial trend."""
    signal_sd_mm_per_year: Annotated[float, Field(ge=0.001, le=100)] | None = None
    """How far the rates stray from the trend. By default it is estimated."""
    correlation_km: Annotated[float, Field(ge=0.01)] = RateModel.correlation_km
    """The distance at which that signal's correlation has fallen to one half."""
    sea_level_rise_mm_per_year: Annotated[float, Field(ge=-50, le=50)] | None = None
    """The rise of the sea from the geoid, which apparent rates lack. By default it is estimated."""
    height_type: Literal["normal", "helmert", "dynamic", "plain"] | None = None
    """The kind of height_m, and of control in metres. By default normal for control in g.p.u., else plain."""
    tide_system: TideSystem | None = None
    """That of height_m. By default zero for normal heights, and the control's for any other kind."""
    datum: str | None = None
    """A name for the datum, such as NAP. A height system keeps it."""
    own_control: bool = False
    """The control defines the datum, also where its marks have published heights from other networks."""
    drop_loose_parts: bool = False
    """Leave out the parts of the network that no control reaches, and list them."""

    def for_heights(self) -> AdjustParameters:
        """The datum and the kind of height are as ``adjust`` has them."""
        return AdjustParameters(**self.model_dump(include=set(AdjustParameters.model_fields)))
