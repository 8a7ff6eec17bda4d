"""What a spreadsheet shows of a number, which for an identifier is what its author meant."""

import re
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

from registry.formats.tables.cells import StoredNumber

_PIECE = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(?i:general)|.', re.DOTALL)
_DIGITS = ("0", "#", "?")


def stored_number(value: float, number_format: str) -> StoredNumber:
    bare = bare_number(value)
    if number_format in ("General", "@", ""):
        return StoredNumber(float(value), bare)
    shown = _shown(Decimal(bare), number_format) if bare.replace(".", "").isdigit() else bare
    return StoredNumber(float(value), shown, _words(number_format), _disguise(number_format) if value else "")


@lru_cache(maxsize=256)
def _disguise(number_format: str) -> str:
    pieces = _pieces(number_format)
    if "".join(text for text, _ in pieces).lstrip().startswith(("-", "−")):
        return "with the other sign"
    codes = "".join(text for text, is_literal in pieces if not is_literal)
    return "in thousands" if re.search(r"[0#?],+(?![,0#?])", codes) else ""


def bare_number(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else repr(value)


def _pieces(number_format: str) -> list[tuple[str, bool]]:
    """The part of a format that is for positive numbers, and whether each piece is literal text."""
    pieces = []
    for piece in _PIECE.finditer(number_format):
        if piece[0] == ";":
            break
        if (text := piece[1] or piece[2]) or piece[0][0] not in '"_*[':
            pieces.append((text or piece[0], bool(text)))
    return pieces


def _words(number_format: str) -> str:
    """What the format writes after the digits, such as a unit."""
    words = ""
    for text, is_literal in _pieces(number_format):
        words = "" if not is_literal and text.lower() in (*_DIGITS, "general") else words + text
    return words.strip()


def _shown(value: Decimal, number_format: str) -> str:
    pieces = _pieces(number_format)
    codes = "".join(text for text, is_literal in pieces if not is_literal).lower()
    if "general" in codes or "@" in codes:
        return "".join(str(value) if text.lower() in ("general", "@") else text for text, _ in pieces)
    if "e+" in codes:
        return f"{value:.2E}"
    if value.adjusted() > 15 or not set(codes) & set(_DIGITS):
        return str(value)
    point = next((k for k, piece in enumerate(pieces) if piece == (".", False)), len(pieces))
    places = min(sum(not is_literal and text in _DIGITS for text, is_literal in pieces[point:]), 10)
    whole, _, decimals = f"{value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP):f}".partition(".")
    before = _filled(pieces[:point][::-1], whole.lstrip("0")[::-1], keeps_the_rest=True)
    after = _filled(pieces[point + 1 :], decimals.rstrip("0"), keeps_the_rest=False)
    return "".join(before[::-1]) + "." * bool(after and after[0].isdigit()) + "".join(after)


def _filled(pieces: list[tuple[str, bool]], digits: str, *, keeps_the_rest: bool) -> list[str]:
    """Digits put in a format's places, from the decimal point outwards. A thousands mark is no part of a name."""
    places = [k for k, (text, is_literal) in enumerate(pieces) if not is_literal and text in _DIGITS]
    written = ["" if piece == (",", False) else piece[0] for piece in pieces]
    for index, k in enumerate(places):
        taken = digits[index:][::-1] if keeps_the_rest and k == places[-1] else digits[index : index + 1]
        written[k] = taken or "0" * (pieces[k][0] == "0")
    return [text for text in written if text]
