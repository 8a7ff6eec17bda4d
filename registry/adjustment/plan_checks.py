"""How many heights further levelling would check.

With every loop drawn together into one point, a network is a tree whose root is the datum, and whose edges are the
observations that nothing checks. A route closes a loop along the tree. If that loop passes the root, all its points
are checked.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from registry.adjustment.graph import loop_signatures, parts
from registry.adjustment.plan_search import Lines, Route
from registry.arrays import Booleans, Floats, Integers


class MoreChecks:
    """An ``Aim``. ``counts`` marks the points that count, and the datum is one point more than it has.

    The edges are the observations in use. One that ``is_sure`` needs no loop.
    """

    negligible = 0.5

    def __init__(
        self, start: Integers, end: Integers, is_sure: Booleans, counts: Booleans, lines: Lines
    ) -> None:
        self._lines, self._counts = lines, np.append(counts, False)
        self._routes: list[Route] = []
        sure = parts(len(self._counts), start[is_sure], end[is_sure])
        self._node, self._start, self._end = _drawn_together(sure, sure[start], sure[end])

    def offer(self, routes: Sequence[Route]) -> None:
        self._routes = [*self._routes, *routes]

    def estimates(self) -> Floats:
        node, root = self._node, self._node[-1]
        count = np.bincount(node, self._counts & (node != root))
        ends = self._start.astype(np.int32), self._end.astype(np.int32)
        tree = sparse.csr_array((np.ones(len(self._start)), ends), shape=(len(count),) * 2)
        order, parent = breadth_first_order(tree, root, directed=False)
        on_the_way, branch = count.copy(), np.arange(len(count))
        for own in order[1:]:
            if parent[own] != root:
                on_the_way[own] += on_the_way[parent[own]]
                branch[own] = branch[parent[own]]
        start, end = node[np.array([route[1:] for route in self._routes], dtype=int).reshape(-1, 2).T]
        gain = on_the_way[start] + on_the_way[end]
        # Points with no height count in full, which is too many if they do not all come into the loop.
        island = parts(len(count), self._start, self._end)
        adrift = np.bincount(island, count * (island != island[root]))
        for number, route in enumerate(self._routes if adrift.any() else ()):
            rows = self._lines.sections(route)
            gain[number] += adrift[
                np.unique(island[node[[self._lines.start[rows], self._lines.end[rows]]]])
            ].sum()
        return np.where((branch[start] != branch[end]) | (start == root), gain, 0.0)

    def _with(self, route: int) -> tuple[Integers, Integers, Integers]:
        rows = self._lines.sections(self._routes[route])
        start, end = self._node[self._lines.start[rows]], self._node[self._lines.end[rows]]
        return _drawn_together(self._node, np.append(self._start, start), np.append(self._end, end))

    def gain(self, route: int) -> float:
        after, *_ = self._with(route)
        return float((self._counts & (after == after[-1]) & (self._node != self._node[-1])).sum())

    def take(self, route: int) -> None:
        self._node, self._start, self._end = self._with(route)


def _drawn_together(node: Integers, start: Integers, end: Integers) -> tuple[Integers, Integers, Integers]:
    """Each point's node and the edges that are left, once the loops are drawn together that the datum reaches."""
    count, root = node.max() + 1, node[-1]
    part = parts(count, start, end)
    in_loop = (part[start] == part[root]) & (start != end)
    in_loop[in_loop] = loop_signatures(count, start[in_loop], end[in_loop], root) != 0
    merged = parts(count, start[in_loop], end[in_loop])
    is_left = merged[start] != merged[end]
    return merged[node], merged[start[is_left]], merged[end[is_left]]
