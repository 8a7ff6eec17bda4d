"""What a table is expected to hold, and what the user may say about how it is written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

_IDENTIFIERS = ("benchmark", "from", "to", "point", "station")
_LABELS = ("line", "session", "setup")


@dataclass(frozen=True)
class Column:
    """One column of an imported table.

    ``text`` is read as strings with None where empty, ``date`` as datetime64 with NaT, and the rest as
    float64 with NaN. ``latitude`` and ``longitude`` are degrees, and may be written with minutes and seconds.
    """

    name: str
    kind: Literal["text", "number", "latitude", "longitude", "date"] = "number"
    required: bool = False
    """The column must be there, with a value in every row."""
    synonyms: tuple[str, ...] = ()
    positive: bool = False
    limits: tuple[float, float] | None = None
    """The plausible range, both ends included."""
    hint: str = ""
    """Said after a value outside the limits: the likely slip, such as a wrong unit."""
    whole_thousands: bool = False
    """Whether a round value such as 17,710 is usual, as for a distance. If not, it is taken for a slip."""
    choices: Mapping[str, str] | None = None
    """Accepted spellings of a text, in lower case, and the value that each stands for."""
    largest_gap: float = 300.0
    """A value that is so many times all the others gets a warning that it may be in another unit."""
    gaps: tuple[str, ...] = ()
    """Words, in lower case, that stand for an empty cell among numbers."""
    is_own: bool = False
    """Whether the user named it, so that its name says nothing of what it holds."""
    is_key: bool = False
    """Whether it names what each row is about, in a table of other things than benchmarks."""

    @property
    def is_identifier(self) -> bool:
        return self.is_key or (self.kind == "text" and self.name in _IDENTIFIERS and not self.is_own)

    @property
    def is_free_text(self) -> bool:
        """Whether it may hold anything, so that no cell of it can stand out."""
        is_named = self.is_identifier or (self.name in _LABELS and not self.is_own)
        return self.kind == "text" and self.choices is None and not is_named


@dataclass(frozen=True)
class Description:
    """How a table was read."""

    columns: list[dict[str, Any]]
    """Each column of the file: its meaning, the unit that it was taken to be in, and its range as stored."""
    first_rows: list[dict[str, Any]]


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers to what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Our column name, and its heading in the file."""
    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    century: int | None = None
    """What is added to a year of two digits: 1900 or 2000."""
    ignore: tuple[str, ...] = ()
    """The headings of columns that are not to be read."""
    header: tuple[str, ...] = ()
    """The headings of a file that has none."""
    unit: str | None = None
    """That of the lengths whose headings state none, or which foot "ft" is: a key of ``feet.METRES``."""
    on_read: Callable[[Description], None] | None = field(default=None, compare=False)
    """Is told how the table was read. It changes nothing in the reading."""
