"""A Konica Minolta meter: one body that speaks for a chain of receptor heads."""

import time
from abc import abstractmethod
from dataclasses import replace

import serial

from devices.errors import DeviceError
from devices.meters.konica_minolta import Reply, find_reply, request
from devices.meters.meter import Measurement, MeterState
from devices.meters.serial_meter import SerialMeter
from devices.serial_link import Line, NoReplyError, SerialLink

_PC_MODE = 54
_ROUNDS = 6
_PATIENCE_S = 40


class HeadChain(SerialMeter):
    def __init__(
        self,
        model: str,
        port: str,
        heads: list[int],
        quantities: tuple[str, ...],
        reply_seconds: float,
        pause_seconds: float,
    ) -> None:
        line = Line(9600, serial.SEVENBITS, serial.PARITY_EVEN)
        remedy = "Switch the meter on and check its cable."
        super().__init__(SerialLink(model, port, line, remedy), *quantities)
        self._heads = heads
        self._reply_seconds = reply_seconds
        self._pause_seconds = pause_seconds
        self._ready: list[int] = []
        self._called = 0.0

    @abstractmethod
    def _prepare(self) -> list[int]:
        """Set the heads' measuring conditions, and return the heads that answered."""

    @abstractmethod
    def _round(self, heads: list[int], first: bool) -> dict[int, Measurement | None]:
        """Measure once. None asks for another round, and a silent head is left out."""

    def measure(self) -> list[Measurement]:
        self._called = time.monotonic()
        return super().measure()

    def _start(self) -> None:
        # Replies come in order, so no late reading can follow the reply to this.
        self._ask(0, _PC_MODE, "1   ", values=0)
        self._link.discard(self._pause_seconds)
        self._ready = self._prepare()

    def _read(self) -> list[Measurement]:
        results = dict.fromkeys(self._heads, Measurement(MeterState.NO_ANSWER))
        waiting = self._ready
        for number in range(_ROUNDS):
            if not waiting:
                break
            found = self._round(waiting, first=number == 0)
            for head in waiting:
                result = found.get(head, Measurement(MeterState.NO_ANSWER))
                results[head] = result or Measurement(MeterState.UNSTEADY)
            waiting = [head for head, result in found.items() if result is None]
        states = {result.state for result in results.values()}
        if states == {MeterState.NO_ANSWER}:
            raise self._silent_heads("gives no reading from any head")
        if states & {MeterState.NO_ANSWER, MeterState.FAULT}:
            self._in_step = False
        return [replace(result, head=head) for head, result in results.items()]

    def _poll(
        self, heads: list[int], command: int, parameter: str, values: int
    ) -> dict[int, Reply]:
        """The replies of the heads that answer, so that one loose head spoils no other."""
        replies = {}
        for head in heads:
            try:
                replies[head] = self._ask(head, command, parameter, values)
            except NoReplyError:
                continue
        return replies

    def _ask(self, head: int, command: int, parameter: str, values: int) -> Reply:
        if time.monotonic() > self._called + _PATIENCE_S:
            raise self._silent_heads("takes too long to read its heads")
        sent = request(head, command, parameter)

        def find(received: bytes) -> Reply | None:
            # An echo has the shape of a short reply.
            return find_reply(head, command, values, received.replace(sent, b""))

        return self._link.ask(sent, find, self._reply_seconds)

    def _silent_heads(self, symptom: str) -> DeviceError:
        return DeviceError(
            f"{self.name} {symptom}",
            f"Check that it is on, the heads' cables, and that their numbers are {self._heads}.",
        )
