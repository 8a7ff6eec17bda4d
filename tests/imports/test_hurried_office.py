"""What a hurried office writes is read rightly, or refused with its place. Nothing is misread."""

import re

import pytest

from support.hurried_office import CASES, import_case, misread

REFUSED = {
    "a sum with no label": "row 5: this is exactly the sum",
    "a second table in other units": "row 5: is another header",
    "a second table turned round": "row 4: is another header",
    "one difference in millimetres": "row 3: dh_m is far larger .* in mm",
    "one length in kilometres": "row 4: distance_m is far smaller .* in km",
    "a cell that is shown in other units": "row 3: .* is shown in m",
    "thousands with points": "row 3: .* could be 1.1 or 1100",
    "thousands with commas": "row 3: .* could be 1.1 or 1100",
    "one decimal comma": "row 4: dh_m and the next cell are 2,0041",
    "decimal commas throughout": "row 2: dh_m and the next cell are 1,2038",
    "a name typed in three ways": "row 3: 'P 3' differs from 'P3'",
    "a name with a remark in it": r"row 3: 'P3\?' differs from 'P3'",
    "quotation marks for the same again": "row 3: .* ditto mark",
    "a date under control": "row 5: ",
    "a page number under control": "row 4: is labelled 'page'",
    "the counter runs through the marks' numbers": r'1 \(day1, line 4\)(?s:.*)--turning-points "1-3"',
    "an odd number used again": r'line 4: (?s:.*)--turning-points "4711"',
    "a level book with a mistyped reading": "row 3: the height is given as 42.9, and the readings give 42.99",
}


@pytest.mark.parametrize("name", [name for name in CASES if name not in REFUSED])
def test_what_has_one_meaning_is_read(registry, name):
    result = import_case(registry, CASES[name])
    assert result.exit_code == 0, result.output
    assert not misread(registry, CASES[name])


@pytest.mark.parametrize("name", REFUSED)
def test_what_has_two_is_refused(module_registry, name):
    result = import_case(module_registry, CASES[name])
    assert result.exit_code and re.search(REFUSED[name], result.stderr), result.output
    assert not module_registry.rows("SELECT FROM analysis.network")
