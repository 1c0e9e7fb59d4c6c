"""Who may talk to the server: the Host and Origin of a request, and the token."""

import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

from ruinlab_tools.reruns import RerunError

MIN_TOKEN_CHARACTERS = 16


@dataclass(frozen=True)
class Access:
    """The address to listen on, the names that may lead there, and the token if one is needed."""

    host: str
    names: frozenset[str]
    token: str | None

    @classmethod
    def for_host(cls, host: str, aliases: Iterable[str] = (), token: str | None = None) -> "Access":
        """A token is made up unless one is given or only this computer can reach the server."""
        host = host.strip("[] ").lower()
        if not host:
            raise RerunError("--host is empty; for every network, write --host 0.0.0.0")
        if token and len(token) < MIN_TOKEN_CHARACTERS:
            raise RerunError(f"RUINLAB_TOKEN must have at least {MIN_TOKEN_CHARACTERS} characters")
        names = {alias.lower() for alias in aliases}
        if odd := [name for name in names if _hostname(name) != name]:
            raise RerunError(f"--allow-host takes a name such as ruin.example.org, got {odd[0]!r}")
        if names or not _is_loopback(host):
            token = token or secrets.token_urlsafe(16)
        if not _is_loopback(host):
            names |= {socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"}
        return cls(host, frozenset({"localhost", host, *names}), token or None)

    def address(self, port: int) -> str:
        """What to open in a browser."""
        number = _number(self.host)
        host = socket.gethostname() if number and number.is_unspecified else self.host
        query = f"?token={quote(self.token, safe='')}" if self.token else ""
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}"

    def accepts_host(self, header: str) -> bool:
        """Refuse foreign names: a web site can point its own at us, and then read our pages.

        That takes a name, so on a network any address written in digits is safe.
        """
        name = _hostname(header)
        if name in self.names or _is_loopback(name):
            return True
        return _number(name) is not None and not _is_loopback(self.host)

    def accepts_token(self, text: str) -> bool:
        """The token alone, or the whole address that holds it."""
        in_address = [unquote(each) for each in re.findall(r"[?&]token=([^&#\s]*)", text)[:1]]
        return self.token is not None and any(
            hmac.compare_digest(given.encode(errors="replace"), self.token.encode())
            for given in [text.strip(), *in_address]
        )

    def secret(self, purpose: str) -> bytes:
        """A key that lasts as long as the token, so that a restart admits the same class."""
        if self.token is None:
            return secrets.token_bytes(32)
        return hmac.digest(self.token.encode(), purpose.encode(), "sha256")


def is_same_origin(host: str, origin: str | None, fetch_site: str | None) -> bool:
    """Whether a form was sent from our own page. A program that is no browser sends neither."""
    if origin is not None:
        return origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")
    return fetch_site in (None, "same-origin", "none")


def _hostname(header: str) -> str:
    try:
        parts = urlsplit(f"//{header}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == header and "@" not in header else ""


def _number(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    number = _number(host)
    return host == "localhost" or (number is not None and number.is_loopback)
