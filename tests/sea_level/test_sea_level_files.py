"""The forms of a gauge's file. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest

from registry.errors import RegistryError
from registry.formats.sea_level import read_sea_level
from registry.formats.tables.columns import ReadOptions


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "gauge.txt").write_text(text, encoding="utf-8")
        return read_sea_level(path, ReadOptions())[1].replace({np.nan: None})

    return read


def test_the_flags_of_psmsl(read):
    rows = read(
        "  1999.9583;  7012; 3;000\n  2000.0417;-99999;00;000\n  2000.1250;  6990;99;001\n  2000.2083;  7100; 0;010\n"
    )
    assert rows[
        ["year", "month", "level_m", "missing_days", "is_doubtful", "remark"]
    ].to_numpy().tolist() == [
        [1999, 12, 7.012, 3, False, None],
        [2000, 2, 6.99, None, True, "interpolated"],
        [2000, 3, 7.1, 0, False, "mean tide level"],
    ]
    rows = read(" 1999;  7012;N;000\n 2000;  7020;Y;011\n")
    assert rows[["year", "month", "is_doubtful", "remark"]].to_numpy().tolist() == [
        [1999, None, False, None],
        [2000, None, True, "incomplete, mean tide level"],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "year,month,level_m\n1999,12,0.999\n2000,1,1.02\n2000,2,",
        "Year;Month;Sea level (cm)\n1999;Dec;99,9\n2000;Jan;102,0\n2000;Feb;-999",
        "date,level_mm\n1999-12-15,999\n2000-01-15,1020\n2000-02-15,-99999",
        "year,month,level_m\n1999,10,NaN\n1999,11,n/a\n1999,12,0.999\n2000,1,1.02\n2000,2,NA",
        "date,level_mm\n1999-12,999\n2000-01,1020",
        "year,msl_m\n1999.958,0.999\n2000.042,1.02",
    ],
)
def test_plain_tables(read, text):
    assert read(text)[["year", "month", "level_m"]].to_numpy().tolist() == [
        [1999, 12, 0.999],
        [2000, 1, 1.02],
    ]


def test_readings_are_averaged_by_day_and_a_thin_month_has_no_mean(read):
    days = [f"{day:%Y-%m-%d} 00:00,1" for day in pd.date_range("2001-01-02", "2001-02-10")]
    rows = read("\n".join(["time,level_m", *days, "2001-01-02 06:00,1.6"]))
    assert rows[["month", "level_m", "missing_days"]].to_numpy().tolist() == [[1, pytest.approx(1.01), 1]]
    rows = read(
        "\n".join(["year,month,day,level_mm", *(f"2001,2,{day},{1000 + day}" for day in range(1, 28))])
    )
    assert rows[["month", "level_m", "missing_days"]].to_numpy().tolist() == [[2, pytest.approx(1.014), 1]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,level_m\n1999.10,7\n1999.11,7.1", "row 2: the decimal year is not the middle of a month"),
        ("date,level_m\n1999-01-01,7\n2000-01-01,7.1", "one date in each year"),
        ("year,month,level\n1999,1,701\n1999,2,688", "vary too much to be in metres"),
        ("year,month,level_m\n1999,1,7010\n1999,2,6880", "Is it in mm"),
        ("year;month;level_mm\n1999;1;7.010\n1999;2;6.880", "vary by less than a millimetre"),
        ("year,month,day,level_m\n1999,2,28,7\n1999,2,30,7.1", "row 3: there is no such day"),
        ("year,month,level_m\n1999,1,7\n1999,2,high", "not a number"),
        ("year,month,level_m\n1999,13,7", "row 2: the month is not"),
        ("1999.0417;7012;0;000\n1999.1250;7012;0;002", "row 2: the flags"),
        ("1999.0417;-99999;00;000", "no month or year with a level"),
    ],
)
def test_a_file_with_two_meanings_or_none_is_refused(read, text, cause):
    with pytest.raises(RegistryError, match=cause):
        read(text)
