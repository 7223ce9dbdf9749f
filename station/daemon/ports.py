"""Where the daemon listens, and for how many.

There is always plain HTTP on 127.0.0.1. `adb reverse` leads there, and a phone's browser takes
localhost for a secure context with no certificate to install.
"""

import errno
import socket
import ssl
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from station.config import LOOPBACK, ServerConfig, TlsConfig
from station.daemon.api import limits
from station.daemon.certificate import provide_certificate
from station.errors import InputError

_OUT_OF_DATE = {9: "is not valid yet", 10: "has expired"}
"""What is wrong with a certificate, by OpenSSL's code."""


@dataclass(frozen=True)
class Ports:
    plain: list[socket.socket]
    secure: tuple[socket.socket, ssl.SSLContext] | None = None

    @property
    def local(self) -> int:
        return int(self.plain[0].getsockname()[1])

    @property
    def public(self) -> int:
        return int(self.secure[0].getsockname()[1]) if self.secure else self.local


@contextmanager
def open_ports(config: ServerConfig) -> Iterator[Ports]:
    connections = _ConnectionLimits()
    with ExitStack() as opened:

        def listen(host: str, port: int, table: str = "server") -> socket.socket:
            return opened.enter_context(_listen(host, port, table, connections))

        if tls := config.tls:
            if tls.automatic:
                provide_certificate(config, tls)
            context = _context(tls)
            local = listen(LOOPBACK, config.port)
            yield Ports([local], (listen(config.host, tls.port, "server.tls"), context))
        else:
            plain = [listen(config.host, config.port)]
            host, port = plain[0].getsockname()[:2]
            if host not in (LOOPBACK, "0.0.0.0"):
                plain.append(listen(LOOPBACK, port))
            yield Ports(plain)


class _ConnectionLimits:
    """Counts the open connections by address, and admits no more than the limits allow."""

    def __init__(self) -> None:
        self._local: WeakKeyDictionary[socket.socket, str] = WeakKeyDictionary()
        self._network: WeakKeyDictionary[socket.socket, str] = WeakKeyDictionary()

    def admits(self, connection: socket.socket, address: str) -> bool:
        local = address in (LOOPBACK, "::1")
        known = self._local if local else self._network
        present = [origin for each, origin in known.items() if each.fileno() >= 0]
        if local:
            room = len(present) < limits.LOCAL_CONNECTIONS
        else:
            room = len(present) < limits.NETWORK_CONNECTIONS
            room &= present.count(address) < limits.CONNECTIONS_OF_AN_ADDRESS
        if room:
            known[connection] = address
        return room


class _Listener(socket.socket):
    """A socket that limits connections. uvicorn's limit misses silent ones and WebSockets."""

    connections: _ConnectionLimits

    def accept(self) -> tuple[socket.socket, Any]:
        connection, peer = super().accept()
        if not self.connections.admits(connection, peer[0]):
            connection.close()
            raise ConnectionAbortedError  # asyncio passes over it in silence.
        return connection, peer


def _listen(host: str, port: int, table: str, connections: _ConnectionLimits) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        bound = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # The second is for a name that cannot be encoded.
        in_file = f"`port` under [{table}] in the station file."
        cause, remedy = {
            errno.EADDRINUSE: (
                "the port is busy",
                f"Stop the program that uses it, or change {in_file}",
            ),
            errno.EACCES: (
                "this user may not open the port",
                f"Choose one above 1023 as {in_file}",
            ),
        }.get(
            getattr(error, "errno", 0),
            (
                "this is not an address of this computer",
                "Correct `host` under [server] in the station file.",
            ),
        )
        raise InputError(f"Cannot listen on {host}:{port}: {cause}", remedy) from error
    listener = _Listener(fileno=bound.detach())
    listener.connections = connections
    # Inherited by each connection: a reply and a view must not wait for each other's ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def certificate_warning(config: TlsConfig) -> str | None:
    """Warn of a certificate that has expired, or is not valid yet.

    It is no error: a test must go on after a restart, and phones on ADB need no certificate.
    `ssl` cannot read a certificate's dates, but it judges them in a handshake, here in memory.
    """
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.check_hostname = False
    trusting.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = trusting.wrap_bio(down, up)
    server = _context(config).wrap_bio(up, down, server_side=True)
    try:
        trusting.load_verify_locations(config.certificate)
        for end in (client, server, client):
            with suppress(ssl.SSLWantReadError):
                end.do_handshake()
    except ssl.SSLError as error:
        if fault := _OUT_OF_DATE.get(getattr(error, "verify_code", 0)):
            return (
                f"{config.certificate} {fault}, so sync and phones on the network will refuse it. "
                "Renew it and restart the daemon, or set this computer's clock."
            )
    return None


def _context(config: TlsConfig) -> ssl.SSLContext:
    def refuse_password() -> str:
        remedy = f"Make a copy without a password: openssl pkey -in {config.key} -out NEW.key"
        raise InputError(f"{config.key} has a password, which a daemon cannot ask for", remedy)

    for name, path in (("certificate", config.certificate), ("key", config.key)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            remedy = f"Give a file that this user may read as `{name}` under [server.tls]."
            raise InputError(f"Cannot read {path}: {error.strerror}", remedy) from error
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(config.certificate, config.key, refuse_password)
    except ssl.SSLError as error:
        raise InputError(
            f"{config.certificate} and {config.key} are not a certificate and its key",
            "Give both in PEM format, with the station's own certificate first in its file.",
        ) from error
    if Path(config.key).stat().st_mode & stat.S_IROTH:
        raise InputError(f"Every user may read {config.key}", f"Run: chmod o-r {config.key}")
    return context
