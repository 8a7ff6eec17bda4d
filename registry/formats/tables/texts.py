"""Identifiers and other text: kept as written, but for differences that nobody can see."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from registry.formats.limits import NAME_CHARACTERS
from registry.formats.tables.cells import Cells, Faults
from registry.formats.tables.numbers import tidy
from registry.formats.tables.shapes import Shapes
from registry.wording import listing

_INVISIBLE = str.maketrans(
    dict.fromkeys("\u00a0\u202f", " ") | dict.fromkeys("\u200b\u200e\u200f\ufeff\u00ad")
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")
# The two ways in which a CSV file tells a spreadsheet that a cell is text: '=A1 and ="007".
_GUARDED = re.compile(r"""'('*[=+\-@].*)|="([^"]*)\"""")
_HARMLESS = bytes(set(range(0x21, 0x7F)) - set(b"#'="))


def read_texts(cells: Cells, shapes: Shapes, choices: Mapping[str, str] | None) -> tuple[Cells, Faults]:
    if choices is None and shapes.is_all_text and _need_no_care(shapes.written):
        return (np.where(cells == "", np.array(None), cells) if "" in shapes.distinct else cells.copy()), {}
    codes, distinct = pd.factorize(cells)
    values, causes = np.full(len(distinct), None, dtype=object), {}
    for code, cell in enumerate(distinct):
        try:
            text = _unguarded(clean_text(cell))
            values[code] = (_choose(text, choices) if choices else text) if text else None
        except ValueError as error:
            causes[code] = str(error)
    bad = np.flatnonzero(np.isin(codes, list(causes)))
    return values[codes], {int(position): causes[codes[position]] for position in bad}


def _need_no_care(texts: list[str]) -> bool:
    """Whether a column is all letters, digits and plain signs, found without a look at each cell."""
    joined = "\n".join(texts)
    rest = joined.encode().translate(None, _HARMLESS).decode()
    letters = rest.replace("\n", "").replace(" ", "")
    return (
        rest.count("\n") == len(texts) - 1
        and (not letters or (letters.isalpha() and unicodedata.is_normalized("NFC", joined)))
        and (" " not in rest or not (joined != joined.strip(" ") or " \n" in joined or "\n " in joined))
        and max(map(len, texts)) <= NAME_CHARACTERS
    )


def clean_text(cell: object) -> str:
    """One spelling for text that looks the same, so that it names the same benchmark from any file."""
    if isinstance(cell, date):
        raise ValueError(
            "the spreadsheet has turned into a date. Format the column as text and type it again"
        )
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    if len(text) > NAME_CHARACTERS:
        raise ValueError(f"is longer than {NAME_CHARACTERS} characters")
    if _CONTROL.search(text):
        raise ValueError("has a line break, a tab or another control character in it")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is a spreadsheet error")
    return text


def _unguarded(text: str) -> str:
    guarded = _GUARDED.fullmatch(text)
    return (guarded[1] or guarded[2]) if guarded else text


def _choose(text: str, choices: Mapping[str, str]) -> str:
    spelling = tidy(text).lower()
    words = re.sub(r"[-_ ]+", " ", re.sub(r"\.0*$", "", spelling))
    for candidate in (spelling, words, words.replace(" ", "-"), words.replace(" ", "_")):
        if candidate in choices:
            return choices[candidate]
    raise ValueError(f"is not one of {listing(dict.fromkeys(choices.values()))}")
