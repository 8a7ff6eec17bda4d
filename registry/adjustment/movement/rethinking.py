"""Choosing one mark's terms anew, all at once.

One change at a time can describe creep with a jump as a staircase of jumps, from which no single change leads away.
"""

import numpy as np

from registry.adjustment.movement.fit import SMALLEST_SHARE, Fit
from registry.adjustment.movement.terms import EXCURSION, JUMP
from registry.arrays import Floats, Integers


def rethought(fit: Fit, mark: int, limit: Floats) -> tuple[float, Integers, Integers]:
    """What the best set of terms gains over the mark's present one, and the terms of both: the old and the new."""
    terms, visits = fit.terms, fit.terms.visits
    at = np.arange(visits.first[mark], visits.last[mark] + 1)
    own = np.r_[mark, terms.of(JUMP).start + at, terms.of(EXCURSION).start + at]
    own = own[np.isfinite(limit[own])]
    old = np.flatnonzero(fit.chosen[own])

    # The normal equations of these terms, with all other unknowns eliminated and the mark's own set free.
    effects, coupling = fit.equations.effects[own], fit.coupling[own]
    near = np.union1d(coupling.indices, fit.column[own[old]])
    inverse = fit.factor.entries(np.repeat(near, len(near)), np.tile(near, len(near))).reshape(len(near), -1)
    rows, place = coupling[:, near].toarray(), np.searchsorted(near, fit.column[own[old]])
    ties = rows @ inverse[:, place]
    freed = np.linalg.solve(inverse[np.ix_(place, place)], ties.T).T
    normal = (effects @ effects.T).toarray() - rows @ inverse @ rows.T + freed @ ties.T
    pull = fit.pull[own] + freed @ fit.value[own[old]]
    price, floor = limit[own], SMALLEST_SHARE * fit.equations.weight[own]

    def worth(chosen: list[int]) -> float:
        value = np.linalg.lstsq(normal[np.ix_(chosen, chosen)], pull[chosen])[0]
        return float(value @ pull[chosen] - price[chosen].sum())

    def grown(chosen: list[int]) -> list[int]:
        while True:
            through = np.linalg.lstsq(normal[np.ix_(chosen, chosen)], normal[chosen])[0]
            weight, left = (
                normal.diagonal() - (through * normal[chosen]).sum(axis=0),
                pull - pull[chosen] @ through,
            )
            gain = np.where(weight > floor, left**2 / np.maximum(weight, floor) - price, 0.0)
            if not gain.max() > 0:
                return chosen
            chosen = [*chosen, int(np.argmax(gain.astype(np.float32)))]

    # From the rate, and from the term that explains most. Terms that become needless are dropped later.
    alone = np.where(
        normal.diagonal() > floor, pull**2 / np.maximum(normal.diagonal(), floor) - price, -np.inf
    )
    starts = {0, int(np.argmax(alone.astype(np.float32)))}
    new = max((grown([k]) for k in sorted(starts) if np.isfinite(alone[k])), key=worth, default=[*old])
    return worth(new) - worth([*old]), own[old], own[new]
