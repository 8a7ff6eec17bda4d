"""The parameters of ``adjust``."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, StringConstraints, model_validator

from registry.geodesy.tides import AMSTERDAM_LATITUDE, LOVE_FACTOR, TideSystem

from ...outliers import Reliability
from ..network.parameters import ReductionParameters

HeightType = Literal["normal", "helmert", "dynamic", "spheroidal", "normal-orthometric", "plain"]


class AdjustParameters(Reliability, ReductionParameters):
    three_step: bool = False
    """Adjust the nodal points, then first order, then second order and railway."""
    reject_later_steps: bool = False
    """With --three-step, reject in the second and third steps too. --reject does so in the first alone."""
    test_lines: bool = False
    """Also test each whole line, by F."""
    variance_components: Literal["period", "order", "instrument", "method"] | None = None
    """Estimate the accuracy of each such group, and weight with it."""
    standard_errors: Literal["aposteriori", "apriori"] | None = None
    """Scale standard errors by σ₀, or not. By default they are, but few degrees of freedom do not shrink them."""

    control_point: list[str] = Field(default_factory=list)
    """Use only this one of the network's control values. May be repeated."""
    free: bool = False
    """Hold no point, and keep the mean of the control values."""
    one_fixed_point: bool = False
    """Refuse to run on more than one control value."""
    own_control: bool = False
    """The control values define the datum, and have no error, although they equal published heights."""
    drop_loose_parts: bool = False
    """Leave out the parts of the network that no control reaches, and list them."""
    with_run: list[Annotated[int, Field(ge=1, lt=2**31)]] = Field(default_factory=list)
    """With --system, also hold the new heights of this run, which is not yet published. May be repeated."""
    datum: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)] | None = None
    """A name for the datum, such as NAP. A height system keeps it."""

    height_type: HeightType | None = None
    """The kind of height_m, and of control in metres. By default normal for control in g.p.u., else plain."""
    tide_system: TideSystem | None = None
    """That of height_m. By default zero for normal heights, and the control's for any other kind."""
    datum_latitude: Annotated[float, Field(ge=-90, le=90)] = round(AMSTERDAM_LATITUDE, 7)
    """Where the tide systems agree. The default is Amsterdam."""
    love_factor: PositiveFloat = LOVE_FACTOR
    """1 + k - h, for tide-free heights."""
    tide_without_gravity: bool = False
    """Take the tide correction in metres from geopotential numbers, as NN2000 did in error."""
    published_mean_gravity: bool = False
    """Take mean normal gravity from NN2000's shorter formula."""

    @model_validator(mode="after")
    def _has_one_datum(self) -> Self:
        if self.reject_later_steps and not self.three_step:
            raise ValueError("--reject-later-steps needs --three-step.")
        if self.with_run and self.system is None:
            raise ValueError("--with-run needs --system.")
        for name in ("free", "control_point", "own_control", "variance_components"):
            if self.system is not None and getattr(self, name):
                raise ValueError(
                    f"--{name.replace('_', '-')} is for a network on its own control, and not for --system."
                )
        return self
