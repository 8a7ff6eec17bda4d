"""How a reference frame is written: by name or EPSG code, and with the epoch of its coordinates after an @."""

import re
from functools import cache

_CODE = re.compile(r"(?i)epsg ?:{0,2} ?(\d{1,9})")
_WITH_EPOCH = re.compile(r"(.*\S) *@ *((?:19|20|21)\d\d(?:\.\d*)?)")
# The national ones are those that EPSG takes to ETRS89 with no change. core.is_etrs89 has the same list.
_OF_ETRS89 = re.compile(
    "etrs|etrf|euref|sweref|bgs2005|bhetrs|chtrs95|est9[27]|htrs96|igm95|irenet95|lks9[24]|moldref99|rdn2008|rgf93"
    "|slovenia1996|srbetrs|sref98"
)


def split_epoch(frame: str) -> tuple[str, float | None]:
    """``ITRF2014@2020.5`` as the frame and the decimal year."""
    found = _WITH_EPOCH.fullmatch(frame.strip())
    return (found[1], float(found[2])) if found else (frame.strip(), None)


def with_epoch(frame: str, epoch: float | None) -> str:
    """A thousandth of a year moves no point by 0.1 mm."""
    name = split_epoch(frame)[0]
    return name if epoch is None else f"{name}@{round(float(epoch), 3)}"


def epsg_code(frame: str) -> int | None:
    found = _CODE.fullmatch(split_epoch(frame)[0])
    return int(found[1]) if found else None


@cache
def name_of_code(code: int) -> str | None:
    """The frame of a geographic, geocentric or projected CRS. None for any other code."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_epsg(code)
    except CRSError:
        return None
    # The heights of a compound CRS are not ellipsoidal.
    if crs.is_compound or crs.geodetic_crs is None:
        return None
    return crs.geodetic_crs.name.removesuffix(" (lon-lat)")


def frame_name(frame: str) -> str:
    """With a name in place of a code: ``EPSG:7912@2020.50`` is ``ITRF2014@2020.5``."""
    (name, epoch), code = split_epoch(frame), epsg_code(frame)
    return with_epoch((code and name_of_code(code)) or name, epoch)


def frame_key(frame: str) -> str:
    """The same for all ways to write one frame at one epoch."""
    return re.sub(r"[\s()_-]+", "", frame_name(frame)).casefold()


def is_etrs89(frame: str) -> bool:
    """Whether it is a realisation of ETRS89, such as EUREF89, ETRF2000, SWEREF 99 or RGF93."""
    return bool(_OF_ETRS89.match(frame_key(frame)))


def same_frame(one: str, other: str) -> bool:
    """Spelling does not count, and ETRS89 by itself stands for any of its realisations. An epoch does count."""
    keys = {frame_key(one), frame_key(other)}
    return len(keys) == 1 or ("etrs89" in keys and is_etrs89(one) and is_etrs89(other))


def same_but_for_epoch(one: str, other: str) -> bool:
    """With the name of a registry's CRS as one of them, whether the other is the registry's own frame."""
    return same_frame(split_epoch(one)[0], split_epoch(other)[0])
