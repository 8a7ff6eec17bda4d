"""Users' files: their bytes within a limit, their text in any encoding, and writing one all at once."""

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from registry.errors import RegistryError
from registry.formats.drafts import draft_folder
from registry.formats.limits import MEGABYTE

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# Western words have few accented letters in a row; Cyrillic, Greek and Asian code pages have nothing else.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_OTHER_ENCODINGS = ("cp1251", "gbk", "cp932", "cp949", "big5", "cp1253", "cp1250", "cp1257", "cp866", "cp850")


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """The whole file. One that is missing, empty or over the limit is refused."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise RegistryError(f"{path} is a folder. Name a file.")
        data = b""
        if status.st_size <= limit_bytes:
            with path.open("rb") as file:
                # A pipe has no size, so it is read up to the limit.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit_bytes + 1)
    except OSError as error:
        raise RegistryError(f"Cannot read {path}: {error.strerror}.") from error
    if max(status.st_size, len(data)) > limit_bytes:
        raise RegistryError(
            f"{path.name} is larger than the limit of {limit_bytes / MEGABYTE:g} MB for this kind of file."
        )
    if not data:
        raise RegistryError(f"{path.name} is empty.")
    return data


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of ``path`` only if all goes well."""
    try:
        target = _writable(path)
        with draft_folder(target.parent) as folder:
            draft = folder / path.name
            yield draft
            draft.replace(target)
    except OSError as error:
        raise RegistryError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def replacing_privately(path: Path) -> Iterator[BinaryIO]:
    """As ``replacing``, for a large file that only its owner may read. On Linux it has no name until it is whole."""
    try:
        handle = os.open(_writable(path).parent, getattr(os, "O_TMPFILE", 0) | os.O_RDWR, 0o600)
    except OSError:
        with replacing(path) as draft:
            draft.touch(0o600)
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
        return
    with os.fdopen(handle, "wb") as file:
        yield file
        file.flush()
        os.fsync(handle)
        with replacing(path) as draft:
            # Only with a folder's handle does Python ask the system to follow the link.
            os.link(f"/proc/self/fd/{handle}", draft, src_dir_fd=handle, follow_symlinks=True)


def _writable(path: Path) -> Path:
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise RegistryError(f"Cannot write {path}: it is not an ordinary file.")
    return target


def decode(data: bytes, name: str, encoding: str | None = "") -> tuple[str, list[str]]:
    """The text with ``\\n`` line ends, and a warning if the encoding had to be assumed.

    ``encoding`` is the value of ``--encoding``. A command that has no such option leaves it out, and is not advised it.
    """
    warnings, has_option = [], encoding != ""
    advice = "name the encoding with --encoding" if has_option else "save the file as UTF-8"
    encoding = encoding or marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise RegistryError(
            f"--encoding {encoding} is not a known encoding. Usual ones are utf-8, utf-16 and cp1252."
        ) from error
    except UnicodeError as error:
        position = getattr(error, "start", 0)
        if encoding:
            raise RegistryError(
                f"{name}, line {_line_at(data, position)}: the text is not valid {encoding}. {advice.capitalize()}."
            ) from error
        text = _decode_windows(data, name, position, has_option)
        word = re.match(r"[\w°]*", text[position : position + 20])
        warnings.append(
            f"{name} is not UTF-8 and was read as Windows-1252, which gives "
            f"{(word and word[0]) or text[position]!r} on line {_line_at(data, position)}. "
            f"If that is wrong, {advice}."
        )
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    # DOS programs end a file with Ctrl-Z.
    return text.removeprefix("\ufeff").removesuffix("\x1a"), warnings


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _decode_windows(data: bytes, name: str, position: int, has_option: bool) -> str:
    if b"\0" in data[:1000]:
        raise RegistryError(f"{name} is not a text file.")
    # Two bytes of an Asian code page may pass for a letter of UTF-8, but hardly a whole word.
    words = (word for word in re.finditer(rb"[\x80-\xff]+", data) if _UTF8_LETTER.match(word[0]))
    if mixed := next((word for word in words if _reading(word[0], "utf-8")), None):
        raise RegistryError(
            f"{name} mixes encodings: line {_line_at(data, mixed.start())} has UTF-8, but line "
            f"{_line_at(data, position)} has a byte that is not. Save the file as UTF-8."
        )
    if foreign := _OTHER_SCRIPT.search(data):
        position = foreign.start()
    else:
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError as error:
            position = error.start
    raise RegistryError(
        f"{name}, line {_line_at(data, position)}: the text is neither UTF-8 nor Windows-1252. "
        + (_likely_encodings(data, position) if has_option else "Save the file as UTF-8.")
    )


def _reading(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return ""


def _likely_encodings(data: bytes, position: int) -> str:
    """A few bytes cannot prove an encoding, so the user is shown the word in each that makes a word of it."""
    written = re.split(rb"[\x00-\x2f;]", data[position : position + 40])[0]
    found = []
    for encoding in _OTHER_ENCODINGS:
        word = written.decode(encoding, "ignore")
        is_word = word.isalnum() and (word[1:] == word[1:].lower() or word == word.upper())
        if is_word and _reading(data, encoding):
            found.append(
                (len(word) < len(written) and not word.isascii(), word != word.upper(), encoding, word)
            )
    # Pairs of bytes make letters of anything, so a word in small letters of an alphabet is the better sign.
    found.sort(key=lambda item: (not item[1], not item[0]))
    choices = [f"--encoding {encoding} reads {word!r}" for _, _, encoding, word in found[:4]]
    return f"Name its encoding: {', '.join(choices)}." if choices else "Name its encoding with --encoding."


def _line_at(data: bytes, position: int) -> int:
    return max(data.count(b"\n", 0, position), data.count(b"\r", 0, position)) + 1
