"""What OGC API Features asks of every request and response, where tipg's routes do otherwise."""

import difflib
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import urlencode

import orjson
from fastapi import HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from tipg.resources.enums import MediaType

# Not tipg's CSV, in which a spreadsheet would take a name for a formula.
REFUSED_TYPES = {MediaType.csv.value, MediaType.geojsonseq.value, MediaType.ndjson.value}


def mend_links(document: dict[str, Any], request: Request, *, is_page: bool) -> None:
    """Offer only the formats that are served, and lead from each of them to the other."""
    if "links" not in document:
        return
    links = [link for link in document["links"] if link.get("type") not in REFUSED_TYPES]
    own_type = next(link["type"] for link in links if link["rel"] == "self")
    title, media_type = ("JSON", own_type) if is_page else ("HTML", MediaType.html.value)
    other = str(request.url.include_query_params(f=title.lower()))
    document["links"] = [*links, {"href": other, "rel": "alternate", "type": media_type, "title": title}]


def _declared(request: Request, path: str) -> dict[str, Any]:
    """The schema of each query parameter in the API definition."""
    parameters = request.app.openapi()["paths"][path]["get"].get("parameters", ())
    return {own["name"]: own["schema"] for own in parameters if own["in"] == "query"}


def _of_collection(request: Request) -> list[str]:
    """GDAL repeats the query of a collection's address in each request. One feature cannot be filtered."""
    name = request.path_params.get("collectionId")
    if name is None:
        return []
    if not (collection := request.app.state.collection_catalog["collections"].get(name)):
        raise HTTPException(404, f"There is no collection {name}.")
    properties = [] if "itemId" in request.path_params else collection.properties
    return [own.name for own in (*collection.parameters, *properties)]


def _checked(request: Request, path: str) -> Request:
    """A parameter that was passed over would give more than was asked for. Too high a limit is cut."""
    declared, given = _declared(request, path), request.query_params
    known = [*declared, *_of_collection(request)]
    for name in given:
        if name not in known:
            close = "".join(
                f" Did you mean {own}?" for own in difflib.get_close_matches(name.lower(), known, 1)
            )
            raise HTTPException(400, f"There is no parameter {name} here.{close}")
        if len(given.getlist(name)) > 1:
            raise HTTPException(400, f"{name} is given twice. For several values, write a filter with IN.")
    limit = given.get("limit", "")
    if limit.isdecimal() and not float(limit):
        raise HTTPException(400, "limit must be 1 or more.")
    if "limit" in declared and limit.isdecimal() and float(limit) > (most := declared["limit"]["maximum"]):
        query = urlencode({**given, "limit": int(most)})
        return Request({**request.scope, "query_string": query.encode()}, request.receive)
    return request


class CoreRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        answer = super().get_route_handler()

        async def handle(request: Request) -> Response:
            request = _checked(request, self.path)
            try:
                response = await answer(request)
            except RequestValidationError as error:
                faults = [f"{own['loc'][-1]}: {own['msg']}." for own in error.errors()]
                raise HTTPException(400, " ".join(faults)) from None
            if response.media_type != MediaType.html.value:
                document = orjson.loads(response.body)
                mend_links(document, request, is_page=False)
                response = Response(orjson.dumps(document), media_type=response.media_type)
            response.headers.add_vary_header("Accept")
            return response

        return handle
