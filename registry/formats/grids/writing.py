"""Write a grid in the format that a file's extension names."""

from pathlib import Path

from registry.errors import RegistryError
from registry.formats.files import replacing
from registry.formats.grids import geotiff, gravsoft, gtx, isg, kms
from registry.formats.grids.contents import GridFile

_BY_EXTENSION = {
    ".tif": geotiff.write,
    ".tiff": geotiff.write,
    ".gtx": gtx.write,
    ".gri": gravsoft.write,
    ".bin": kms.write,
    ".01": kms.write,
    ".isg": isg.write,
}
_KEPT = {geotiff.write: ("tide_system", "gnss_frame"), isg.write: ("tide_system",)}


def kept_by(path: Path) -> tuple[str, ...]:
    """Which parts of a grid's meaning, besides its EPSG codes, a file of this name holds."""
    return _KEPT.get(_BY_EXTENSION[path.suffix.lower()], ())


def write_grid(path: Path, contents: GridFile) -> None:
    """Write the file whole or not at all. ``contents`` is in the registry's units and band order."""
    write = _BY_EXTENSION.get(path.suffix.lower())
    if write is None:
        raise RegistryError(f"Cannot tell a grid format from {path.name}. Use {', '.join(_BY_EXTENSION)}.")
    if contents.grid.bands > 1 and write not in (geotiff.write, kms.write):
        raise RegistryError(f"{path.suffix} holds one band. Write a velocity grid as .tif or .bin.")
    if contents.unit == "mm/yr" and write is isg.write:
        raise RegistryError("ISG holds heights, not rates. Write this grid as .tif, .gtx, .gri or .bin.")
    with replacing(path) as draft:
        draft.write_bytes(write(contents))
