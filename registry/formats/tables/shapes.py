"""The shapes of a column's cells: ``K12`` and ``K47`` are both ``K99``.

A column of a million names has a handful of shapes, so a rule that looks at shapes costs next to nothing.
"""

import re
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NINES = bytes.maketrans(b"012345678", b"999999999")


class Shapes:
    def __init__(self, cells: NDArray[Any]) -> None:
        texts = cells.tolist()
        try:
            joined, self.is_all_text = "\0".join(texts), True
        except TypeError:
            joined, self.is_all_text = "\0".join(map(str, texts)), False
        if joined.count("\0") >= len(texts) > 0:
            joined = "\0".join(str(text).replace("\0", "\x01") for text in texts)
        self.is_all_text &= joined.isascii() or not re.search("[\ud800-\udfff]", joined)
        self._joined = joined.encode(errors="backslashreplace").translate(_NINES)
        first = self._joined.partition(b"\0")[0]
        is_uniform = len(self._joined) == (len(first) + 1) * len(texts) - 1
        if is_uniform and self._joined + b"\0" == (first + b"\0") * len(texts):
            found = {first}
        else:
            found = set(self._joined.split(b"\0"))
        self.written = [shape.decode() for shape in found]
        """Each shape once, with the spaces around it."""
        self.distinct = {shape.strip() for shape in self.written}

    @cached_property
    def of_cells(self) -> NDArray[Any]:
        return np.array([shape.strip() for shape in self._joined.decode().split("\0")], dtype=object)

    def positions(self, shapes: Collection[str]) -> list[int]:
        """The cells that have one of these shapes."""
        wanted = set(shapes)
        return [k for k, shape in enumerate(self.of_cells.tolist()) if shape in wanted] if wanted else []
