"""The checks that every request passes, and the headers of every answer."""

import secrets
from urllib.parse import urlencode

from flask import Flask, Response, abort, redirect, render_template, request, session
from flask.typing import ResponseReturnValue

from ruinlab_tools.server.access import Access, is_same_origin

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "Cache-Control": "private, no-cache",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with no-referrer, a form's Origin would be "null"
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, access: Access) -> None:
    """Admit a browser as a visitor, known by a random name in a signed cookie."""
    app.secret_key = secrets.token_bytes(32)
    app.config.update(
        # Cookies know no ports, and two servers may share a computer.
        SESSION_COOKIE_NAME=f"ruinlab-{secrets.token_hex(4)}",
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
                return render_template("token.html", wrong=token is not None), 403
            session["visitor"] = secrets.token_hex(16)
        if token is not None and request.method == "GET" and request.url_rule:
            # Off the address bar, which may be on a projector.
            rest = urlencode({key: text for key, text in request.args.items() if key != "token"})
            path = "/" + request.path.lstrip("/\\")
            return redirect(f"{path}?{rest}" if rest else path, 303)
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response
