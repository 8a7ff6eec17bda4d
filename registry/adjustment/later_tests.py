"""Tests of the observations in the second and third steps, whose held points have errors of their own."""

from dataclasses import replace

import numpy as np

from registry.adjustment.factor import selector
from registry.adjustment.held_points import LaterStep
from registry.adjustment.network import DATUM, Network, adjust_network
from registry.adjustment.nodal_step import NodalStep
from registry.adjustment.one_step import Testing
from registry.adjustment.point_covariance import PointCovariance
from registry.adjustment.statistics import Tests, sigma0_without
from registry.arrays import Booleans, Floats, Integers


def second_step_tests(
    network: Network,
    whole: PointCovariance,
    first: NodalStep,
    second: LaterStep,
    suspect: Booleans,
    testing: Testing,
) -> tuple[Tests, float, int]:
    """A section has the test of its line, unless a relevelling gives it one of its own.

    Also the Ω and f that such sections add to those of the lines' sums.
    """
    lines, nodal, sd = first.lines, first.adjustment, network.sd[first.rows]
    of_line, residual = nodal.tests.take(lines.line), second.solution.tests.residual
    weight_share = (sd / first.summed.sd[lines.line]) ** 2
    w, t, outlier = (lines.sign * values for values in (of_line.w, of_line.t, of_line.outlier))
    tests = Tests(residual, of_line.redundancy * weight_share, w, t, of_line.mdb, outlier)

    own = relevelled(network, first, suspect)
    if not len(own):
        return tests, 0.0, 0
    if_exact, from_held = second.solution.tests.redundancy[own], _from_held(network, whole, second, own)
    # A section's error also moves the held nodes, through the sum of its line, and that hides some of it.
    hidden = np.sqrt(from_held * np.maximum(1 - of_line.redundancy[own], 0) * weight_share[own])
    redundancy, spread = if_exact - hidden, if_exact + from_held - 2 * hidden
    kept = first.bearing[lines.line]
    at_once = adjust_network(replace(network, free_datum=first.summed.free_datum).subset(first.rows[kept])[0])
    sigma0 = sigma0_without(at_once.omega, at_once.dof, at_once.tests.w[np.cumsum(kept)[own] - 1])
    # Errors that cancel in a line's sum come in pairs, and would hide each other in their unit-weight error.
    sigma0 = np.minimum(sigma0, np.fmax(nodal.solution.sigma0 or 1.0, 1.0))
    tests.put(own, _tests(residual[own], sd[own], redundancy, spread, sigma0, testing))
    return tests, max(at_once.omega - nodal.solution.omega, 0.0), at_once.dof - nodal.solution.dof


def third_step_tests(
    network: Network, whole: PointCovariance, third: LaterStep, testing: Testing
) -> tuple[Tests, float]:
    """And the part of the step's Ω that is to be expected from the held points, for σ₀ = 1."""
    own = third.solution
    residual, redundancy = own.tests.residual, own.tests.redundancy
    from_held = np.where(redundancy > 0, _from_held(network, whole, third, np.arange(len(third.rows))), 0.0)
    # Leaving an observation out takes v² / (σ² r) from Ω, and from_held / r from the held points' part of it.
    others_from_held = from_held.sum() - from_held / np.where(redundancy > 0, redundancy, np.nan)
    sigma0 = sigma0_without(own.omega, own.dof, own.tests.w, np.maximum(others_from_held, 0.0))
    tests = _tests(residual, network.sd[third.rows], redundancy, redundancy + from_held, sigma0, testing)
    return tests, float(from_held.sum())


def own_omega(step: LaterStep, from_held: float) -> float:
    """A step's Ω without the share of the held points, so that f is what to expect of it for σ₀ = 1."""
    own = step.solution
    return own.omega * own.dof / (own.dof + from_held) if own.dof else 0.0


def _from_held(network: Network, whole: PointCovariance, step: LaterStep, chosen: Integers) -> Floats:
    """What the held points add to the variance of some residuals, as a share of the observations' own."""
    rows, column, size = step.rows[chosen], np.append(whole.unknown, -1), whole.factor.size
    design = selector(column[network.end[rows]], size) - selector(column[network.start[rows]], size)
    adjusted = whole.factor.row_products(design, design) / network.sd[rows] ** 2
    return np.asarray(np.maximum(adjusted - (1 - step.solution.tests.redundancy[chosen]), 0.0))


def relevelled(network: Network, first: NodalStep, suspect: Booleans) -> Integers:
    """Among the first step's rows, the sections that meet a relevelling between the nodes."""
    start, end = network.start[first.rows], network.end[first.rows]
    degree = np.bincount(np.concatenate([start[start != DATUM], end]), minlength=network.points)
    shared = np.append((degree > 2) & ~first.lines.is_node & ~suspect, False)
    return np.flatnonzero(shared[start] | shared[end])


def _tests(
    residual: Floats, sd: Floats, redundancy: Floats, spread: Floats, sigma0: Floats, testing: Testing
) -> Tests:
    """``spread`` is a residual's variance over its observation's. In one step, it is the redundancy."""
    checked = np.where(redundancy > 0, redundancy, np.nan)
    residual_sd = sd * np.sqrt(np.where(redundancy > 0, spread, np.nan))
    w = residual / residual_sd
    mdb = testing.noncentrality * residual_sd / checked
    return Tests(residual, redundancy, w, w / sigma0, mdb, -residual / checked)
