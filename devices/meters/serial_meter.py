"""What the meters on a serial port have in common."""

from abc import ABC, abstractmethod

from devices.errors import DeviceError
from devices.meters.meter import Measurement
from devices.serial_link import SerialLink


class SerialMeter(ABC):
    def __init__(self, link: SerialLink, *quantities: str) -> None:
        self.name = link.name
        self.quantities = frozenset(quantities)
        self._link = link
        self._in_step = False
        """Whether the meter is known to be set up, with no reply still on its way."""

    def open(self) -> None:
        self._link.open()

    def close(self) -> None:
        self._in_step = False
        self._link.close()

    def measure(self) -> list[Measurement]:
        try:
            if not self._in_step:
                self._start()
                self._in_step = True
            return self._read()
        except DeviceError:
            self._in_step = False  # It may have been switched off, or may yet answer.
            raise

    @abstractmethod
    def _start(self) -> None:
        """Set the meter up, and get past any reply to an earlier request."""

    @abstractmethod
    def _read(self) -> list[Measurement]: ...
