"""Units that a heading may state. Metric ones differ by powers of ten, so converting them loses nothing."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from registry.arrays import Floats
from registry.formats import feet


@dataclass(frozen=True)
class Unit:
    quantity: str
    power_of_ten: int | None
    """None for a unit that cannot be converted: it is refused, but in a column that has it as its own."""
    name: str = ""
    metres: float | None = None
    """The size of a length that is not metric."""

    def admits(self, other: "Unit") -> bool:
        """Whether ``other`` is this unit, or a bare "ft" beside one of the two feet."""
        return other == self or (other.name == feet.BARE and self.name in feet.METRES)


LENGTHS = {
    name: Unit("length", 0) if name == "m" else Unit("length", 0, name, metres)
    for name, metres in feet.METRES.items()
}
"""By the names that ``--unit`` has for them."""
_SPELLINGS = {
    Unit("length", 0): "m meter meters metre metres",
    Unit("length", -1): "dm",
    Unit("length", -2): "cm",
    Unit("length", -3): "mm",
    Unit("length", 3): "km",
    **{
        LENGTHS[name]: " ".join([spelling for spelling, foot in feet.SPELLINGS.items() if foot == name])
        for name in (feet.BARE, feet.INTERNATIONAL, feet.US_SURVEY)
    },
    Unit("length", 0, "mi", 5280 * feet.METRES[feet.INTERNATIONAL]): "mi mile miles",
    Unit("length", 0, "us-mi", 5280 * feet.METRES[feet.US_SURVEY]): "usmi mius ussurveymile ussurveymiles",
    Unit("gravity", 0): "mgal",
    Unit("gravity", -3): "ugal μgal microgal",
    Unit("gravity", 3): "gal",
    Unit("gravity", 5): "ms2",
    Unit("geopotential", 0): "gpu kgalm",
    Unit("geopotential", -1): "m2s2",
    Unit("geopotential", -3): "mgpu",
    Unit("angle", 0): "deg degree degrees dd dms",
    Unit("angle", None): "rad radians",
    Unit("angle", None, "gon"): "gon grad",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


_OTHER_LENGTHS = re.compile(
    r"[\W_](in|inch|inches|yds?|yards?|chains?|links?|nmi|fot|fuss|pieds?|μm|um|microns?"
    r"|[мсдк]м|(milli|centi|kilo)met(re|er)s?)\W*$"
    r"|[(\[] ?['′] ?[)\]]|(clarke|indian|cape|sears|benoit|gold coast|nautical).*(ft|foot|feet|mi)"
)
_FOREIGN = {
    "_c": r"°\s*f\b|[(\[_ ][fk][)\]]?$|fahrenheit|kelvin|deg ?f",
    "_ppm": r"mm ?/ ?m\b|[%‰]|ppb",
    "_ppb": r"[mμ]m ?/ ?k?m\b|[%‰]|ppm",
    "_mas": r"(?<!milli)arc ?sec|[\"′]|(?<![a-z])(as|sec|[mμun]?rad|deg)\b",
    "_mm_per_year": r"(?<![a-z])[cd]?m ?(/|_?per)",
    "_m2": r"([cm]m|ft|feet)\^?2|sq\W*ft",
}
"""For a column whose unit is never converted: how its name ends, and the other units that a heading may state."""


def has_foreign_unit(heading: str, name: str) -> bool:
    text = unicodedata.normalize("NFKC", heading).casefold()
    name = name.replace("_ppm_per_c", "_ppm")
    return any(name.endswith(end) and re.search(other, text) for end, other in _FOREIGN.items())


def unit_name(unit: Unit) -> str:
    spelling = unit.name or _SPELLINGS[unit].split()[0]
    return {"mgal": "mGal", "ugal": "µGal", "gal": "Gal", "ms2": "m/s²", "m2s2": "m²/s²"}.get(
        spelling, spelling
    )


def plain(text: str) -> str:
    """Only the letters and digits, in lower case: ``Dh (m)`` and ``dh_m`` are both ``dhm``."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def units_spoken_of(text: str) -> list[str]:
    """The units other than metres that a sentence names for its own sake: "in mm", but not "2 mm" or "mm/km"."""
    text = re.sub(r"\b0[.,]\d+ ?(?=mm\W*$)", "", text.lower())
    words = re.findall(
        r"(?<![\w/√])(?<!\d )(mm|cm|(?:us|s|i)?ft|ftus|feet|(?<=survey )foot|(?<=international )foot"
        r"|km|millimet|centimet|kilomet)(?:re|er)?s?(?![\w/])",
        text,
    )
    short = {"millimet": "mm", "centimet": "cm", "kilomet": "km"} | dict.fromkeys(feet.SPELLINGS, feet.BARE)
    return [short.get(word, word) for word in words]


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """``Height diff. [mm]`` as ``heightdiff`` and millimetres. The unit must stand apart as words."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold())
    for start in range(max(len(words) - 4, 1), len(words)):
        if unit := UNITS.get("".join(words[start:])):
            return "".join(words[:start]), unit
    return "".join(words), None


def has_unclear_unit(heading: str, own: Unit) -> bool:
    """Whether a heading speaks of a unit in a way that ``split_unit`` would miss or misread."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    words, stated = re.findall(r"[^\W_]+", text), split_unit(heading)[1]
    factor = re.search(
        r"(?<![\w.,])(0[.,]\d+|1/\d+|10+|1e-?\d|10\^?-\d)\s*([^\W\d_]+)", text.replace("_", " ")
    )
    if (factor and factor[2] in UNITS) or (own.quantity == "length" and _OTHER_LENGTHS.search(text)):
        return True
    # The last unit may be several words, as in kGal·m, so only others of its own quantity count.
    named = {UNITS[word] for word in words[1:] if word in UNITS and UNITS[word].quantity == own.quantity}
    if stated is None and words and own.quantity == "length":
        named |= {UNITS[end] for end in ("mm", "cm", "dm", "km") if words[-1].endswith(end)}
        if re.search(r"(?<!sh[ia])(?<![lr]i)(?<!le)(ft|feet)(us)?$", words[-1]):
            return True
    return not all((stated or own).admits(unit) or (stated and stated.name == "us-mi") for unit in named)


def shift_decimal_point(values: Floats, places: int) -> Floats:
    """Multiply by a power of ten as on paper, giving the double that the converted text would give."""
    if not places:
        return values
    return np.array([float(Decimal(repr(value)).scaleb(places)) for value in values.tolist()])
