"""The `shell:` service in its two forms: plain, and framed with an exit status."""

import struct
from collections.abc import Iterator

from devices.sim.phone.link import Stream
from devices.sim.phone.shell import Shell

_FRAME = struct.Struct("<BI")
_STDIN, _STDOUT, _STDERR, _EXIT, _STDIN_CLOSED = range(5)


def serve_plain_shell(shell: Shell, line: str, stream: Stream) -> None:
    result = shell.run(line, iter(stream.read, b""))
    stream.write((result.out + result.err).encode())


def serve_framed_shell(shell: Shell, line: str, stream: Stream) -> None:
    result = shell.run(line, _stdin(stream))
    parts = {
        _STDOUT: result.out.encode(),
        _STDERR: result.err.encode(),
        _EXIT: bytes([result.status]),
    }
    stream.write(
        b"".join(_FRAME.pack(kind, len(data)) + data for kind, data in parts.items() if data)
    )


def serve_hung_shell(stream: Stream) -> None:
    while stream.read():
        pass


def _stdin(stream: Stream) -> Iterator[bytes]:
    while True:
        kind, length = _FRAME.unpack(stream.read_exactly(_FRAME.size))
        if kind == _STDIN_CLOSED:
            return
        while length:  # As adbd does, pass on each piece without waiting for the whole frame.
            if not (piece := stream.read(length)):
                raise EOFError
            length -= len(piece)
            if kind == _STDIN:
                yield piece
