"""The REC 500 records of a DiNi level: what M5 holds, with no bars, units or tags."""

import re

from registry.errors import RegistryError
from registry.formats.levels.dini_records import LAST_LINE, DiniRecords, Length, length_type
from registry.formats.levels.field_book import FieldBook, StatedUnits
from registry.formats.levels.recorder import Recorder
from registry.formats.levels.remarks import Remark

_RECORD = re.compile(r" *(\d{1,9})(?: (.*))?")
_VALUES = re.compile(r"(?: +[A-Za-z]{1,2} +[+-]?[0-9]{1,9}\.[0-9]{1,9}){1,3} *$")
_READING = re.compile(r" (R[bfz]?|L[rvz]?|HD|Z) +[-+]?\d")
_STATED_UNIT = re.compile(r"(?im)^ *\d+ +(?:measurement units?|ma(?:ss|ß)einheit)\W+(m|ft|in)\b")
_TEXT_WIDTH = 27
_LONGEST_METRIC_STAFF = 5.0


def is_rec500(text: str) -> bool:
    return bool(re.search(r"(?m)^ *\d+ .{20,30} (R[bfz]|L[rvz]) +[-+]?\d+\.\d", text[:100_000]))


def parse_rec500(text: str, name: str, unit: str | None) -> FieldBook:
    stated = {found.lower() for found in _STATED_UNIT.findall(text)}
    if len(stated) > 1:
        raise RegistryError(f"{name} states the unit {' and '.join(sorted(stated))}. One file must have one.")
    units = StatedUnits(name, unit)
    unit = next(iter(stated), unit)
    unit_m = units.metres(unit) if unit else None
    records = DiniRecords(Recorder(name))
    for row, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip() not in ("", LAST_LINE):
                _record(records, row, line.rstrip(), unit_m)
        except ValueError as error:
            records.recorder.problems.add(row, str(error))
    book = units.noted_in(records.recorder.finish("Rb and Rf"))
    if unit is None:
        text = f"{name} states no unit and was read in metres. Say so, or say otherwise, with --unit."
        book.warnings.append(Remark(text, "files with no unit"))
    return book


def _record(records: DiniRecords, row: int, line: str, stated_m: float | None) -> None:
    record = _RECORD.fullmatch(line)
    if not record:
        raise ValueError("this is not a REC 500 record, which starts with its address. Is the line edited?")
    records.recorder.record_number(int(record[1]))
    rest = record[2] or ""
    values = _VALUES.search(rest)
    information = rest[: values.start()] if values else rest
    if _READING.search(information[_TEXT_WIDTH - 4 :]) or (values and len(information) > _TEXT_WIDTH + 1):
        raise ValueError("this is not a whole REC 500 record. Is the line cut or edited?")
    if not values:
        records.text(row, rest.strip())
        return
    words, unit_m, lengths = values[0].split(), stated_m or 1.0, {}
    for written, value in zip(words[::2], words[1::2], strict=True):
        if kind := length_type(written):
            lengths[kind] = Length(float(value) * unit_m, 10.0 ** -len(value.partition(".")[2]) * unit_m)
            if stated_m is None and kind.startswith("R") and abs(float(value)) > _LONGEST_METRIC_STAFF:
                raise ValueError(f"a staff reading of {value} is hardly in metres. Give --unit")
    records.point(row, information.ljust(_TEXT_WIDTH), lengths)
