"""A colorimeter behind a stand-in for ArgyllCMS's spotread, which runs as a real process."""

import random
import shlex
import socketserver
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self


class SimulatedSpotread:
    def __init__(
        self,
        program: Path,
        light: Callable[[], tuple[float, float, float]] = lambda: (100.0, 0.3127, 0.329),
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        """`program` becomes the executable. `light` gives Y, x and y; `noise` is relative."""
        self.program = program
        self.light = light
        self.plugged = True
        self.silent = False
        self.failure: str | None = None
        """Ends the sentence "Spot read failed" in place of each reading."""
        self.starts: list[str] = []
        """The arguments of each run."""
        self._noise = noise
        self._random = random.Random(seed)
        self._parts = ExitStack()

    def __enter__(self) -> Self:
        respond = self._respond

        class Handler(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                self.wfile.write(respond(self.rfile.readline().decode().strip()).encode())

        # Not beside the program, since a socket's path must be short.
        address = f"{self._parts.enter_context(tempfile.TemporaryDirectory())}/instrument"
        server = self._parts.enter_context(socketserver.UnixStreamServer(address, Handler))
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        self._parts.callback(server.shutdown)
        script = Path(__file__).with_name("spotread_program.py")
        command = shlex.join([sys.executable, "-IS", str(script), address])
        self.program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        self.program.chmod(0o755)
        self._parts.callback(self.program.unlink)
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def _respond(self, question: str) -> str:
        if question.startswith("start"):
            self.starts.append(question.removeprefix("start "))
            return "found" if self.plugged else ""
        if self.silent:
            return ""
        if failure := (self.failure if self.plugged else "due to communication problem."):
            return f"Spot read failed {failure}"
        level, x, y = self.light()
        level *= self._random.gauss(1, self._noise)
        total = level / y if y else 0.0
        xyz = f"{total * x:f} {level:f} {total * (1 - x - y):f}"
        return f" Result is XYZ: {xyz}, Yxy: {level:f} {x:f} {y:f}"
