"""A serial port that asks one question at a time, and reopens after it was unplugged."""

import errno
import os
import termios
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import serial
from serial.tools import list_ports

from devices.errors import DeviceError

Reply = TypeVar("Reply")

_READ_SLICE_S = 0.05
_LONGEST_REPLY = 4096


class NoReplyError(DeviceError):
    """The port works, but nothing that makes sense came back in time."""


@dataclass(frozen=True)
class Line:
    baud: int = 9600
    data_bits: int = 8
    parity: str = serial.PARITY_NONE


class SerialLink:
    def __init__(self, device: str, port: str, line: Line, when_silent: str) -> None:
        """`port` is a path or any pyserial URL; `when_silent` is the remedy for no reply."""
        self.name = f"{device} on {port}"
        self._port = port
        self._line = line
        self._when_silent = when_silent
        self._serial: serial.Serial | None = None

    def open(self) -> None:
        self._opened()

    def close(self) -> None:
        if self._serial is not None:
            self._serial.close()
            self._serial = None

    def ask(self, request: bytes, find: Callable[[bytes], Reply | None], seconds: float) -> Reply:
        """Send a request, and read until `find` sees its reply in all that has arrived."""
        port = self._opened()
        received = b""
        deadline = time.monotonic() + seconds
        try:
            port.reset_input_buffer()
            port.write(request)
            while time.monotonic() < deadline:
                received = (received + port.read(port.in_waiting or 1))[-_LONGEST_REPLY:]
                if (reply := find(received)) is not None:
                    return reply
        except (OSError, termios.error) as error:
            self.close()
            raise DeviceError(
                f"{self.name}: the port went away", "Plug the serial adapter back in."
            ) from error
        heard = f"sent only {received[:40]!r}" if received else "does not answer"
        raise NoReplyError(f"{self.name} {heard}", self._when_silent)

    def _opened(self) -> serial.Serial:
        if self._serial is None:
            # A pseudo-terminal has no wire, and rejects anything but 8 bits without parity.
            pseudo = os.path.realpath(self._port).startswith("/dev/pts/")
            line = Line(self._line.baud) if pseudo else self._line
            try:
                self._serial = serial.serial_for_url(
                    self._port,
                    baudrate=line.baud,
                    bytesize=line.data_bits,
                    parity=line.parity,
                    timeout=_READ_SLICE_S,
                    write_timeout=2,
                    exclusive=True,
                )
            except (OSError, ValueError, termios.error) as error:
                raise self._explain(error) from error
        return self._serial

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
                remedy = f"Close the program that holds it; `fuser -v {self._port}` names it."
            case _:
                cause = f"the port cannot be opened ({error})"
                remedy = "Give a serial device such as /dev/ttyUSB0, or a pyserial URL."
        return DeviceError(f"{self.name}: {cause}", remedy)
