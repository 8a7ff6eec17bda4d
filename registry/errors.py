"""The error that users see, and a collector that reports every bad row at once."""

from collections.abc import Callable, Iterable

_ROWS_LISTED = 200


class RegistryError(Exception):
    """Bad input or a refused request. The message says what is wrong, where, and what to do."""


class Problems:
    """What is wrong with the rows of one source, gathered so that all can be mended in one go."""

    def __init__(self, source: str, place: str = "row") -> None:
        self.source = source
        self.place = place
        self._found: list[tuple[int, str]] = []
        self._unlisted = 0

    def __bool__(self) -> bool:
        return bool(self._found)

    def rename(self, source: str) -> None:
        """Name a source that is one thing, and has no rows to tell apart."""
        self.source, self.place = source, ""

    def add(self, row: int, cause: str) -> None:
        self._found.append((row, cause))

    def add_rows(self, rows: Iterable[int], cause: str | Callable[[int], str]) -> None:
        """Add one cause for many rows. A callable gets the row number and words the cause."""
        numbers = list(rows)
        for row in numbers[:_ROWS_LISTED]:
            self.add(int(row), cause if isinstance(cause, str) else cause(row))
        self._unlisted += max(len(numbers) - _ROWS_LISTED, 0)

    def raise_if_any(self) -> None:
        if not self._found:
            return
        found = sorted(self._found, key=lambda problem: problem[0])
        lines = [
            self.source + (f", {self.place} {row}" if self.place else "") + f": {cause}"
            for row, cause in found
        ]
        if self._unlisted:
            lines.append(f"and {self._unlisted} more of the same kinds")
        count = len(found) + self._unlisted
        heading = [f"{self.source} has {count} problems:"] if count > 1 else []
        raise RegistryError("\n".join([*heading, *lines]))


OUT_OF_MEMORY = "This machine ran out of memory. Give the command more, or less to do at once."
