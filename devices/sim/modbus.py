"""A Modbus RTU lux transmitter with a 32-bit value, high word first."""

import struct
from pathlib import Path

from devices.sim.stream_device import SimulatedStreamDevice

_REQUEST_BYTES = 8


class SimulatedModbusTransmitter(SimulatedStreamDevice):
    def __init__(
        self,
        port: Path,
        lux: float = 18.0,
        address: int = 1,
        function: int = 3,
        register: int = 7,
        scale: float = 1.0,
    ) -> None:
        super().__init__(port)
        self.lux = lux
        self.broken = False
        self._address = address
        self._function = function
        self._register = register
        self._scale = scale

    def request_length(self, pending: bytes) -> int:
        if len(pending) < _REQUEST_BYTES:
            return 0
        # Dropping a byte at a time stands in for the silence that starts a frame.
        return _REQUEST_BYTES if pending.startswith(_sealed(pending[:6])) else 1

    def answer(self, request: bytes) -> bytes:
        if len(request) != _REQUEST_BYTES or request[0] != self._address:
            return b""
        function, first, count = struct.unpack(">BHH", request[1:6])
        offset = first - self._register
        if function != self._function:
            refusal = 1
        elif offset < 0 or offset + count > 2:
            refusal = 2
        elif self.broken:
            refusal = 4
        else:
            value = struct.pack(">I", min(round(self.lux / self._scale), 0xFFFFFFFF))
            data = value[2 * offset : 2 * (offset + count)]
            return _sealed(bytes([self._address, function, len(data)]) + data)
        return _sealed(bytes([self._address, function | 0x80, refusal]))


def _sealed(body: bytes) -> bytes:
    remainder = 0xFFFF
    for bit in (byte >> place & 1 for byte in body for place in range(8)):
        remainder, carry = divmod(remainder, 2)
        if carry != bit:
            remainder ^= 0xA001
    return body + struct.pack("<H", remainder)
