"""`adb reverse`: the requests that set mappings, and the connections that use them."""

import contextlib
import socket
import threading

from devices.sim.phone.link import Link, Stream
from devices.sim.phone.port import hang_up


def serve_reverse(request: str, stream: Stream) -> None:
    stream.write(_answer(request, stream.link.reversed_ports).encode())


def _answer(request: str, mappings: dict[str, str]) -> str:
    verb, _, argument = request.partition(":")
    if verb == "list-forward":
        return _sized("".join(f"host {here} {there}\n" for here, there in mappings.items()))
    if verb == "forward" and ";" in argument:
        here, _, there = argument.removeprefix("norebind:").partition(";")
        if argument.startswith("norebind:") and here in mappings:
            return "FAIL" + _sized("cannot rebind existing socket")
        mappings[here] = there
    elif verb == "killforward":
        if mappings.pop(argument, None) is None:
            return "FAIL" + _sized(f"listener '{argument}' not found")
    elif verb == "killforward-all":
        mappings.clear()
    else:
        return "FAIL" + _sized("not a reverse forwarding command")
    return "OKAY"


def _sized(text: str) -> str:
    return f"{len(text):04x}{text}"


def relay(app: socket.socket, link: Link, target: str) -> None:
    """Carry an app's connection across the link, until either end closes."""
    stream = link.open(target)
    if stream is None:
        return
    upstream = threading.Thread(target=_send_up, args=(app, stream), daemon=True)
    upstream.start()
    with contextlib.suppress(OSError):
        while data := stream.read():
            app.sendall(data)
    stream.close()
    hang_up(app)
    upstream.join()


def _send_up(app: socket.socket, stream: Stream) -> None:
    with contextlib.suppress(OSError, EOFError):
        while data := app.recv(2**18):
            stream.write(data)
    stream.close()  # As on a phone, there is no half-close.
