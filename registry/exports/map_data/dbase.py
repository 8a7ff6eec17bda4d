"""The numbers in a shapefile's table of attributes, which is a dBASE file."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.exports.map_data.features import DECIMALS

_DESCRIPTOR_BYTES, _END_OF_HEADER, _DELETED = 32, 0x0D, ord("*")
# A sign, and seven figures before the point: a height in millimetres.
_WHOLE_PART = 9


@dataclass(frozen=True)
class _Field:
    descriptor: int
    """Its place in the header."""
    start: int
    width: int
    decimals: int
    is_number: bool

    @property
    def roomy(self) -> tuple[int, int]:
        """A width and decimals that hold a converted height."""
        decimals = max(self.decimals, DECIMALS)
        return max(self.width, _WHOLE_PART + decimals), decimals


def _encoding(path: Path | None) -> str:
    name = path.read_text("latin-1").strip() if path else "latin-1"
    for spelling in (name, f"cp{name}", f"iso-{name[:4]}-{name[4:].lstrip('-_')}"):
        try:
            b"".decode(spelling)
            "".encode(spelling)
        except (LookupError, ValueError):
            continue
        return spelling
    return "latin-1"


class Table:
    def __init__(self, path: Path, code_page: Path | None) -> None:
        self._name, self.fields = path.name, dict[str, _Field]()
        try:
            self._data = data = np.memmap(path, np.uint8, "r")
            self.count, self._header_bytes, record_bytes = struct.unpack_from("<IHH", data[:12].tobytes(), 4)
            start, encoding = 1, _encoding(code_page)
            for at in range(_DESCRIPTOR_BYTES, self._header_bytes - 1, _DESCRIPTOR_BYTES):
                if data[at] == _END_OF_HEADER:
                    break
                name, kind, width, decimals = struct.unpack_from("11sc4xBB", data[at : at + 18].tobytes())
                text = name.partition(b"\0")[0].decode(encoding, "replace").strip()
                self.fields.setdefault(text, _Field(at, start, width, decimals, kind in b"NF"))
                start += width
            self._end = self._header_bytes + self.count * record_bytes
            self._records = data[self._header_bytes : self._end].reshape(self.count, record_bytes)
            if start > record_bytes:
                raise ValueError
        except (ValueError, IndexError, struct.error):
            raise RegistryError(f"{path.name} is damaged or cut short.") from None

    def is_deleted(self, rows: slice) -> Booleans:
        return np.asarray(self._records[rows, 0] == _DELETED)

    def read(self, name: str, rows: slice) -> Floats:
        """NaN for an empty value, which is written as blanks or stars, and in a deleted row."""
        field = self.fields[name]
        if not field.is_number:
            raise RegistryError(f"{self._name}: {name} is not a field of numbers.")
        cells = self._records[rows, field.start : field.start + field.width].copy().view(f"S{field.width}")
        values = np.full(len(cells), np.nan)
        for k, (cell, is_deleted) in enumerate(
            zip(cells.ravel().tolist(), self.is_deleted(rows), strict=True)
        ):
            if cell.strip(b" *\0") and not is_deleted:
                try:
                    values[k] = float(cell)
                except ValueError:
                    text = cell.decode("latin-1").strip()
                    raise RegistryError(
                        f"{self._name}, feature {rows.start + k}: its {name} is {text!r}."
                    ) from None
        return values

    def write_header(self, file: BinaryIO, changed: list[str]) -> None:
        header, added = bytearray(self._data[: self._header_bytes].tobytes()), 0
        for field in (self.fields[name] for name in changed):
            struct.pack_into("BB", header, field.descriptor + 16, *field.roomy)
            added += field.roomy[0] - field.width
        struct.pack_into("<H", header, 10, self._records.shape[1] + added)
        file.write(header)

    def write_rows(self, file: BinaryIO, rows: slice, new: dict[str, Floats]) -> None:
        records, parts, copied = self._records[rows], [], 0
        for name in sorted(new, key=lambda name: self.fields[name].start):
            field = self.fields[name]
            width, decimals = field.roomy
            # A placeholder may be too long for its decimals.
            values = new[name].round(decimals).tolist()
            texts = (f"{own:.{decimals}f}" if abs(own) < 1e7 else repr(own) for own in values)
            cells = "".join(("*" * width if text == "nan" else text.rjust(width)) for text in texts).encode()
            if len(cells) != width * len(records):
                raise RegistryError(f"{self._name}: {name} has a value that is too long for a height.")
            parts += [records[:, copied : field.start], np.frombuffer(cells, np.uint8).reshape(-1, width)]
            copied = field.start + field.width
        file.write(np.hstack([*parts, records[:, copied:]]).tobytes())

    def write_end(self, file: BinaryIO) -> None:
        file.write(self._data[self._end :].tobytes())
