"""The API definition in OpenAPI 3.0, which OGC API Features names and its clients read. FastAPI writes 3.1."""

from functools import cache
from typing import Any

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse, Response
from fastapi.templating import Jinja2Templates
from tipg.factory import create_html_response
from tipg.resources.enums import MediaType

from registry.serving.routes import REFUSED_TYPES

_NULL = {"type": "null"}


def _in_3_0(node: Any) -> Any:
    if isinstance(node, list):
        return [_in_3_0(child) for child in node]
    if not isinstance(node, dict):
        return node
    node = {key: child for key, child in node.items() if key not in REFUSED_TYPES}
    if _NULL in node.get("anyOf", ()):
        others = [own for own in node.pop("anyOf") if own != _NULL]
        is_plain = len(others) == 1 and "$ref" not in others[0]
        node = {**node, **(others[0] if is_plain else {"anyOf": others}), "nullable": True}
    if "const" in node:
        node["enum"] = [node.pop("const")]
    if isinstance(node.get("examples"), list):
        node["example"] = node.pop("examples")[0]
    if "prefixItems" in node:
        node["items"] = {"anyOf": node.pop("prefixItems")}
    for limit, exclusive in (("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")):
        if exclusive in node:
            node |= {limit: node[exclusive], exclusive: True}
    if "422" in node:
        del node["422"]
        node["400"] = {"description": "A parameter is unknown, or its value is not valid."}
    return {key: _in_3_0(child) for key, child in node.items()}


def add_definition(app: FastAPI, pages: Jinja2Templates) -> None:
    """Its page is our own, since FastAPI's loads a script from another host. tipg links to both by these names."""
    written = app.openapi
    app.openapi = cache(lambda: _in_3_0(written()) | {"openapi": "3.0.3"})  # type: ignore[method-assign]

    @app.get("/api", name="openapi", include_in_schema=False)
    def definition(request: Request) -> Response:
        servers = [{"url": str(request.base_url).rstrip("/")}]
        return JSONResponse(app.openapi() | {"servers": servers}, media_type=MediaType.openapi30_json.value)

    @app.get("/api.html", name="swagger_ui_html", include_in_schema=False)
    def page(request: Request) -> Response:
        routes = {
            f"{method.upper()} {path}": {
                own["name"]: own.get("description") for own in operation.get("parameters", ())
            }
            for path, methods in app.openapi()["paths"].items()
            for method, operation in methods.items()
        }
        links = [{"href": request.url_for("openapi"), "rel": "alternate", "title": "OpenAPI"}]
        return create_html_response(
            request, routes | {"links": links}, pages, "api", "Routes and their parameters"
        )
