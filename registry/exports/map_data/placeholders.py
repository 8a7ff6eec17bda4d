"""Numbers that stand for no height. Converted, they would look like heights."""

from collections.abc import Callable, Sequence

import numpy as np

from registry.arrays import Booleans, Floats
from registry.errors import RegistryError

_NONE = "none"
_USUAL = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0)
_LARGEST_BYTE = 255
_LOWEST_M, _HIGHEST_M = -11_000, 9000
# A shapefile's "no data", and the ends of Float32.
_NO_NUMBER = 1e38


class Placeholders:
    """Those of ``--nodata``. Other numbers that are likely to be one are refused, unless it says ``none``."""

    def __init__(self, given: Sequence[str]) -> None:
        self.is_told = bool(given)
        self._trusts_all = _NONE in given
        try:
            self.values = [float(text) for text in given if text != _NONE]
        except ValueError:
            raise RegistryError(f"--nodata takes a number or {_NONE}, not {' '.join(given)}.") from None

    def are_heights(self, stored: Floats) -> Booleans:
        """``stored`` has the file's own type, in which a placeholder may be rounded."""
        is_height = np.abs(stored) < _NO_NUMBER
        for value in self.values:
            is_height &= stored != value
        return is_height

    def check(
        self,
        stored: Floats,
        is_height: Booleans,
        place: Callable[[int], str],
        *,
        metres: float,
        offset_m: float = 0,
        doubts_zero: bool = False,
    ) -> None:
        """A height is ``stored`` × ``metres`` + ``offset_m``."""
        if self._trusts_all:
            return
        low, high = sorted((limit - offset_m) / metres for limit in (_LOWEST_M, _HIGHEST_M))
        is_doubtful = (stored < low) | (stored > high)
        # In a finer unit than the foot, a terrain model has every whole number.
        usual = [*_USUAL * (abs(metres) > 0.3), *[0.0] * (doubts_zero and not self.is_told)]
        if stored.dtype.kind != "f":
            ends = np.iinfo(stored.dtype.name)
            usual += [end for end in (ends.min, ends.max) if abs(end) > _LARGEST_BYTE]
        for number in usual:
            is_doubtful |= stored == number
        if (found := np.flatnonzero(is_doubtful & is_height)).size:
            value = f"{stored.flat[found[0]]:.9g}"
            raise RegistryError(
                f"{place(found[0])} has the height {value}, which may stand for no height. If it does, give "
                f"--nodata {value}, and it stays as it is. If it is a height, give --nodata {_NONE}."
            )
