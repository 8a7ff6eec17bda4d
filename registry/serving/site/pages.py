"""Answers, as a page or as JSON, and refusals in the same two forms."""

import json
import re
from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote, urlencode

import jinja2
import psycopg
from fastapi import Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from registry.db.connection import explain
from registry.errors import RegistryError
from registry.json_values import plain
from registry.reports.datasheet import event_time, height_notes
from registry.serving.site import figures

Form = Annotated[
    Literal["html", "json"] | None, Query(description="By default a page, unless Accept asks for JSON.")
]
LONGEST_TEXT = 200

# Scripts come only from our own files, so no text from the database can run, even if it were not escaped.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; worker-src blob:; img-src 'self' data: blob: {0}; "
    "connect-src 'self' {0}; form-action 'self'; base-uri 'none'"
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals |= {"figures": figures, "event_time": event_time, "height_notes": height_notes}


def mark_address(root: str, benchmark: str, form: str | None = None) -> str:
    """Browsers and proxies tidy a path with //, . or .. in it, so such an identifier goes in the query."""
    fits_path = benchmark.isprintable() and not {"", ".", ".."} & set(benchmark.split("/"))
    query = ({} if fits_path else {"identifier": benchmark}) | ({"f": form} if form else {})
    return f"{root}/marks/{quote(benchmark) if fits_path else ''}{'?' * bool(query)}{urlencode(query)}"


def root_of(request: Request) -> str:
    """The prefix that a proxy has taken off the path."""
    return str(request.scope.get("root_path", ""))


def is_browser(request: Request) -> bool:
    return request.headers.get("accept", "").startswith("text/html")


def wants_json(request: Request) -> bool:
    accepted = request.headers.get("accept", "")
    asked = request.query_params.get("f") or (
        "json" if "json" in accepted and "html" not in accepted else "html"
    )
    return asked == "json"


def page(request: Request, template: str, status: int = 200, /, **shown: Any) -> Response:
    look, root = request.app.state.site.look, root_of(request)
    html = _TEMPLATES.get_template(template).render(
        shown, look=look, root=root, mark_address=partial(mark_address, root)
    )
    return HTMLResponse(html, status, {"Content-Security-Policy": _POLICY.format(look.background_origin)})


def as_json(fields: Mapping[str, Any], status: int = 200) -> Response:
    text = json.dumps(plain(fields), ensure_ascii=False, default=lambda moment: moment.isoformat())
    return Response(text, status, media_type="application/json")


def file_headers(name: str, *, inline: bool = False) -> dict[str, str]:
    """Whatever a file holds, it runs no script and is no page of this site."""
    simple = re.sub(r"[^\w.@-]", "_", name, flags=re.ASCII)
    return {
        "Content-Disposition": f'{"inline" if inline else "attachment"}; filename="{simple}"; '
        f"filename*=UTF-8''{quote(name, safe='')}",
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox",
    }


def refusal(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    if isinstance(error, RequestValidationError | ValidationError):
        return 400, " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors())
    if isinstance(error, psycopg.errors.QueryCanceled):
        return 503, "The request took too long. Ask for less."
    if isinstance(error, psycopg.OperationalError):
        return 503, "The database does not answer. Try again later."
    return 400, explain(error) if isinstance(error, psycopg.Error) else str(error)


class SiteRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = [
            name
            for parameter in self.dependant.query_params
            for name in getattr(parameter.field_info.annotation, "model_fields", [parameter.alias])
        ]

        async def answer(request: Request) -> Response:
            try:
                # A misspelt "inverse" must not give a height.
                if wants_json(request) and (unknown := sorted({*request.query_params} - {*known})):
                    raise RegistryError(f"There is no parameter {unknown[0]}. There are: {', '.join(known)}.")
                if len(request.query_params.multi_items()) > len(request.query_params):
                    raise RegistryError("A parameter is given twice.")
                response = await handle(request)
            except (
                HTTPException,
                RequestValidationError,
                ValidationError,
                RegistryError,
                psycopg.OperationalError,
                psycopg.DataError,
                psycopg.errors.RaiseException,
            ) as error:
                status, detail = refusal(error)
                if wants_json(request):
                    response = as_json({"detail": detail}, status)
                else:
                    response = page(request, "refusal.html", status, detail=detail, status=status)
            # A mark that was destroyed this morning must not be shown as good from a cache.
            response.headers.setdefault("Cache-Control", "no-cache")
            response.headers["X-Content-Type-Options"] = "nosniff"
            response.headers.add_vary_header("Accept")
            return response

        return answer
