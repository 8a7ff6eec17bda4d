"""Words over a table that change what a column means: a group heading, a title or a comment."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from registry.errors import Problems
from registry.formats.tables.cells import Sheet
from registry.formats.tables.headings import Match

_DIFFERENCES = "dh_m|dc_gpu|forward_m|back_m"
_FROM_LESS_TO = (
    r"(?<![a-z])(h[ _(]*)?(from|fra|start)\)? *(minus|less) *(h[ _(]*)?(to|til|end)\b"
    r"|\bh[ _(]*(from|fra|start)\)? *[-−–] *h[ _(]*(to|til|end)\b|= *(from|fra) *[-−–] *(to|til)\b"
)
_TO = re.compile(r"(?i)(to|til|end)(?![a-z])")
_ABOVE_SEA_LEVEL = re.compile(r"(?i:ortho|geoid|normal ?h)|^H\b")


@dataclass(frozen=True)
class _Meaning:
    columns: str
    words: str
    """What gives those columns another meaning."""
    rule: str
    heeds_titles: bool = True


_MEANINGS = (
    _Meaning("height_m", "ellips", "an ellipsoidal height is not a height above sea level"),
    _Meaning(
        r"(\w+_)?(sd|s0)_\w+",
        r"\b(9[059]([.,]\d+)?) ?(%|per ?cent)|[ck]onfiden|\b([23]|1[.,]96) ?[-·×x*]? ?(σ|sigma|sd\b)|\bk ?= ?[23]\b",
        "a standard error is one sigma",
    ),
    # A title tells how the line was levelled, and not how its length is counted.
    _Meaning(
        "distance_k?m",
        r"\b(f|fwd|forward|tur|fram) ?(\+|plus) ?(b|back|retur|tilbake)|both ways|round trip|out and back"
        r"|cumulat|akkumul|chainage",
        "a distance is the length of one section, one way",
        heeds_titles=False,
    ),
    _Meaning(
        _DIFFERENCES,
        "misclos|residual|correction|discrepan",
        "a difference is what was levelled",
        heeds_titles=False,
    ),
)


def check_captions(sheet: Sheet, name: str, problems: Problems) -> None:
    """A column's own group heading is believed. A title or a wider group may speak of others, and gives a warning.

    ``--column`` says that a column is what it is read as.
    """
    group_row, groups = _groups(sheet)
    notes = sheet.notes()
    _check_sign(sheet, name, {group_row: " ".join(groups)} | notes, problems)
    has_both_heights = any("ellips" in match.column.name for match in sheet.matches)
    for match in (match for match in sheet.matches if match.column.kind == "number" and not match.chosen):
        column, heading = match.column.name, sheet.header[match.position]
        if column == "height_m" and has_both_heights:
            continue
        own = groups[match.position] if match.position < len(groups) else ""
        wider = next((group for group in groups[: match.position + 1][::-1] if group), "")
        settle = f'If the column is {column} all the same, give --column "{column}={heading}"'
        for meaning in (meaning for meaning in _MEANINGS if re.fullmatch(meaning.columns, column)):
            said = [(group_row, wider), *(notes.items() if meaning.heeds_titles else ())]
            for row, text in [(row, text) for row, text in said if re.search(meaning.words, text, re.I)][:1]:
                cause = f"{text[:60]!r} stands over {heading!r}, but {meaning.rule}. {settle}"
                if text == own:
                    problems.add(row, cause)
                else:
                    sheet.warnings.append(f"{name}, row {row}: {cause}.")
        if (
            column == "height_m"
            and "ellips" not in own.lower()
            and (other := _beside_ellipsoidal(sheet, match))
        ):
            cause = f"beside {other!r}, {heading!r} may be the ellipsoidal height"
            problems.add(len(sheet.above) + 1, f"{cause}. Say which is meant with --column height_m=HEADING")


def _check_sign(sheet: Sheet, name: str, notes: dict[int, str], problems: Problems) -> None:
    """A difference that is named with ``--column`` is still warned of, since that may be only for its heading."""
    headings = {match.column.name: sheet.header[match.position] for match in sheet.matches}
    differences = [match for match in sheet.matches if re.fullmatch(_DIFFERENCES, match.column.name)]
    if not differences or not headings.keys() >= {"from", "to"} or _TO.match(headings["from"]):
        return
    for row, text in [(row, text) for row, text in notes.items() if re.search(_FROM_LESS_TO, text, re.I)][:1]:
        cause = (
            f"it says {text[:60]!r}, but a difference is read as to minus from. To turn the rows round, "
            f'give --column "from={headings["to"]}" --column "to={headings["from"]}"'
        )
        if differences[0].chosen:
            sheet.warnings.append(f"{name}, row {row}: {cause}.")
        else:
            column = differences[0].column.name
            problems.add(
                row, f'{cause}. If they are to minus from, give --column "{column}={headings[column]}"'
            )


def _groups(sheet: Sheet) -> tuple[int, Sequence[str]]:
    """The row over the headings, unless it is a title. It is part of the header only if that made one clearer."""
    rows = [*sheet.above[-1:], *sheet.written_header]
    named = [k for k, row in enumerate(rows) if _has_headings(sheet, row)]
    if not named or not named[-1] or not any(rows[named[-1] - 1][1:]):
        return 0, ()
    return max(len(sheet.above), 1) + named[-1] - 1, rows[named[-1] - 1]


def _has_headings(sheet: Sheet, row: Sequence[str]) -> bool:
    """A row of units has none: they are what the joined headings end in."""
    return any(
        cell and cell in heading and not heading.endswith(f"({cell.strip('()[] ')})")
        for cell, heading in zip(row, sheet.header, strict=False)
    )


def _beside_ellipsoidal(sheet: Sheet, match: Match) -> str | None:
    """Geodesists write h for the ellipsoidal height where H or the geoid stands beside it."""
    if not re.match(r"h\b", sheet.header[match.position]):
        return None
    read = sheet.ignored | {match.position for match in sheet.matches}
    others = (heading for k, heading in enumerate(sheet.header) if k not in read)
    return next((heading for heading in others if _ABOVE_SEA_LEVEL.search(heading)), None)
