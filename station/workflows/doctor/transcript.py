"""The doctor's transcript: its report and all traffic with the devices, for a bug report.

A line is either a comment, which begins with `#`, or one event as JSON.
"""

import json
import logging
import platform
import re
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

from pydantic_core import to_jsonable_python

from devices.displays.display import Display
from devices.meters.meter import Meter
from devices.redaction import Redactor, without_serial, zeroed
from devices.transcript import WIRE, Event, recorded
from station.config import DisplayConfig, MeterConfig
from station.errors import InputError
from station.fileio.saving import write_if_possible

_PHONE = re.compile(r"\bPhone ((?=\S*[0-9A-Z])[\w.:-]*\w)")
_TEXT = re.compile(rb"[ -~\r\n\t]*")


def recorded_meter(config: MeterConfig) -> Meter:
    """The meter, with its calls in the transcript."""
    meter = config.make()
    driver = {"kind": "meter"} | config.model_dump(include={"driver", "port", "options"})
    return recorded(meter, meter.name, driver, "measure")


def recorded_display(config: DisplayConfig) -> Display:
    """The display, with its calls in the transcript."""
    display = config.make()
    driver = {"kind": "display"} | config.model_dump(include={"driver", "port", "id", "mac"})
    return recorded(display, display.name, driver, "open", "identify", "get", "set")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []
        self.events: list[Event] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.times.append(record.created)
        self.events.append(getattr(record, "event", Event("", "comment", record.getMessage())))

    def content(self) -> bytes:
        """The transcript so far. Other threads may go on adding to it."""
        events = self.events.copy()
        lines = _lines(self.times[: len(events)], events)
        return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")


@contextmanager
def transcribing(path: Path) -> Iterator[None]:
    """Write all that `WIRE` is given to a file.

    It is written whole each time, since a serial number may be on the wire before it is known.
    """
    _write(path, b"")
    collector, level = _Collector(), WIRE.level
    WIRE.addHandler(collector)
    WIRE.setLevel(logging.DEBUG)
    ended = threading.Event()
    saver = threading.Thread(target=_keep_saved, args=(path, collector, ended), daemon=True)
    saver.start()
    try:
        WIRE.info("%s", _versions())
        yield
    finally:
        WIRE.removeHandler(collector)
        WIRE.setLevel(level)
        ended.set()
        saver.join()
        _write(path, collector.content())


def _keep_saved(path: Path, collector: _Collector, ended: threading.Event) -> None:
    """Save the transcript as it grows, so that a doctor that hangs and is killed leaves one."""
    if path.is_symlink() or not path.is_file():  # Such as /dev/stdout, which is not to be replaced.
        return
    saved, pause = 0, 1.0
    while not ended.wait(pause):
        if (count := len(collector.events)) > saved:
            saved, began = count, time.thread_time()
            write_if_possible(path, collector.content())
            # A long one must not take the processor from the clip that is being tried.
            pause = max(1.0, 20 * (time.thread_time() - began))


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"--transcript {path}: {error.strerror}", "Give a file that you can write to."
        ) from error


def _lines(times: list[float], events: list[Event]) -> Iterator[str]:
    redact = Redactor(_secrets(events))
    for at, event in zip(times, _without_serials(events), strict=True):
        if event.kind == "comment":
            yield from (f"# {line}" for line in redact(event.value).splitlines())
        elif event.kind != "conceal":
            fields = {"t": round(at - times[0], 3), "device": redact(event.device)}
            yield json.dumps(fields | {event.kind: _plain(event.value, redact)})


def _secrets(events: list[Event]) -> Iterator[str]:
    if len((home := Path.home()).parts) > 2:  # It holds the user's name.
        yield str(home)
    for event in events:
        if event.kind == "conceal":
            yield event.value
        elif serial := _serial(event):
            yield serial
        yield from _PHONE.findall(event.value if event.kind == "comment" else event.device)


def _serial(event: Event) -> str | None:
    is_identity = event.kind == "returned" and isinstance(event.value, dict)
    return event.value.get("serial") if is_identity else None


def _without_serials(events: list[Event]) -> Iterator[Event]:
    """Zero the instruments' serial numbers, of which one may be spread over several reads."""

    def is_heard(event: Event) -> bool:
        return event.kind in ("received", "dropped") and isinstance(event.value, bytes)

    drivers = {each.device: each.value.get("driver") for each in events if each.kind == "driver"}
    heard: dict[str, bytes] = defaultdict(bytes)
    for event in filter(is_heard, events):
        heard[event.device] += event.value
    clean = {
        device: BytesIO(without_serial(drivers.get(device, ""), data))
        for device, data in heard.items()
    }
    for event in events:
        if is_heard(event):
            yield replace(event, value=clean[event.device].read(len(event.value)))
        elif serial := _serial(event):
            yield replace(event, value=event.value | {"serial": zeroed(serial.encode()).decode()})
        else:
            yield event


def _plain(value: object, redact: Callable[[str], str]) -> object:
    """A value as JSON holds it. Bytes become text, or {"hex": ...} if they are not printable."""
    match value:
        case bytes():
            return redact(value.decode()) if _TEXT.fullmatch(value) else {"hex": value.hex(" ")}
        case str():
            return redact(value)
        case dict():
            return {redact(str(key)): _plain(each, redact) for key, each in value.items()}
        case list() | tuple():
            return [_plain(each, redact) for each in value]
        case None | int() | float():
            return value
    return _plain(to_jsonable_python(value), redact)


def _versions() -> str:
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("vq-station", "pyserial", "adbutils")
    )
    return f"{packages}, Python {platform.python_version()}, {platform.platform()}"
