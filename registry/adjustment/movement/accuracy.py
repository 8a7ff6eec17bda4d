"""How accurate the levelling is, by its own evidence. The stated errors give only the weights within a campaign."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from registry.adjustment.movement.fit import Fit
from registry.adjustment.movement.terms import BLUNDER, JUMP, squared_limit
from registry.arrays import Floats, Integers

_MEDIAN_OF_NORMAL = 0.6745
_FEWEST_DOF, _FAIR_DOF, _AMPLE_DOF = 3, 10, 20
# Observations that agree better than this are computed, or were adjusted before they came.
_SMALLEST_SCALE = 0.02
_DOF_THAT_HIDE_NOTHING, _MOST_GROSS_ERRORS, _GROSS_CHANCE = 150, 4, 0.005
_HARMLESS_SHARE = 0.5
_UNEQUAL_CHANCE = 0.01
# A campaign's own scale is drawn towards the common one, as by this many degrees of freedom.
_COMMON_DOF = 4.0
_FEWEST_IN_A_CAMPAIGN = 5.5


@dataclass(frozen=True)
class Accuracy:
    scale: float = 1.0
    """σ₀."""
    dof: float = np.inf
    """Infinite if the stated errors are taken as they are."""

    @property
    def promised_scale(self) -> float:
        """Widened by Student's t, so that the truth is within 1.96 standard errors 95 times in 100."""
        return float(self.scale * special.stdtrit(min(self.dof, 1e9), 0.975) / special.ndtri(0.975))


def rough_accuracy(free: Fit, still: Fit) -> Accuracy:
    """From the median misfit, which the jumps and blunders that are yet to be found do not spoil."""
    for fit, fewest in ((free, _FEWEST_DOF), (still, _FAIR_DOF)):
        if fit.dof >= fewest:
            sound = _without_gross_errors(fit) if fit.dof < _DOF_THAT_HIDE_NOTHING else fit
            scale = min(np.nanmedian(_w(sound)) / _MEDIAN_OF_NORMAL, np.sqrt(sound.omega / sound.dof))
            if scale > _SMALLEST_SCALE:
                return Accuracy(float(scale), max(fit.dof / 2, _FAIR_DOF))
    return Accuracy()


def _w(fit: Fit) -> Floats:
    return np.asarray(np.abs(fit.misfit) / np.sqrt(np.where(fit.redundancy > 1e-6, fit.redundancy, np.nan)))


def _without_gross_errors(fit: Fit) -> Fit:
    """In a small network a blunder or a jump spoils most misfits, and several hide each other.

    So the worst few are taken out in turn, and stay out up to the last that stood out from the rest
    (after B. Rosner, Technometrics 25, 1983).
    """
    sound, terms = fit, fit.terms
    may_enter = (terms.kind == BLUNDER) | ((terms.kind == JUMP) & (terms.chance > 0))
    fit = Fit(fit.equations, fit.chosen, to_test_terms=True)
    for _ in range(min(max(_MOST_GROSS_ERRORS, fit.dof // 4), fit.dof // 2)):
        gain = fit.pull**2 / np.where(may_enter & (fit.free_weight > 0), fit.free_weight, np.inf)
        worst, limit = np.argmax(gain.astype(np.float32)), squared_limit(_GROSS_CHANCE, fit.dof - 1)
        # What the stated errors explain is not gross, and the next gains less still.
        if gain[worst] < _HARMLESS_SHARE * limit:
            break
        fit = Fit(fit.equations, fit.chosen | (np.arange(len(terms)) == worst), to_test_terms=True)
        if gain[worst] > max(fit.omega / fit.dof, 1.0) * limit:
            sound = fit
    return sound


def accuracy(free: Fit, chosen: Fit) -> Accuracy:
    """The fit with free rates is the better judge, since slow marks do not spoil it, if it has the redundancy."""
    for fit, fewest in ((free, _AMPLE_DOF), (chosen, _FEWEST_DOF)):
        if fit.dof >= fewest and (scale := np.sqrt(fit.omega / fit.dof)) > _SMALLEST_SCALE:
            return Accuracy(float(scale), fit.dof)
    return Accuracy()


def campaign_scales(fit: Fit, campaign: Integers, *, are_unequal: bool) -> Floats | None:
    """Each campaign's scatter over the common one. None unless Bartlett's test, now or earlier, tells them apart."""
    omega, dof = np.bincount(campaign, fit.misfit**2), np.bincount(campaign, fit.redundancy)
    tested = (dof >= _FEWEST_IN_A_CAMPAIGN) & (omega > _SMALLEST_SCALE**2 * dof)
    if tested.sum() < 2:
        return None
    common, count = omega[tested].sum() / dof[tested].sum(), tested.sum()
    correction = 1 + ((1 / dof[tested]).sum() - 1 / dof[tested].sum()) / (3 * (count - 1))
    spread = dof[tested] @ np.log(common * dof[tested] / omega[tested]) / correction
    if not are_unequal and special.chdtrc(count - 1, spread) > _UNEQUAL_CHANCE:
        return None
    return np.where(tested, np.sqrt((omega / common + _COMMON_DOF) / (dof + _COMMON_DOF)), 1.0)
