"""An adjustment that holds the results of earlier ones, and carries their errors on.

The new points are x = G x_held + their own error, with G = -N⁻¹ N_held. So all points together have the
inverse covariance of the earlier ones plus Cᵀ N⁻¹ C, where C = [N_held N]. That is sparse but for a block
among the points that each connected piece holds, and one selected inverse gives every variance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from registry.adjustment.network import Network, NetworkSolution, adjust_network
from registry.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class LaterStep:
    rows: Integers
    """Its observations in the whole network."""
    new: Integers
    """The points that it gave a height, in the order of the solution's unknowns."""
    height: Floats
    """Of all points in the whole network, NaN where there is none yet."""
    solution: NetworkSolution
    """With the held points taken as exact."""
    precision: sparse.csr_array
    """What it adds to the inverse covariance of all points."""
    _piece: Integers
    _held_by: sparse.coo_array

    def resting_on(self, points: Booleans) -> Integers:
        """The new points whose heights depend on any of these held ones."""
        touched = self._piece[self._held_by.row[points[self._held_by.col]]]
        return self.new[np.isin(self._piece, touched)]

    def omega_round(self, network: Network, points: Booleans) -> Floats:
        """For each row, the Ω of its piece between held points, if that has any of these new ones. Else 0."""
        piece = np.full(network.points + 1, -1)
        piece[self.new] = self._piece
        of_row = np.maximum(piece[network.start[self.rows]], piece[network.end[self.rows]])
        omega = np.bincount(of_row + 1, self.solution.tests.residual * self.solution.weighted_residual)
        return np.where(np.isin(of_row, piece[:-1][points]) & (of_row >= 0), omega[of_row + 1], 0.0)


def adjust_holding(network: Network, rows: Integers, held: Floats, noncentrality: float) -> LaterStep:
    """Adjust some of a network's observations. ``held`` has a height or NaN for each of its points."""
    own, points = replace(network, fixed=held, free_datum=None).subset(rows)
    solution = adjust_network(own, noncentrality=noncentrality)
    height = held.copy()
    height[points] = solution.estimate
    new = points[solution.unknown >= 0]

    coupling = sparse.coo_array(solution.design.T @ solution.weight @ network.incidence()[rows])
    is_held = ~np.isnan(held[coupling.col])
    held_by = sparse.coo_array(
        (coupling.data[is_held], (coupling.row[is_held], coupling.col[is_held])), shape=coupling.shape
    )
    piece = connected_components(sparse.csr_array(coupling)[:, new], directed=False)[1]
    blocks = [
        (new[coupling.row], coupling.col, coupling.data),
        (held_by.col, new[held_by.row], held_by.data),
        *_among_held(solution, held_by, piece),
    ]
    row, column, value = map(np.concatenate, zip(*blocks, strict=True))
    precision = sparse.csr_array((value, (row, column)), shape=(network.points, network.points))
    return LaterStep(rows, new, height, solution, precision, piece, held_by)


def _among_held(
    solution: NetworkSolution, held_by: sparse.coo_array, piece: Integers
) -> list[tuple[Integers, Integers, Floats]]:
    """The entries of N_heldᵀ N⁻¹ N_held. One solve serves the k-th held point of every piece."""
    points = held_by.shape[1]
    key, tie = np.unique(piece[held_by.row].astype(np.int64) * points + held_by.col, return_inverse=True)
    of_piece, point = np.divmod(key, points)
    first = np.searchsorted(of_piece, of_piece)
    count, place = np.bincount(of_piece)[of_piece], np.arange(len(key)) - first
    entries = []
    for k in range(count.max(initial=0)):
        pulled = np.bincount(held_by.row, held_by.data * (place[tie] == k), held_by.shape[0])
        response = np.bincount(tie, held_by.data * solution.factor.solve(pulled.astype(float))[held_by.row])
        has = count > k
        entries.append((point[has], point[first[has] + k], response[has].astype(float)))
    return entries
