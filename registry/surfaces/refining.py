"""A function's value at every cell of a raster, computed exactly only where interpolation would not do.

Projecting each cell of a terrain model takes most of the time of converting it. But the change of height is nearly
linear between the lines of a grid. So it is computed on a coarse lattice, which is then halved again and again. In each
square, the five new nodes are computed and compared with what interpolation gave. Where they agree, it is settled.
"""

from collections.abc import Callable

import numpy as np

from registry.arrays import Booleans, Floats, Integers

_QUARTERS: Integers = np.indices((2, 2)).reshape(2, 4, 1)


def _halved(values: Floats) -> Floats:
    finer = np.empty((2 * len(values) - 1, 2 * values.shape[1] - 1))
    even = finer[::2]
    even[:, ::2] = values
    even[:, 1::2] = (values[:, :-1] + values[:, 1:]) * 0.5
    np.add(even[:-1], even[1:], out=finer[1::2])
    finer[1::2] *= 0.5
    return finer


def _with_neighbours(rows: Integers, columns: Integers, shape: tuple[int, ...]) -> Booleans:
    marked = np.zeros((shape[0] + 2, shape[1] + 2), bool)
    for down in range(3):
        for across in range(3):
            marked[rows + down, columns + across] = True
    return marked[1:-1, 1:-1]


def refined(
    exact: Callable[[Integers, Integers], Floats], shape: tuple[int, int], step: int, tolerance: float
) -> Floats:
    """``exact`` takes rows and columns, also some steps beyond the shape, and gives NaN where it has no value.

    ``step`` is a power of 2, and under half the distance between the function's bends and across its gaps. A bend that
    passes the test leaves an error of up to twice the tolerance, and two that cross, four times.
    """
    # The margin shows the gaps whose corners reach in from outside.
    margin = step * (step > 1)
    lattice = [np.arange(0, size + 2 * margin + step - 1, step) - margin for size in shape]
    rows, columns = np.meshgrid(*lattice, indexing="ij")
    values: Floats = exact(rows.ravel(), columns.ravel()).reshape(rows.shape)
    row, column = np.nonzero(np.ones_like(values, bool)[1:, 1:])
    down, across = (index.reshape(9, 1) for index in np.indices((3, 3)))
    while step > 1:
        squares = (len(values) - 1, values.shape[1] - 1)
        values, step = _halved(values), step // 2
        if not row.size:
            continue
        flat, width = values.ravel(), values.shape[1]
        nodes = (2 * row + down) * width + 2 * column + across
        guessed = flat[nodes]
        is_new = np.zeros(values.shape, bool)
        is_new.ravel()[nodes] = True
        is_new[::2, ::2] = False
        new = np.flatnonzero(is_new)
        flat[new] = exact(new // width * step - margin, new % width * step - margin)
        found = flat[nodes]
        is_bent = (np.abs(found - guessed) > tolerance).any(axis=0)
        gaps = np.isnan(found).sum(axis=0)
        is_at_edge = (gaps > 0) & (gaps < len(found))
        # A gap's corner may reach between the nodes of the next square.
        is_open = _with_neighbours(row[is_at_edge], column[is_at_edge], squares)
        is_open[row[is_bent], column[is_bent]] = True
        row, column = np.nonzero(is_open)
        row, column = (2 * row + _QUARTERS[0]).ravel(), (2 * column + _QUARTERS[1]).ravel()
    return values[margin : margin + shape[0], margin : margin + shape[1]]
