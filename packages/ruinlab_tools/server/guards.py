"""The checks that every request passes, and the headers of every answer."""

import re
import secrets
from collections.abc import Callable
from urllib.parse import quote, urlencode

from flask import Flask, Response, abort, redirect, render_template, request, session
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from ruinlab_tools.server.access import Access, is_same_origin
from ruinlab_tools.server.form import LOST

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "Cache-Control": "private, no-cache",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with no-referrer, a form's Origin would be "null"
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, access: Access, is_from_before: Callable[[str], bool]) -> None:
    """Admit a browser as a visitor, known by a random name in a signed cookie."""
    app.secret_key = access.secret("signatures")
    app.config.update(
        # Cookies know no ports, and two servers may share a computer.
        SESSION_COOKIE_NAME=f"ruinlab-{access.secret('cookie name')[:4].hex()}",
        SESSION_COOKIE_SAMESITE="Lax",
    )

    @app.before_request
    def admit() -> ResponseReturnValue | None:
        host = request.headers.get("Host", "")
        if not access.accepts_host(host):
            hint = (
                "ruinlab serve does not answer to this name. Its owner can add --allow-host NAME."
            )
            return Response(hint, 403, mimetype="text/plain")
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        following_a_link = request.method in ("GET", "HEAD") and origin is None
        if not (following_a_link or is_same_origin(host, origin, site)):
            abort(403, "The request came from another site. Use the form on this one.")
        if request.endpoint == "static":
            return None
        token = request.args.get("token")
        if "visitor" not in session:
            if access.token and not access.accepts_token(token or ""):
                key = (request.view_args or {}).get("key") or request.args.get("like", "")
                return _token_page(wrong=token is not None, restarted=is_from_before(key)), 403
            session["visitor"] = secrets.token_hex(16)
        if token is not None and request.method == "GET" and request.url_rule:
            # Off the address bar, which may be on a projector.
            rest, path = urlencode(_without_token(request.args)), _own_path()
            # A pasted address may name a chapter.
            if path == "/" and (named := re.match(r"\s*https?://[^/]+(/\w+)\?", token)):
                path = named[1]
            return redirect(f"{path}?{rest}" if rest else path, 303)
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response


def _token_page(wrong: bool, restarted: bool) -> str:
    """It leads on to the page that was asked for, or to the form that was sent, filled in."""
    fields = MultiDict(_without_token(request.values))
    for name, file in request.files.items():
        if file.filename:
            fields[f"keep:{name}"] = LOST + file.filename
    return render_template(
        "token.html",
        wrong=wrong,
        restarted=restarted,
        address=_own_path().removesuffix("/cancel") if request.url_rule else "/",
        fields=list(fields.items(multi=True)),
    )


def _without_token(fields: "MultiDict[str, str]") -> list[tuple[str, str]]:
    return [(name, text) for name, text in fields.items(multi=True) if name != "token"]


def _own_path() -> str:
    """A browser would take //name for another site."""
    return "/" + quote(request.path.lstrip("/\\"))
