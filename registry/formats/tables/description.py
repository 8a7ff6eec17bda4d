"""How a table was read, for a person to compare with what they meant."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from registry.formats.tables.cells import Sheet, blank
from registry.formats.tables.columns import Description
from registry.formats.tables.headings import Match, unit_of
from registry.formats.tables.units import unit_name

_FIRST_ROWS = 5


def describe(sheet: Sheet, frame: pd.DataFrame, present: set[str]) -> Description:
    matched = {match.position: match for match in sheet.matches}
    columns = [
        _column(heading, matched.get(position), frame)
        for position, heading in enumerate(sheet.header)
        if heading or not blank(sheet.columns[position]).all()
    ]
    top = frame[[name for name in frame if name in present]].head(_FIRST_ROWS)
    return Description(columns, [_plain(row) for row in top.reset_index().to_dict("records")])


def _column(heading: str, match: Match | None, frame: pd.DataFrame) -> dict[str, Any]:
    values = frame[match.column.name].dropna() if match else pd.Series([])
    unit = match and (match.unit or unit_of(match.column))
    return _plain(
        {
            "heading": heading,
            "read_as": match.column.name if match else None,
            "unit": unit_name(unit) if unit else None,
            "values": len(values) if match else None,
            "lowest": values.min() if len(values) else None,
            "highest": values.max() if len(values) else None,
        }
    )


def _plain(row: Mapping[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if pd.isna(value):
            return None
        if isinstance(value, pd.Timestamp):
            return value.isoformat(" ").removesuffix(" 00:00:00")
        return value.item() if isinstance(value, np.generic) else value

    return {key: plain(value) for key, value in row.items()}
