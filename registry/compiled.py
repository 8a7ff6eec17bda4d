"""Loops that Numba compiles, but only once there is enough work to repay loading it."""

from collections.abc import Callable
from typing import Any

import numpy as np

# Loading Numba and a cached kernel takes about as long as this many interpreted steps.
_STEPS_WORTH_COMPILING = 2_000_000


class Kernel:
    """A function of contiguous arrays and numbers that writes its results into some of the arrays.

    It may index the arrays and take their ``len``, no more: interpreted, it is given memory views.
    """

    _interpreted_steps = 0

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._compiled: Callable[..., None] | None = None

    def __call__(self, *arguments: Any, steps: float) -> None:
        """Run the kernel. ``steps`` is roughly how many times its innermost loop turns."""
        Kernel._interpreted_steps += int(steps)
        if Kernel._interpreted_steps < _STEPS_WORTH_COMPILING:
            self._function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))
            return
        if self._compiled is None:
            import numba

            try:
                self._compiled = numba.njit(cache=True, nogil=True)(self._function)
            except RuntimeError:  # Nowhere to write the cache.
                self._compiled = numba.njit(nogil=True)(self._function)
        self._compiled(*arguments)
