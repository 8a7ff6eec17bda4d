"""CQL2 filters, held to the standard's own operators and DWITHIN. tipg would pass any function's name on to SQL."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from cql2 import Expr
from fastapi import HTTPException, Query

from registry.serving import spatial

_LONGEST_FILTER = 8000
# The parser recurses at each of these, and a thousand of them overflow its stack and end the process.
_NESTING = re.compile(r"[-(\[{+*/%^=<>|]|not|and|or|div|like|is|in|between", re.IGNORECASE)
_MOST_NESTING = 200
# It does not recurse within a quoted text, or within a number or a position of a list.
_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"
_POSITION = rf"\s*{_NUMBER}(?:[\s,]+{_NUMBER}){{0,3}}\s*"
_FLAT_IN_TEXT = re.compile(rf"""'[^']*'|"[^"]*"|(?<=[(,]){_POSITION}(?=[,)])""")
_FLAT_IN_JSON = re.compile(rf'"(?:[^"\\]|\\.)*"|\[{_POSITION}\]|{_NUMBER}')

_MEETING = {"s_contains", "s_crosses", "s_equals", "s_intersects", "s_overlaps", "s_touches", "s_within"}
_OPERATORS = {
    *("and", "or", "not", "=", "<>", "<", "<=", ">", ">=", "like", "between", "in", "isnull", "casei"),
    *("+", "-", "*", "/"),
    *(*_MEETING, "s_disjoint"),
    *("t_after", "t_before", "t_during", "t_equals", "t_intersects"),
}
_METRES = {
    "meters": 1,
    "metres": 1,
    "m": 1,
    "kilometers": 1000,
    "kilometres": 1000,
    "km": 1000,
    "feet": 0.3048,
}

Columns = Mapping[str, int | None]
"""Each property, with its SRID if it is a geometry."""


def standard_filter(
    text: Annotated[str | None, Query(alias="filter", description="CQL2", max_length=_LONGEST_FILTER)] = None,
) -> Expr | None:
    if text is None:
        return None
    flat = _FLAT_IN_JSON if text.startswith("{") else _FLAT_IN_TEXT
    if len(_NESTING.findall(flat.sub(" ", text))) > _MOST_NESTING:
        raise HTTPException(400, "The filter has too many parts. Split the request, or write a list with IN.")
    try:
        return Expr(text)
    except Exception as error:  # cql2 raises nothing narrower for bad JSON.
        raise HTTPException(400, f"The filter is not valid CQL2: {error}") from None


def _column_and_geometry(
    arguments: list[Any], columns: Columns
) -> tuple[spatial.Tree, int, spatial.Tree] | None:
    """The two, in whichever order they were given, with the column's SRID."""
    if len(arguments) == 2 and all(isinstance(own, dict) for own in arguments):
        for column, geometry in (arguments, arguments[::-1]):
            if (srid := columns.get(column.get("property"))) and ("type" in geometry or "bbox" in geometry):
                return column, srid, condition(geometry, columns)
    return None


def _within_distance(arguments: list[Any], columns: Columns) -> spatial.Tree:
    """As in ECQL. Without a unit, some servers take the distance for degrees and others for metres."""
    if len(arguments) == 4 and (pair := _column_and_geometry(arguments[:2], columns)):
        distance, unit = arguments[2:]
        metres = _METRES.get(str(unit.get("property") if isinstance(unit, dict) else unit).lower())
        if metres and isinstance(distance, float) and 0 <= distance * metres < math.inf:
            return spatial.within_distance(*pair, distance * metres)
    raise ValueError(
        "Write DWITHIN(geom, POINT(10.75 59.91), 500, meters). The unit may be kilometers or feet too."
    )


def condition(node: Any, columns: Columns) -> Any:
    """A filter's tree as the database is to test it."""
    if isinstance(node, list):
        return [condition(child, columns) for child in node]
    if not isinstance(node, dict):
        return node
    if "property" in node:
        if node["property"].lower() not in columns:
            raise ValueError(f"There is no property {node['property']}.")
        column = {"property": node["property"].lower()}
        return spatial.as_served(column) if columns[column["property"]] else column
    if node.keys() == {"bbox"}:
        return spatial.box_geometry(spatial.checked_box(node["bbox"]))
    if "op" not in node:
        return {key: condition(child, columns) for key, child in node.items()}
    operator = node["op"].lower()
    if operator in ("dwithin", "s_dwithin"):
        return _within_distance(node["args"], columns)
    if operator not in _OPERATORS:
        raise ValueError(f"A filter cannot use {node['op']}.")
    test = {**node, "args": condition(node["args"], columns)}
    if operator == "/":
        # In SQL, 1/2 is 0.
        test["args"] = [spatial.call("float8", own) for own in test["args"]]
    if operator in _MEETING and (pair := _column_and_geometry(node["args"], columns)):
        return spatial.meeting(test, *pair)
    return test
