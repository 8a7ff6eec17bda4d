"""The options of outlier tests, for every job that has them."""

from pydantic import PositiveFloat

from registry.adjustment.statistics import NONCENTRALITY
from registry.running.job import JobParameters


class Flagging(JobParameters):
    t_limit: PositiveFloat = 3.0
    """A residual of more than this many standard errors, |t|, is an outlier."""


class Rejecting(Flagging):
    reject: bool = False
    """Reject the worst outlier, adjust again, and repeat. Otherwise outliers are flagged, and still used."""


class Reliability(Rejecting):
    noncentrality: PositiveFloat = NONCENTRALITY
    """The minimal detectable bias in standard errors, at a redundancy of 1."""
