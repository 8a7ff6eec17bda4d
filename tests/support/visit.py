"""A visit to the public site, by a program or in a real browser, through a proxy that adds a prefix."""

import http.client
import json
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)


def ask(site, path, body=None, headers=None, **query):
    """One request, with the path as it is given. No redirection is followed."""
    with closing(http.client.HTTPConnection(urlsplit(site).netloc, timeout=90)) as client:
        target = f"{path}?{urlencode(query)}" if query else path
        client.request("GET" if body is None else "POST", target, body, headers or {})
        response = client.getresponse()
        return Answer(response.status, response.headers, response.read())


@contextmanager
def behind_proxy(site, prefix):
    """The site's address on a proxy that knows nothing outside the prefix."""

    class Forwarding(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith(f"{prefix}/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers["Content-Length"])) if self.command == "POST" else None
            answer = ask(
                site, self.path.removeprefix(prefix), body, {**self.headers, "X-Forwarded-Prefix": prefix}
            )
            self.send_response_only(answer.status)
            for name, value in answer.headers.items():
                if name.lower() != "transfer-encoding":
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.body)

        def do_POST(self):
            self.do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), Forwarding) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}{prefix}"
        finally:
            proxy.shutdown()


@contextmanager
def visit(browser, site, width, **options):
    """A page that may log no error, open no dialog, ask no other address and scroll only downward."""
    page, complaints = browser.new_page(viewport={"width": width, "height": 740}, **options), []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda asked: asked.url.startswith((site, "blob:", "data:")) or complaints.append(asked.url),
    )
    try:
        yield page
    finally:
        page.close()
    assert complaints == []


def read(page, selector):
    """What a visitor reads there, on a page that fits the screen."""
    text = " ".join(page.locator(selector).first.inner_text().split())
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"], page.url
    return text


def tab_to(page, selector):
    page.wait_for_selector(selector)
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.locator(f":is({selector}):focus").count():
            return
    raise AssertionError(f"The keyboard does not reach {selector}")
