"""The parameters of ``movement``."""

from pydantic import Field, field_validator

from ..network.parameters import SectionParameters
from ..network.reduction import Unit
from .periods import periods_of


class MovementParameters(SectionParameters):
    campaign: list[str] = Field(default_factory=list)
    """A campaign, as 2015, 2015-05/2015-06 or NAME=2015-05-04/2015-05-20. Repeat it. By default they are found."""
    hold: list[str] = Field(default_factory=list)
    """A mark of the datum. May be repeated. By default the datum is all marks that are stable among themselves."""
    uplift: str | None = None
    """A grid of land uplift to take off first."""
    unit: Unit | None = None
    """Compare metres, which needs no gravity, or g.p.u. By default g.p.u. only if an observation is."""

    @field_validator("campaign")
    @classmethod
    def _are_periods(cls, items: list[str]) -> list[str]:
        periods_of(items)
        return items
