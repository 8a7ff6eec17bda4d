"""The address that the client used, where a proxy stands between.

Every link is to be built on ``request.base_url`` or ``request.url_for``, which then have that address.
"""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_FORMS = {
    "X-Forwarded-Proto": re.compile(r"https?", re.IGNORECASE),
    "X-Forwarded-Host": re.compile(r"([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?", re.ASCII),
    "X-Forwarded-Prefix": re.compile(r"(/[\w~-][\w.~-]*)*/?", re.ASCII),
}


class BehindProxy:
    """The proxy takes its prefix off the path, and names it in ``X-Forwarded-Prefix``."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_varying(message: Message) -> None:
            # A cache must not hand the links that one client asked for to another.
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).add_vary_header(", ".join(_FORMS))
            await send(message)

        # In a chain of proxies, the first value is that of the one next to the client.
        given = {name: Headers(scope=scope).get(name, "").partition(",")[0].strip() for name in _FORMS}
        for name, value in given.items():
            if value and not _FORMS[name].fullmatch(value):
                refusal = JSONResponse({"detail": f"The header {name} is no part of an address."}, 400)
                return await refusal(scope, receive, send_varying)
        scheme, host, prefix = given.values()
        prefix = prefix.removesuffix("/")
        scope = {
            **scope,
            "scheme": scheme.lower() or scope["scheme"],
            "root_path": prefix,
            "path": prefix + scope["path"],
            "raw_path": prefix.encode() + scope["raw_path"],
        }
        if host:
            MutableHeaders(scope=scope)["host"] = host
        await self._app(scope, receive, send_varying)
