"""tipg's collection, with the conditions and the order that OGC API Features asks for."""

from datetime import UTC, datetime
from typing import Any

from ciso8601 import parse_rfc3339
from cql2 import Expr
from tipg.collections import Column, ItemList, PgCollection

from registry.serving import filters, spatial
from registry.serving.spatial import Tree, call

# A mark without a position is in no box, but a release without a region is for the whole country.
_NO_GEOMETRY_IS_EVERYWHERE = {"api.release"}


def _instant(text: str) -> datetime | None:
    try:
        return None if text in ("..", "") else parse_rfc3339(text).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{text!r} is no time. Write it as 2026-05-04T12:00:00Z.") from None


def _during(column: Column | None, texts: list[str]) -> list[Tree]:
    """An interval includes both of its ends, and a date is its whole day in UTC."""
    start, end = _instant(texts[0]), _instant(texts[-1])
    if not (start or end) or (start and end and start > end):
        raise ValueError("An interval needs a start or an end, and cannot end before it starts.")
    if column is None:
        return []
    return [
        call(sign, {"property": column.name}, (limit.date() if column.type == "date" else limit).isoformat())
        for sign, limit in ((">=", start), ("<=", end))
        if limit
    ]


class Collection(PgCollection):
    lacks_parameters: bool = False
    """A function that is asked with none of its parameters has no rows, so a client can read every collection."""

    def cql_where(
        self,
        ids: list[str] | None = None,
        datetime: list[str] | None = None,
        bbox: list[float] | None = None,
        properties: list[tuple[str, Any]] | None = None,
        cql: Expr | None = None,
        geom: str | None = None,
        dt: str | None = None,
        tile: Any = None,
        tms: Any = None,
    ) -> Expr | None:
        if ids and not self.id_column:
            raise ValueError(f"{self.id} has no ids.")
        if dt and not self.get_datetime_column(dt):
            raise ValueError(f"{self.id} has no property {dt} with times.")
        conditions = _during(self.get_datetime_column(dt), datetime) if datetime else []
        if cql is not None:
            conditions.append(
                filters.condition(cql.to_json(), {own.name: own.srid for own in self.properties})
            )
        # geom-column=none leaves the geometry out of the answer, but not the box out of the question.
        if bbox and (shown := self.get_geometry_column(geom) or self.geometry_column) and shown.srid:
            column = {"property": shown.name}
            inside = spatial.in_box(column, shown.srid, spatial.checked_box(bbox))
            is_everywhere = self.id in _NO_GEOMETRY_IS_EVERYWHERE
            conditions.append(call("or", inside, call("isNull", column)) if is_everywhere else inside)
        try:
            if by_value := super().cql_where(ids=ids, properties=properties):
                conditions.append(by_value.to_json())
            # Geometries get their SRID only by way of JSON.
            return Expr(call("and", True, *conditions)) if conditions else None
        except Exception as error:
            # cql2 raises a bare Exception for a value that it cannot hold, which would count as our fault.
            if type(error) is not Exception:
                raise
            raise ValueError("A number in the request is out of range.") from None

    def _sort_expressions(self, sortby: str | None) -> list[tuple[str, str]]:
        """Rows that tie would come in another order on each page, so that some came twice and others never."""
        last = [self.id_column] if self.id_column else self.properties
        names = [sortby, *(column.name for column in last)]
        return super()._sort_expressions(",".join(filter(None, names)))

    async def features(self, conn: Any, **options: Any) -> ItemList:
        for name in options.get("properties") or ():
            if name and not self.get_column(name):
                raise ValueError(f"There is no property {name}.")
        if self.lacks_parameters:
            return ItemList(items=[], matched=0, next=None, prev=None)
        return await super().features(conn, **options)
