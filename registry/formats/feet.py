"""The two feet: how each is spelt, and when it matters which one a bare "ft" is.

The international foot is 0.3048 m. The US survey foot is 1200/3937 m, which is 2 ppm more: 4 mm in the height of
a mark at 2000 m, and 2 m in a state plane coordinate of 1000 km.
"""

import re
import unicodedata
from itertools import permutations

from registry.errors import RegistryError

BARE, INTERNATIONAL, US_SURVEY = "ft", "intl-ft", "us-ft"
METRES = {"m": 1.0, BARE: 0.3048, INTERNATIONAL: 0.3048, US_SURVEY: 1200 / 3937}
"""The units by the names that ``--unit`` has for them. A bare foot needs ``check_bare_foot``."""
NEGLIGIBLE_M = 0.0001

_FOOT = ("ft", "foot", "feet")
_KINDS = {
    US_SURVEY: ("us", "survey", "ussurvey", "surveyus", "ussurv", "ussvy", "uss"),
    INTERNATIONAL: ("int", "intl", "international"),
}
SPELLINGS = {
    **dict.fromkeys(_FOOT, BARE),
    **{
        "".join(words): name
        for name, kinds in _KINDS.items()
        for kind in kinds
        for foot in _FOOT
        for words in permutations((kind, foot))
    },
    **dict.fromkeys(("sft", "usf"), US_SURVEY),
    "ift": INTERNATIONAL,
}
"""Each spelling with only its letters, in lower case: ``ftUS``, ``US survey foot``, ``Foot_US``, ``intl ft``."""
_LONGEST_SPELLING = 4


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


def unit_named(text: str) -> str | None:
    """The key of ``METRES`` that a text is a spelling of."""
    letters = "".join(_words(text))
    return "m" if re.fullmatch("m|met(er|re)s?", letters) else SPELLINGS.get(letters)


def feet_spoken_of(text: str) -> set[str]:
    """Which of the two feet a sentence names."""
    words = _words(text)
    phrases = {"".join(words[k : k + n]) for k in range(len(words)) for n in range(1, _LONGEST_SPELLING + 1)}
    # The s of "Clarke's ft" and the USF of an address are no units.
    phrases -= {"usf", "sft", "ift"} - (set(words) - {"usf"})
    return {SPELLINGS[phrase] for phrase in phrases & SPELLINGS.keys()} - {BARE}


def agreed_unit(stated: str | None, option: str | None, source: str) -> str | None:
    """The unit of a file that states one, given ``--unit``. The option may say which foot it is, and no more."""
    if stated is None or option is None or stated == option:
        return stated or option
    if BARE in (stated, option) and {stated, option} & {INTERNATIONAL, US_SURVEY}:
        return option if stated == BARE else stated
    raise RegistryError(f"{source} states the unit {stated}, which --unit {option} cannot overrule.")


def check_bare_foot(reach_m: float, source: str) -> None:
    """Refuse lengths in a bare "ft" if the choice of foot can move a result by more than 0.1 mm.

    ``reach_m`` is the largest height or coordinate that they can amount to.
    """
    doubt_m = reach_m * (METRES[US_SURVEY] / METRES[INTERNATIONAL] - 1)
    if doubt_m > NEGLIGIBLE_M:
        raise RegistryError(
            f"{source} is in feet, and does not say which. The two differ by up to {doubt_m * 1000:.2f} mm here. "
            f"Give --unit {US_SURVEY} for the US survey foot, or --unit {INTERNATIONAL} for the international foot."
        )
