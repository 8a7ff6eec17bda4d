"""Coordinates where they lie in a file's bytes, so that they can be changed in place."""

import struct
from collections.abc import Sequence
from mmap import mmap

import numpy as np

from registry.arrays import Booleans, Floats, Integers
from registry.exports.map_data.features import Features

NO_Z = -1

Run = tuple[int, int, int, int, int, int, bool]
"""Vertices in a row: their feature, their number, the place of the first X and the step to the next, the same for Z,
and whether they are big-endian. Y follows X."""

_POINT, _CURVES, _POLYGONS, _COLLECTIONS = 1, (2, 8), (3, 17), (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_EXTENDED_Z, _EXTENDED_M = 0x80000000, 0x40000000
_NUMBER = {0: struct.Struct(">I").unpack_from, 1: struct.Struct("<I").unpack_from}


def walk_wkb(data: bytes | bytearray, at: int, feature: int, runs: list[Run]) -> int:
    """Add the runs of one geometry in well-known binary, and return where it ends. Curves and M are no matter."""
    number, is_big = _NUMBER[data[at]], data[at] == 0
    [code] = number(data, at + 1)
    dimensions, kind = divmod(code & ~(_EXTENDED_Z | _EXTENDED_M), 1000)
    has_z, has_m = bool(dimensions & 1 or code & _EXTENDED_Z), bool(dimensions & 2 or code & _EXTENDED_M)
    step, at = 16 + 8 * (has_z + has_m), at + 5
    if dimensions > 3 or kind not in (_POINT, *_CURVES, *_POLYGONS, *_COLLECTIONS):
        raise ValueError(f"it has the type {code}")
    parts = 1
    if kind != _POINT and kind not in _CURVES:
        [parts], at = number(data, at), at + 4
    for _ in range(parts):
        if kind in _COLLECTIONS:
            at = walk_wkb(data, at, feature, runs)
            continue
        count = 1
        if kind != _POINT:
            [count], at = number(data, at), at + 4
        runs.append((feature, count, at, step, at + 16 if has_z else NO_Z, step, is_big))
        at += count * step
    return at


class Vertices:
    def __init__(self, data: bytearray | mmap, runs: Sequence[Run]) -> None:
        self._data = data
        feature, count, x, x_step, z, z_step, is_big = np.array(runs, np.int64).reshape(-1, 7).T
        run = np.repeat(np.arange(len(count)), count)
        along = np.arange(len(run)) - (count.cumsum() - count)[run]
        # An empty point is written as NaN.
        is_there = ~np.isnan(self._read(x[run] + along * x_step[run], is_big[run] > 0))
        run, along = run[is_there], along[is_there]
        self._owner, self._is_big, self._has_z = feature[run], is_big[run] > 0, z[run] != NO_Z
        self._x, self._z = x[run] + along * x_step[run], (z[run] + along * z_step[run])[self._has_z]

    def _doubles(self) -> Floats:
        """The number that starts at each byte."""
        return np.ndarray(max(len(self._data) - 7, 0), "<f8", self._data, strides=(1,))

    def _read(self, places: Integers, is_big: Booleans) -> Floats:
        found = self._doubles()[places]
        return np.where(is_big, found.byteswap(), found)

    def features(self, names: Sequence[object]) -> Features:
        z = np.full(len(self._x), np.nan)
        z[self._has_z] = self._read(self._z, self._is_big[self._has_z])
        x, y = (self._read(self._x + offset, self._is_big) for offset in (0, 8))
        return Features(names, self._owner, x, y, z)

    def write_z(self, z: Floats) -> None:
        self._doubles()[self._z] = np.where(self._is_big, z.byteswap(), z)[self._has_z]

    def z_ranges(self, z: Floats, features: int) -> tuple[Floats, Floats]:
        """Each feature's lowest and highest Z, or NaN."""
        lowest, highest = np.full((2, features), np.nan)
        present, starts = np.unique(self._owner, return_index=True)
        lowest[present], highest[present] = np.fmin.reduceat(z, starts), np.fmax.reduceat(z, starts)
        return lowest, highest
