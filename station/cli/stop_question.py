"""Asking before Ctrl+C stops a daemon that has runs under way."""

import asyncio
import os
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress

import typer

from station.text import some

_STDIN = 0


def under_way(seats: Sequence[int]) -> str:
    return (
        f"A test is running at seat {some(seats, len(seats))}. No vote is lost, and the test "
        "continues when the daemon starts again."
    )


class StopQuestion:
    """Takes over Ctrl+C from the handler that stops the daemon. Make it on the daemon's loop."""

    def __init__(self, busy_seats: Callable[[], Sequence[int]]) -> None:
        self._busy_seats = busy_seats
        self._loop = asyncio.get_running_loop()
        self._asking = False
        self._stop = signal.signal(signal.SIGINT, self._on_signal)

    def _on_signal(self, *_: object) -> None:
        if self._loop.is_closed():
            self._stop_daemon()
        else:
            self._loop.call_soon_threadsafe(self._ask)

    def _ask(self) -> None:
        seats = self._busy_seats()
        if self._asking or not seats or not _at_a_terminal():
            self._stop_daemon()
            return
        self._asking = True
        self._loop.add_reader(_STDIN, self._read_answer)
        typer.echo(f"\n{under_way(seats)}\nStop now? [y/N] ", nl=False, err=True)

    def _read_answer(self) -> None:
        self._asking = False
        self._loop.remove_reader(_STDIN)
        with suppress(OSError):  # A terminal that has gone stops the daemon by its own signal.
            if os.read(_STDIN, 1024).strip().lower() in (b"y", b"yes"):
                self._stop_daemon()
            else:
                typer.echo("The daemon keeps running.", err=True)

    def _stop_daemon(self) -> None:
        assert callable(self._stop)
        self._stop(signal.SIGINT, None)


def _at_a_terminal() -> bool:
    """Whether somebody can answer. A process in the background would be suspended if it read."""
    try:
        return os.isatty(2) and os.tcgetpgrp(_STDIN) == os.getpgrp()
    except OSError:
        return False
