"""Whether the visits to one name are at one height, as far as the lines and the registry connect them."""

from collections.abc import Hashable
from dataclasses import dataclass
from math import sqrt

_CLOSES_M, _CLOSES_M_PER_ROOT_KM = 0.003, 0.006
"""So close, two turning points are hardly by chance."""
_APART_M, _APART_M_PER_ROOT_KM = 0.1, 0.02
"""So far apart, a misclosure is no error of levelling. Anything less is for the adjustment to judge."""


@dataclass(frozen=True)
class Place:
    """A height over the zero of a line, or of a connected part of the registry."""

    zero: Hashable
    height_m: float


@dataclass(frozen=True)
class Closure:
    misclosure_m: float
    length_km: float

    @property
    def is_exact(self) -> bool:
        return self.misclosure_m <= _CLOSES_M

    @property
    def closes(self) -> bool:
        return self.misclosure_m <= _CLOSES_M + _CLOSES_M_PER_ROOT_KM * sqrt(self.length_km)

    @property
    def is_apart(self) -> bool:
        return self.misclosure_m > _APART_M + _APART_M_PER_ROOT_KM * sqrt(self.length_km)


class Zeros:
    """Zeros that shared points have tied together, each with its height over the first of its group."""

    def __init__(self, lengths_km: dict[Hashable, float]) -> None:
        self._over: dict[Hashable, Place] = {}
        self._lengths_km = dict(lengths_km)

    def carried(self, place: Place) -> Place:
        while over := self._over.get(place.zero):
            place = Place(over.zero, place.height_m + over.height_m)
        return place

    def compare(self, first: Place, second: Place) -> Closure | None:
        """None where nothing connects them."""
        a, b = self.carried(first), self.carried(second)
        return (
            Closure(abs(a.height_m - b.height_m), self._lengths_km.get(a.zero, 0.0))
            if a.zero == b.zero
            else None
        )

    def tie(self, first: Place, second: Place) -> Closure | None:
        """Take two places for one point. If they were connected already, say how well that closes."""
        if closure := self.compare(first, second):
            return closure
        short, long = sorted(
            map(self.carried, (first, second)), key=lambda place: self._lengths_km.get(place.zero, 0)
        )
        self._over[short.zero] = Place(long.zero, long.height_m - short.height_m)
        self._lengths_km[long.zero] = self._lengths_km.get(long.zero, 0) + self._lengths_km.get(short.zero, 0)
        return None
