"""Write a grid in the format that a file's extension names."""

from pathlib import Path

from registry.errors import RegistryError
from registry.formats.files import replacing
from registry.formats.grids import geotiff, gravsoft, gtx, isg, kms, side_files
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


def write_grid(path: Path, contents: GridFile, *, with_side_file: bool = False) -> Path | None:
    """Write the file whole or not at all. ``contents`` is in the registry's units and band order.

    Only a TIFF holds all that a grid means. Another format gets a side file on request, whose path is returned.
    """
    write = _BY_EXTENSION.get(path.suffix.lower())
    if write is None:
        raise RegistryError(f"Cannot tell a grid format from {path.name}. Use {', '.join(_BY_EXTENSION)}.")
    if contents.grid.bands > 1 and write not in (geotiff.write, kms.write):
        raise RegistryError(f"{path.suffix} holds one band. Write a velocity grid as .tif or .bin.")
    if contents.unit == "mm/yr" and write is isg.write:
        raise RegistryError("ISG holds heights, not rates. Write this grid as .tif, .gtx, .gri or .bin.")
    data = write(contents)
    side_file = side_files.aux_path(path) if with_side_file and write is not geotiff.write else None
    with replacing(path) as draft:
        draft.write_bytes(data)
        if side_file:
            with replacing(side_file) as side_draft:
                side_draft.write_text(side_files.aux_xml(contents, data), encoding="utf-8")
    return side_file
