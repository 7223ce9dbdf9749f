"""`station` commands run inside the technician's screen, with a line for answering them."""

import asyncio
import codecs
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Label, Static

from station.fileio.escaping import printable
from station.fileio.wrapping import wrapped
from station.tui.forms import LineInput

_MARGINS = 3
"""The columns that the padding and the scroll bar take."""
_ENDINGS = {0: "Finished.", 1: "Finished, with problems.", 2: "Failed."}


class CommandScreen(ModalScreen[bool]):
    """Runs commands in turn until one fails. Its result is whether all succeeded."""

    BINDINGS: ClassVar[list[BindingType]] = [("escape", "leave", "Close")]

    def __init__(self, title: str, folder: Path, *commands: Sequence[str]) -> None:
        super().__init__()
        self._title, self._folder, self._commands = title, folder, commands
        self._process: asyncio.subprocess.Process | None = None
        self._status: int | None = None
        self._printed = ""
        self._output = Static()
        self._state = Label("Working.")
        self._answer = LineInput(placeholder="Type your answer here, and press Enter", compact=True)
        self._button = Button("Stop", compact=True)

    def compose(self) -> ComposeResult:
        with VerticalScroll(self._output, id="output") as output:
            output.border_title = Text(self._title)
            output.anchor()
        yield Horizontal(self._state, self._answer, self._button, id="answering")

    def on_mount(self) -> None:
        self._answer.focus()
        self._run()

    def on_resize(self) -> None:
        self._show_output()

    def on_unmount(self) -> None:
        self._stop()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._process and self._process.stdin and self._status is None:
            self._process.stdin.write(f"{event.value}\n".encode())
        self._answer.clear()

    def on_button_pressed(self) -> None:
        self._stop()
        self.action_leave()

    def action_leave(self) -> None:
        """Close, if the commands have ended. A stray Escape must not stop a calibration."""
        if self._status is not None:
            self.dismiss(self._status == 0)

    def _stop(self) -> None:
        if self._process and self._process.returncode is None:
            with suppress(ProcessLookupError):
                self._process.terminate()

    @property
    def _width(self) -> int:
        return self.app.size.width - _MARGINS

    def _show_output(self) -> None:
        self._output.update(Text(wrapped(printable(self._printed), self._width)))

    @work
    async def _run(self) -> None:
        status = 0
        for command in self._commands:
            status = status or await self._run_one(command)
        self._status = status
        self._state.update(_ENDINGS.get(status, "Stopped."))
        self._answer.display, self._button.label = False, "Close"
        self._button.focus()

    async def _run_one(self, command: Sequence[str]) -> int:
        self._process = process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "station", *command),
            cwd=self._folder,
            env=os.environ
            | {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8", "COLUMNS": str(self._width)},
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
        )
        assert process.stdout is not None
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        while chunk := await process.stdout.read(2**16):
            self._printed += decoder.decode(chunk)
            self._show_output()
        return await process.wait()
