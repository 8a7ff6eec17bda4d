"""The M5 records of Trimble's and Zeiss's DiNi levels."""

import re

from registry.errors import RegistryError
from registry.formats.levels.dini_records import LAST_LINE, REJECTED, DiniRecords, Length, length_type
from registry.formats.levels.field_book import FieldBook, StatedUnits
from registry.formats.levels.rec500 import is_rec500, parse_rec500
from registry.formats.levels.recorder import Recorder

_RECORD = re.compile(r"For[ _]M5\|Adr *(\d{1,9}) *\|([^|]*)\|([^|]*)\|([^|]*)\|([^|]*)\|(.*)")
_VALUE = re.compile(r"([+-]?[0-9]{1,9}(?:\.([0-9]{0,9}))?) *(m|ft|in)(?:ch)?")


def parse_dini(text: str, name: str, unit: str | None = None) -> FieldBook:
    """M5, or REC 500. ``unit`` is for the latter. M5 gives each value its own, but does not say which foot."""
    rows = [(row, line.strip()) for row, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not any(_RECORD.match(line) for _, line in rows[:100]):
        if is_rec500(text):
            return parse_rec500(text, name, unit)
        raise RegistryError(
            f"{name} is not a DiNi M5 file, whose lines start with 'For M5|Adr', and has no readings in REC 500."
        )
    records, units = DiniRecords(Recorder(name)), StatedUnits(name, unit)
    for row, line in rows:
        try:
            if line != LAST_LINE:
                _record(records, row, line, units)
        except ValueError as error:
            records.recorder.problems.add(row, str(error))
    return units.noted_in(records.recorder.finish("Rb and Rf"))


def _record(records: DiniRecords, row: int, line: str, units: StatedUnits) -> None:
    record = _RECORD.fullmatch(line)
    if not record:
        raise ValueError("this is not a whole M5 record. Is the line cut or edited?")
    records.recorder.record_number(int(record[1]))
    kind, information = record[2][:3].strip(), record[2][4:].ljust(27)
    if kind == "TO":
        records.text(row, record[2][2:].strip())
    elif kind == "KD1" and REJECTED in information:
        records.point(row, information, {})
    elif kind == "KD1":
        if len(record[2]) != 31:
            raise ValueError("the columns of the point and its line number have shifted. Is the line edited?")
        records.point(row, information, _lengths(record.groups()[2:5], units))
        if flag := record[6].strip(" |"):
            raise ValueError(
                f"the instrument has marked this record with the error flag {flag[:10]!r}. "
                "Level it again, or if it is sound, remove the flag in a copy of the file"
            )


def _lengths(blocks: tuple[str, ...], units: StatedUnits) -> dict[str, Length]:
    lengths = {}
    for block in map(str.strip, blocks):
        if kind := length_type(block[:2].strip()):
            value = _VALUE.fullmatch(block[2:].strip())
            if not value:
                raise ValueError(f"{' '.join(block.split())!r} is not a length in m, ft or in")
            unit_m = units.metres(value[3])
            lengths[kind] = Length(float(value[1]) * unit_m, 10.0 ** -len(value[2] or "") * unit_m)
    return lengths
