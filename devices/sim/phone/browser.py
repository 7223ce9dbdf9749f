"""The least that Chrome does with an address: it fetches it, and follows the server's redirects."""

from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

_MOST_REDIRECTS = 20


def fetch(url: str) -> None:
    parts = urlsplit(url)
    path = parts.path or "/"
    with suppress(OSError, HTTPException):
        for _ in range(_MOST_REDIRECTS):
            with closing(HTTPConnection("127.0.0.1", parts.port, timeout=60)) as connection:
                connection.request("GET", path)
                with connection.getresponse() as reply:
                    reply.read()
            if not (path := reply.getheader("Location", "")).startswith("/"):
                return
