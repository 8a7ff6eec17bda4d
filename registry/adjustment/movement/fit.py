"""One adjustment of all campaigns: a height for each mark, and some terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from registry.adjustment.factor import Factor, selector
from registry.adjustment.movement.terms import Terms
from registry.arrays import Booleans, Floats, Integers

# Terms that enter together may not all be determined. This share of their weight keeps the equations solvable.
_RIDGE = 1e-11
# A term that keeps less than this share of its weight beside the others cannot be told from them.
SMALLEST_SHARE = 1e-7


@dataclass(frozen=True)
class Equations:
    """Divided by the standard errors, so that every observation has unit weight."""

    terms: Terms
    dh_mm: Floats
    sd_mm: Floats

    @cached_property
    def effects(self) -> sparse.csr_array:
        own = self.terms.effects.copy()
        own.data /= self.sd_mm[own.indices]
        return own

    @cached_property
    def weight(self) -> Floats:
        """Of each term, were it the only unknown."""
        return np.asarray(self.effects.power(2).sum(axis=1))

    @cached_property
    def heights(self) -> sparse.csr_array:
        visits = self.terms.visits
        by_mark = visits.incidence @ selector(visits.mark, visits.marks)
        return sparse.csr_array(sparse.diags_array(1 / self.sd_mm) @ by_mark @ visits.heights)

    @cached_property
    def at_marks(self) -> sparse.csr_array:
        """Marks × the observations that touch them."""
        visits = self.terms.visits
        return (selector(visits.ends[0], visits.marks) + selector(visits.ends[1], visits.marks)).T.tocsr()


class Fit:
    def __init__(self, equations: Equations, chosen: Booleans, *, to_test_terms: bool = False) -> None:
        """``to_test_terms`` makes room in the factor for all that the test of a further term asks of the inverse."""
        self.equations, self.terms, self.chosen = equations, equations.terms, chosen
        heights = equations.heights.shape[1]
        self.column: Integers = np.where(chosen, heights + np.cumsum(chosen) - 1, -1)
        """Each term's place among the unknowns, or -1."""
        own = equations.effects[np.flatnonzero(chosen)].T.tocsr()
        self.design = design = sparse.hstack([equations.heights, own], format="csr")
        ridge = np.r_[np.zeros(heights), _RIDGE * equations.weight[chosen]]
        normal = sparse.coo_array(design.T @ design + sparse.diags_array(ridge))
        if to_test_terms:
            near = equations.at_marks @ abs(design)
            room = sparse.coo_array(near.T @ near)
            places = np.r_[normal.row, room.row], np.r_[normal.col, room.col]
            normal = sparse.coo_array((np.r_[normal.data, np.zeros(room.nnz)], places), shape=normal.shape)
        self.factor = Factor(normal)
        observed = equations.dh_mm / equations.sd_mm
        self.estimate = self.factor.solve(design.T @ observed)
        self.estimate += self.factor.solve(design.T @ (observed - design @ self.estimate))
        self.misfit: Floats = observed - design @ self.estimate
        self.omega = float(self.misfit @ self.misfit)
        self.dof: int = design.shape[0] - design.shape[1]

    @cached_property
    def value(self) -> Floats:
        """Of each term. It is 0 for one that is not chosen."""
        return np.asarray(np.append(self.estimate, 0.0)[self.column])

    @cached_property
    def variance(self) -> Floats:
        return np.asarray(np.append(self.factor.diagonal(), 0.0)[self.column])

    @cached_property
    def is_determined(self) -> Booleans:
        return np.asarray(self.variance * self.equations.weight * SMALLEST_SHARE < 1)

    @cached_property
    def redundancy(self) -> Floats:
        return np.maximum(1 - self.factor.row_products(self.design, self.design), 0.0)

    @cached_property
    def pull(self) -> Floats:
        """cᵀe, for each term's column c and the misfit e."""
        return np.asarray(self.equations.effects @ self.misfit)

    @cached_property
    def coupling(self) -> sparse.csr_array:
        """cᵀA: terms × unknowns."""
        return self.equations.effects @ self.design

    @cached_property
    def free_weight(self) -> Floats:
        """cᵀc - cᵀA Q Aᵀc. Were the term added, this would be its weight, and its value the pull over this."""
        weight = self.equations.weight
        left = weight - self.factor.row_products(self.coupling, self.coupling)
        return np.where(left > SMALLEST_SHARE * weight, left, 0.0)

    @cached_property
    def exchanges(self) -> tuple[Integers, Integers, Floats]:
        """Each pair of a term that is not chosen and a chosen one that share an observation, and their cᵀA Q."""
        chosen = np.flatnonzero(self.chosen)
        new, place = self.coupling[:, self.column[chosen]].nonzero()
        is_other = ~self.chosen[new]
        new, old = new[is_other], chosen[place[is_other]]
        return (
            new,
            old,
            self.factor.row_products(self.coupling[new], selector(self.column[old], self.factor.size)),
        )
