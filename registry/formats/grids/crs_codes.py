"""EPSG codes of height systems."""

import re
from functools import cache

from registry.errors import RegistryError

_EPSG_SPELLINGS = {"nn1954": "NN54"}


@cache
def vertical_names() -> dict[int, str]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return {int(system.code): system.name for system in query_crs_info("EPSG", PJType.VERTICAL_CRS)}


def vertical_code(name: str | None) -> int | None:
    """The code of the one system that EPSG calls ``NAME height``."""
    name = _EPSG_SPELLINGS.get((name or "").casefold(), name)
    systems = vertical_names() if name else {}
    codes = [code for code, known in systems.items() if known.casefold() == f"{name} height".casefold()]
    return codes[0] if len(codes) == 1 else None


def other_system(code: int | None, name: str | None) -> str | None:
    """EPSG's name for a code, if EPSG knows both systems and they are two.

    Realisations and variants, such as DVR90(2013) and EVRF2019 mean-tide, count as their system.
    """
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if code is None or (named := vertical_code(name)) is None:
        return None
    try:
        own, wanted = (CRS.from_epsg(number) for number in (code, named))
    except CRSError:
        return None
    own_stem, wanted_stem = (re.split(r"[ (:]", system.name)[0] for system in (own, wanted))
    is_other = own.is_vertical and not own.is_compound and own_stem != wanted_stem
    return own.name.removesuffix(" height") if is_other else None


def checked_vertical_code(text: str) -> int:
    """The code in ``EPSG:5941``, ``5941`` or ``NN2000``, which must be that of a height system."""
    from pyproj.database import get_codes
    from pyproj.enums import PJType

    code = text.strip().upper().removeprefix("EPSG:")
    found = int(code) if code in get_codes("EPSG", PJType.VERTICAL_CRS) else vertical_code(text)
    if found is None:
        raise RegistryError(f"{text} is not a height system that EPSG knows. NN2000, for one, is EPSG:5941.")
    return found
