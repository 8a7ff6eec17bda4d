"""The limits of the quality classes as of a run's revision, best first."""

from dataclasses import fields
from typing import TypeVar

from registry.adjustment.quality import GnssClass, LevellingClass
from registry.running.job import Context

_Class = TypeVar("_Class", GnssClass, LevellingClass)
_LIMITS = """
SELECT quality_class AS name, * FROM core.quality_class
WHERE method = %(method)s AND core.held_at(created_revision, closed_revision, %(revision)s) ORDER BY name
"""


def gnss_classes(context: Context) -> list[GnssClass]:
    return _classes(context, "gnss", GnssClass)


def levelling_classes(context: Context) -> list[LevellingClass]:
    return _classes(context, "levelling", LevellingClass)


def _classes(context: Context, method: str, kind: type[_Class]) -> list[_Class]:
    context.depends_on(f"quality:{method}")
    rows = context.read(_LIMITS, method=method)[[field.name for field in fields(kind)]]
    return [kind(*row) for row in rows.itertuples(index=False)]
