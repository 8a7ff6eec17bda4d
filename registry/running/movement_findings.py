"""What the tests of a run of ``movement`` mean."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from registry.wording import counted, listing

Said: TypeAlias = tuple[str, Literal["note", "warning", "error"], str, str, list[int]]
"""A finding's code, severity and title, the rest of its sentence, and its marks."""

_NAMED = 8
_CHANCE = 0.01
_GROSS_SCALE = 2.0
_MARKS = """
SELECT benchmark_id, benchmark, verdict, doubt, is_held, is_datum, part,
       benchmark_id IN (SELECT benchmark_id FROM core.run_movement_event WHERE run_id = %(run)s AND NOT is_recorded)
FROM core.run_movement JOIN core.benchmark USING (benchmark_id) WHERE run_id = %(run)s
ORDER BY greatest(abs(shift_mm), abs(jump_mm)) DESC NULLS LAST, benchmark
"""
_BLUNDERS = """
SELECT observation_id, blunder_mm, blunder_sd_mm, is_in_loop, ARRAY[from_id, to_id]
FROM core.run_movement_blunder JOIN core.observation_in_run USING (run_id, observation_id)
WHERE run_id = %(run)s ORDER BY abs(blunder_mm / blunder_sd_mm) DESC, observation_id
"""


class _Mark(NamedTuple):
    benchmark_id: int
    name: str
    verdict: str
    doubt: str | None
    is_held: bool
    is_datum: bool
    part: int | None
    has_new_moves: bool


class _Blunder(NamedTuple):
    observation_id: int
    size_mm: float
    sd_mm: float
    is_in_loop: bool
    ends: list[int]


def movement_findings(rows: Callable[[str], list[Any]], summary: Mapping[str, Any]) -> Iterator[Said]:
    marks = [_Mark(*row) for row in rows(_MARKS)]
    yield from _of_marks(marks)
    yield from _of_the_datum(marks, summary["parts"])
    yield from _of_blunders([_Blunder(*row) for row in rows(_BLUNDERS)], summary["observations"])
    if summary["sigma0"] is None:
        more = ": too few are repeated, or they agree exactly. The tests rest on the stated errors."
        yield "no-redundancy", "warning", "nothing shows how accurate the observations are", more, []
    elif not 1 / _GROSS_SCALE < summary["sigma0"] < _GROSS_SCALE:
        title = f"the observations scatter {summary['sigma0']:.2g} times as much as their weights say"
        code = "scale-high" if summary["sigma0"] > 1 else "scale-low"
        yield code, "note", title, ". The tests and the standard errors allow for that.", []


def _naming(marks: list[_Mark], before: str = ": ", after: str = "") -> tuple[str, list[int]]:
    names = listing((mark.name for mark in marks), _NAMED)
    return f"{before}{names}.{after}", sorted(mark.benchmark_id for mark in marks)


def _of_marks(marks: list[_Mark]) -> Iterator[Said]:
    for verdict, words in (
        ("moving", ("mark moves", "marks move")),
        ("jumped", ("mark has jumped", "marks have jumped")),
    ):
        if new := [mark for mark in marks if mark.verdict == verdict and mark.has_new_moves]:
            yield verdict, "warning", counted(len(new), *words), *_naming(new)
    if known := [mark for mark in marks if mark.verdict in ("moving", "jumped") and not mark.has_new_moves]:
        yield (
            "moves-recorded",
            "note",
            f"the moves of {counted(len(known), 'mark')} are recorded",
            *_naming(known),
        )
    if doubtful := [mark for mark in marks if mark.doubt == "one-section"]:
        remedy = " One section in no loop says so, and it may have a blunder. Level it again."
        title = f"{counted(len(doubtful), 'mark')} may have moved"
        yield "unconfirmed", "warning", title, *_naming(doubtful, after=remedy)
    if alone := [mark for mark in marks if mark.doubt in ("alone", "replaced")]:
        title = f"nothing checks {counted(len(alone), 'mark')}"
        yield "unchecked", "note", title, *_naming(alone, ", for want of a second levelling: ")


def _of_the_datum(marks: list[_Mark], parts: int) -> Iterator[Said]:
    if moved := [mark for mark in marks if mark.is_held and not mark.is_datum and mark.verdict != "stable"]:
        title = f"{counted(len(moved), 'held mark does', 'held marks do')} not fit the others"
        yield "unstable", "error", title, *_naming(moved, ". The datum leaves out ")
    if split := [mark for mark in marks if mark.doubt == "no-majority"]:
        remedy = " They move relative to each other. Name a stable one with --hold."
        yield "no-datum", "warning", f"no two of {len(split):,} marks agree", *_naming(split, after=remedy)
    main = [mark for mark in marks if mark.part == 1 and not mark.doubt]
    stable = sum(mark.verdict == "stable" for mark in main)
    if main and 2 * stable <= len(main) and not any(mark.is_held for mark in main):
        more = (
            ". They are the most that agree, but may be moving together. Name those on bedrock with --hold."
        )
        yield "weak-datum", "warning", f"only {stable:,} of {len(main):,} marks are stable", more, []
    if parts > 1:
        title = f"the marks fall in {parts:,} parts that cannot be compared"
        more = ". Each has its own datum, and may move as a whole. Outside the largest are "
        yield (
            "loose-parts",
            "warning",
            title,
            *_naming([mark for mark in marks if (mark.part or 0) > 1], more),
        )


def _of_blunders(blunders: list[_Blunder], observations: int) -> Iterator[Said]:
    """Among many observations some pass the limit by chance. Those that chance does not explain need attention."""

    def is_gross(row: _Blunder) -> bool:
        return observations * math.erfc(abs(row.size_mm / row.sd_mm) / math.sqrt(2)) < _CHANCE

    def marks(rows: list[_Blunder]) -> list[int]:
        return sorted({mark for row in rows for mark in row.ends})

    if gross := [row for row in blunders if is_gross(row)]:
        named = listing(
            (f"{row.observation_id} ({row.size_mm:+.1f} ± {row.sd_mm:.1f} mm)" for row in gross), _NAMED
        )
        more = f", and left out: {named}. Amend or retire what is wrong, since an adjustment would use it."
        if loose := listing((row.observation_id for row in gross if not row.is_in_loop), _NAMED):
            more += f" No loop checks {loose}, so the marks beyond may have moved together instead."
        title = f"{counted(len(gross), 'observation is', 'observations are')} wrong"
        yield "blunder", "warning", title, more, marks(gross)
    if slight := [row for row in blunders if not is_gross(row)]:
        title = f"{counted(len(slight), 'observation was', 'observations were')} rejected"
        yield "rejected", "note", title, ", with errors that chance may explain.", marks(slight)
