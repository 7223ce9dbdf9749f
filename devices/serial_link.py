"""A serial port that asks one question at a time, and reopens after it was unplugged."""

import errno
import os
import re
import termios
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

import serial
from serial.tools import list_ports

from devices.errors import ClosedError, DeviceError
from devices.transcript import WIRE as WIRE
from devices.transcript import record

Reply = TypeVar("Reply")

_READ_SLICE_S = 0.02
_LONGEST_REPLY = 4096
_LONGEST_BACKLOG_S = 2
_CHECK_SERVER = "Check the serial server's power, its network cable, and the URL's host and port."


class NoReplyError(DeviceError):
    """The port works, but nothing that makes sense came back in time."""


class UnreachableError(DeviceError):
    """A device on the network refuses the connection, or has hung up."""


class Port(Protocol):
    """As much of serial.Serial as a link uses."""

    @property
    def in_waiting(self) -> int: ...

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> object: ...

    def reset_input_buffer(self) -> None: ...

    def close(self) -> None: ...


def is_pseudo_terminal(path: str) -> bool:
    return os.path.realpath(path).startswith("/dev/pts/")


@dataclass(frozen=True)
class Line:
    baud: int = 9600
    data_bits: int = 8
    parity: str = serial.PARITY_NONE
    stop_bits: int = 1
    rts_cts: bool = False


class SerialLink:
    def __init__(self, device: str, port: str, line: Line, when_silent: str) -> None:
        """`port` is a path or any pyserial URL; `when_silent` is the remedy for no reply."""
        self.name = f"{device} on {port}"
        self.last_byte = b""
        """The last one heard, which tells whether a stream is in the middle of a line."""
        self._port = port
        self._networked = port.lower().startswith(("socket://", "rfc2217://"))
        self._line = line
        self._when_silent = when_silent
        self._serial: Port | None = None
        self._closed = False
        self._using = threading.Lock()

    def open(self) -> None:
        with self._using:
            self._closed = False
            self._opened()

    def close(self, farewell: bytes = b"") -> None:
        """Close the port.

        Breaks off another thread's exchange, and leaves the port free until `open`.
        """
        self._closed = True
        with self._using:
            if farewell and self._serial:
                with suppress(OSError, termios.error):
                    self._write(self._serial, farewell)
            self._release()

    def ask(self, request: bytes, find: Callable[[bytes], Reply | None], seconds: float) -> Reply:
        """Send a request, and read until `find` sees its reply in all that has arrived."""
        self.discard()
        self.send(request)
        return self.listen(find, seconds)

    def send(self, data: bytes) -> None:
        with self._in_use() as port:
            self._write(port, data)

    def listen(self, find: Callable[[bytes], Reply | None], seconds: float) -> Reply:
        """Read until `find` sees what it wants in all that has arrived since this call."""
        received = b""
        deadline = time.monotonic() + seconds
        with self._in_use() as port:
            # The last look catches a reply that came in time while this thread was not running.
            last_look = False
            while not last_look:
                last_look = time.monotonic() >= deadline
                received = (received + self._read(port, "received"))[-_LONGEST_REPLY:]
                if (reply := find(received)) is not None:
                    return reply
        heard = f"sent only {received[:40]!r}" if received else "does not answer"
        raise NoReplyError(f"{self.name} {heard}", self._when_silent)

    def discard(self, seconds: float = 0) -> None:
        """Drop what is waiting and what arrives in that time. A flush would not record it."""
        end = time.monotonic() + seconds
        with self._in_use() as port:
            while time.monotonic() < end or port.in_waiting:
                self._read(port, "dropped")
                if time.monotonic() > end + _LONGEST_BACKLOG_S:
                    port.reset_input_buffer()
                    self.last_byte = b""
                    return

    def _write(self, port: Port, data: bytes) -> None:
        record(self.name, "sent", data)
        port.write(data)

    def _read(self, port: Port, fate: str) -> bytes:
        self._refuse_if_closed()
        data = port.read(1)
        try:
            # A socket only says whether something waits, not how much.
            while data and len(data) < _LONGEST_REPLY and (waiting := port.in_waiting):
                data += port.read(waiting)
        finally:
            if data:
                self.last_byte = data[-1:]
                record(self.name, fate, data)
        return data

    @contextmanager
    def _in_use(self) -> Iterator[Port]:
        with self._using:
            self._refuse_if_closed()
            port = self._opened()
            try:
                yield port
            except (OSError, termios.error) as error:
                self._release()
                remedy = _CHECK_SERVER if self._networked else "Plug the serial adapter back in."
                raise self._failure("the port was disconnected", remedy) from error

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise ClosedError(self.name)

    def _release(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _opened(self) -> Port:
        if self._serial is None:
            self.last_byte = b""
            try:
                self._serial = self._connect()
            except (OSError, ValueError, re.error, termios.error) as error:
                raise self._explain(error) from error
        return self._serial

    def _connect(self) -> Port:
        # A pseudo-terminal has no wire, and rejects anything but 8 bits without parity.
        line = Line(self._line.baud) if is_pseudo_terminal(self._port) else self._line
        return serial.serial_for_url(
            self._port,
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity,
            stopbits=line.stop_bits,
            rtscts=line.rts_cts,
            timeout=_READ_SLICE_S,
            # pyserial's RFC 2217 client refuses one; its socket has a limit of its own.
            write_timeout=None if self._port.lower().startswith("rfc2217://") else 2,
            exclusive=True,
        )

    def _explain(self, error: Exception) -> DeviceError:
        match getattr(error, "errno", None):
            case errno.ENOENT | errno.ENODEV | errno.ENXIO:
                usb = [port.device for port in list_ports.comports() if port.vid is not None]
                found = ", ".join(usb) or "none"
                cause = "there is no such port"
                remedy = f"Plug the adapter in, or correct the port. USB serial ports: {found}."
            case errno.EACCES | errno.EPERM:
                cause = "this user may not open the port"
                remedy = "Run `sudo usermod -aG dialout $USER`, then log in again."
            case errno.EBUSY | errno.EAGAIN:
                cause = "the port is busy"
                remedy = f"Close the program that uses it; `fuser -v {self._port}` names it."
            case _ if self._networked:
                cause, remedy = f"the port cannot be reached ({error})", _CHECK_SERVER
            case _:
                cause = f"the port cannot be opened ({error})"
                remedy = "Give a serial device such as /dev/ttyUSB0, or a pyserial URL."
        return self._failure(cause, remedy)

    def _failure(self, cause: str, remedy: str) -> DeviceError:
        record(self.name, "failed", cause)
        kind = UnreachableError if self._networked else DeviceError
        return kind(f"{self.name}: {cause}", remedy)
