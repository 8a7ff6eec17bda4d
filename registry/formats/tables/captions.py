"""Words over a table that change what a column means: a group heading, a title or a comment."""

import re
from collections.abc import Sequence

from registry.errors import Problems
from registry.formats.tables.cells import Sheet
from registry.formats.tables.headings import Match

_DIFFERENCES = re.compile(r"dh_m|dc_gpu|forward_m|back_m")
_FROM_LESS_TO = (
    r"(?<![a-z])(h[ _(]*)?(from|fra|start)\)? *(minus|less) *(h[ _(]*)?(to|til|end)\b"
    r"|\bh[ _(]*(from|fra|start)\)? *[-−–] *h[ _(]*(to|til|end)\b|= *(from|fra) *[-−–] *(to|til)\b"
)
_MEANINGS = (
    # The columns, the words, what follows from them, and whether a title is enough to refuse.
    (re.compile("height_m"), r"ellips", "an ellipsoidal height is not a height above sea level", False),
    (
        re.compile(r"(\w+_)?(sd|s0)_\w+"),
        r"\b(9[059]([.,]\d+)?) ?(%|per ?cent)|confiden|konfiden"
        r"|\b([23]|1[.,]96) ?[-·×x*]? ?(σ|sigma|sd\b)|\bk ?= ?[23]\b",
        "a standard error is one sigma",
        False,
    ),
    (
        re.compile(r"distance_k?m"),
        r"\b(f|fwd|forward|tur|fram) ?(\+|plus) ?(b|back|retur|tilbake)|both ways|round trip|out and back"
        r"|cumulat|accumulat|akkumul|chainage",
        "a distance is the length of one section, one way",
        False,
    ),
    (_DIFFERENCES, _FROM_LESS_TO, "a difference is to minus from", True),
)
_NOT_A_DIFFERENCE = re.compile(r"(?i)misclos|residual|correction|discrepan")
_ABOVE_SEA_LEVEL = re.compile(r"(?i:ortho|geoid|normal ?h)|^H\b")


def check_captions(sheet: Sheet, name: str, problems: Problems) -> None:
    """A column's own group heading is believed. A title may speak of something else, and mostly gives a warning.

    ``--column`` says that a column is what it is read as.
    """
    is_turned = any(match.chosen and match.column.name == "from" for match in sheet.matches)
    group_row, groups = _groups(sheet)
    notes = sheet.notes()
    for match in (match for match in sheet.matches if match.column.kind == "number" and not match.chosen):
        column, heading = match.column.name, sheet.header[match.position]
        own = groups[match.position] if match.position < len(groups) else ""
        wider = next((group for group in groups[: match.position + 1][::-1] if group), "")
        settle = f'If the column is {column} all the same, give --column "{column}={heading}"'
        if _DIFFERENCES.fullmatch(column) and _NOT_A_DIFFERENCE.search(own):
            problems.add(
                group_row, f"{own!r} stands over {heading!r}, which is then not what was levelled. {settle}"
            )
        for columns, words, rule, is_firm in _MEANINGS:
            if not columns.fullmatch(column) or (is_firm and is_turned):
                continue
            advice = (
                ". To turn the rows round, give --column from=HEADING --column to=HEADING crosswise" * is_firm
            )
            said = [(group_row, wider), *notes.items()]
            for row, text in [(row, text) for row, text in said if re.search(words, text, re.I)][:1]:
                cause = f"{text[:60]!r} stands over {heading!r}, but {rule}{advice}. {settle}"
                if is_firm or text == own:
                    problems.add(row, cause)
                elif column.startswith("distance") and text != wider:
                    continue  # A title tells how the line was levelled, not how its length is counted.
                else:
                    sheet.warnings.append(f"{name}, row {row}: {cause}.")
        if column == "height_m" and (other := _beside_ellipsoidal(sheet, match)):
            cause = f"beside {other!r}, {heading!r} may be the ellipsoidal height"
            problems.add(len(sheet.above) + 1, f"{cause}. Say which is meant with --column height_m=HEADING")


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
