"""Identifiers that name no benchmark: what a spreadsheet has made of them, and signs for "as above"."""

import re

import numpy as np
import pandas as pd

from registry.formats.tables.cells import Cells, Faults, StoredNumber
from registry.formats.tables.dates import MONTHS
from registry.formats.tables.number_formats import bare_number
from registry.formats.tables.shapes import Shapes

_AS_TEXT = 'Format the column as text and type it again, or if it is right, write it as ="{}"'
_DITTO = re.compile(
    r"""(?i)[-–— ]*(["“”„〃»«^↑]|''|’’|,,|-?\|\|-?|ditto|dito|dto\.?|do\.|idem|same|as above)[-–— ]*"""
)
_NOTHING = re.compile(r"(?i)[\W_]+|n/a")
_STAND_IN = re.compile(r"(?i)nan|null|none")
_MONTH = "|".join(MONTHS)
_DAY_AND_MONTH = re.compile(rf"(?i)9?9[-./] ?({_MONTH})\.?([-./ ]99(99)?)?|({_MONTH})[-./]99(99)?")
_DATE = re.compile(r"(9999([-./])9?9\2 ?9?9|9?9([-./])9?9\3 ?9999)([ T]9?9:99(:99)?)?")
_POWER = re.compile(r"9([.,]9+)?E\+99?")


def damaged_names(cells: Cells, shapes: Shapes) -> Faults:
    faults = ditto_marks(shapes)
    causes = {}
    for shape in shapes.distinct:
        if shape and _NOTHING.fullmatch(shape) and not _DITTO.fullmatch(shape):
            causes[shape] = "names no benchmark"
        elif _STAND_IN.fullmatch(shape) and len(shapes.positions([shape])) > 1:
            causes[shape] = f"names no benchmark, and would make one point of several. {_AS_TEXT}"
        elif _DAY_AND_MONTH.fullmatch(shape) and not shape.isupper():
            causes[shape] = f"looks like a spreadsheet's date. {_AS_TEXT}"
        elif _POWER.fullmatch(shape):
            causes[shape] = f"looks like a spreadsheet's number. {_AS_TEXT}"
    for shape, cause in causes.items():
        faults |= {k: cause.format(cells[k]) for k in shapes.positions([shape])}
    return faults | _dates(cells, shapes) | _stored_numbers(cells, shapes)


def stand_ins(shapes: Shapes) -> list[int]:
    """The cells with a program's word for nothing, which could also be a name."""
    return shapes.positions([shape for shape in shapes.distinct if _STAND_IN.fullmatch(shape)])


def ditto_marks(shapes: Shapes) -> Faults:
    marks = [shape for shape in shapes.distinct if _DITTO.fullmatch(shape)]
    return dict.fromkeys(shapes.positions(marks), "is a ditto mark. Write the name in every row")


def _dates(cells: Cells, shapes: Shapes) -> Faults:
    """Some agencies number their marks 12-3-2001. Then the column has others like it that are no dates."""
    dates = shapes.positions([shape for shape in shapes.distinct if _DATE.fullmatch(shape)])
    if not dates:
        return {}
    kin = shapes.positions([shape for shape in shapes.distinct if re.fullmatch(r"9+([-./]9+){2}", shape)])
    dates = [k for k in dates if _is_date(str(cells[k]))]
    if set(kin) - set(dates):
        return {}
    return {k: f"looks like a spreadsheet's date. {_AS_TEXT.format(cells[k])}" for k in dates}


def _is_date(text: str) -> bool:
    low, middle, year = sorted(map(int, re.findall(r"\d+", text)[:3]))
    return 1 <= low <= 12 and middle <= 31 and 1900 <= year < 2100


def _stored_numbers(cells: Cells, shapes: Shapes) -> Faults:
    """A workbook stores 12.10 as 12.1, and may show 12.11 as 12.1."""
    if shapes.is_all_text:
        return {}
    numbers = {k: cell for k, cell in enumerate(cells.tolist()) if isinstance(cell, StoredNumber)}
    decimals = {k: len(cell.shown.partition(".")[2]) for k, cell in numbers.items() if cell.value % 1}
    most, faults = max(decimals.values(), default=0), {}
    for k, places in decimals.items():
        bare = bare_number(numbers[k].value)
        if bare.lstrip("0") not in numbers[k].shown:
            faults[k] = f"is stored as {bare}. {_AS_TEXT.format(bare)}"
        elif places < most:
            faults[k] = (
                f"may have lost a zero at its end, since it is stored as a number. {_AS_TEXT.format(bare)}"
            )
    return faults


def without_idle_decimals(cells: Cells) -> Cells:
    """Whole numbers that a sheet shows as 101.00 are 101, unless others in the column have decimals."""
    codes, distinct = pd.factorize(cells)
    if any(isinstance(cell, StoredNumber) and cell.value % 1 for cell in distinct):
        return cells
    plain = [
        re.sub(r"\.0+$", "", cell.shown) if isinstance(cell, StoredNumber) else cell for cell in distinct
    ]
    return np.asarray(np.array(plain, dtype=object)[codes])
