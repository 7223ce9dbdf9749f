"""The `sync:` service, as far as `adb push` needs it."""

import struct
from collections import deque
from collections.abc import Iterator

from devices.sim.phone.link import Stream
from devices.sim.phone.storage import Storage

_REQUEST = struct.Struct("<4sI")
_MAX_CHUNK = 2**16


def serve_sync(storage: Storage, stream: Stream) -> None:
    while True:
        verb, length = _REQUEST.unpack(stream.read_exactly(_REQUEST.size))
        path = stream.read_exactly(length).decode(errors="replace")
        if verb == b"STAT":
            stream.write(_stat(storage, path))
        elif verb == b"SEND":
            stream.write(verdict := _receive(storage, path.rpartition(",")[0], stream))
            if verdict.startswith(b"FAIL"):
                return
        elif verb == b"QUIT":
            return
        else:
            stream.write(_failure("unknown command"))
            return


def _stat(storage: Storage, path: str) -> bytes:
    try:
        found = storage.locate(path).stat()
    except OSError:
        return b"STAT" + bytes(12)
    return b"STAT" + struct.pack("<III", found.st_mode, found.st_size % 2**32, int(found.st_mtime))


def _receive(storage: Storage, path: str, stream: Stream) -> bytes:
    chunks = _chunks(stream)
    step = "couldn't create file"
    try:
        storage.locate(path).parent.mkdir(parents=True, exist_ok=True)
        storage.remove(path)
        step = "write failed"
        storage.append(path, chunks)
    except EOFError:
        storage.remove(path)
        raise
    except OSError as error:
        if step == "write failed":
            storage.remove(path)
        deque(chunks, maxlen=0)  # The sender only listens once it has sent everything.
        return _failure(f"{step}: {error.strerror}")
    return _REQUEST.pack(b"OKAY", 0)


def _chunks(stream: Stream) -> Iterator[bytes]:
    while True:
        verb, length = _REQUEST.unpack(stream.read_exactly(_REQUEST.size))
        if verb == b"DONE":
            return
        if verb != b"DATA" or length > _MAX_CHUNK:
            stream.write(_failure("invalid data message"))
            raise EOFError
        yield stream.read_exactly(length)


def _failure(text: str) -> bytes:
    return _REQUEST.pack(b"FAIL", len(text)) + text.encode()
