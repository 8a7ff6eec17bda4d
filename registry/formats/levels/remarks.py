"""Warnings about field files, gathered by kind, so that the one that matters is not lost among a hundred alike."""

from collections.abc import Iterable
from typing import Self

_SHOWN = 3


class Remark(str):
    """A warning that knows its kind, such as ``long sights``, and how bad it is among its kind."""

    kind: str
    size: float

    def __new__(cls, text: str, kind: str, size: float = 0.0) -> Self:
        remark = super().__new__(cls, text)
        remark.kind, remark.size = kind, size
        return remark


def gathered(warnings: Iterable[str]) -> list[str]:
    """One warning for each kind that has many, with the worst of them. The rare kinds come first."""
    kinds: dict[str, list[str]] = {}
    for warning in warnings:
        kinds.setdefault(warning.kind if isinstance(warning, Remark) else warning, []).append(warning)
    rare: list[str] = []
    common = []
    for kind, found in kinds.items():
        found = list(dict.fromkeys(found))
        if len(found) <= _SHOWN:
            rare += map(str, found)
            continue
        found.sort(key=lambda remark: -getattr(remark, "size", 0))
        which = "worst" if getattr(found[0], "size", 0) else "first"
        common.append(
            "\n  ".join([f"{len(found)} warnings of {kind}. The {which} {_SHOWN}:", *found[:_SHOWN]])
        )
    return [*rare, *common]
