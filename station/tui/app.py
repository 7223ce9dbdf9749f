"""The main screen, and what its keys do."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import ClassVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import DataTable, Footer, Sparkline, Static

from devices.errors import ExplainedError
from station.client import Client
from station.status import SeatStatus, Status
from station.tui import lab_actions, panels, seat_table, session_actions
from station.tui.context import ActionContext
from station.tui.dialogs import ButtonDialog, ListDialog
from station.tui.key_order import OrderedKeysApp
from station.tui.light_plot import LightPlot
from station.tui.panels import LiveTable, LiveText

_REFRESH_S = 0.5
_OTHER_LINES = 10
"""The lines that the headline, the footer, the longest note and a few messages need."""
_LEAST_TABLE_LINES = 3
_LARGE_HEIGHT = 36
_LIGHT_LINES = 8
"""What a large screen keeps for the light, and for some more messages."""

Action = Callable[[ActionContext], Awaitable[None]]


async def _menu(context: ActionContext) -> None:
    lines = {key: f"{key}  {words}" for key, (words, _) in _KEYS.items() if key != "m"}
    if key := await context.app.push_screen_wait(
        ListDialog(f"Menu, for seat {context.seat.number}", lines)
    ):
        await context.app.run_action(f"command('{key}')", context.app)


_KEYS: dict[str, tuple[str, Action]] = {
    "y": ("Choose an experiment", lab_actions.choose_experiment),
    "f": ("Check that all is ready (pre-flight list)", lab_actions.preflight),
    "t": ("Test each device", lab_actions.try_devices),
    "b": ("Calibrate", lab_actions.calibrate),
    "i": ("Describe the room", lab_actions.describe_room),
    "l": ("Enter a light or noise reading", session_actions.room),
    "g": ("Plot the light", lab_actions.plot_light),
    "c": ("Check settings by eye", session_actions.checklist),
    "j": ("Show the QR code", session_actions.join),
    "e": ("Enrol a subject", session_actions.enrol),
    "s": ("Start a subject, or add one to the group at the TV", session_actions.start),
    "p": ("Pause", session_actions.pause),
    "r": ("Resume", session_actions.resume),
    "d": ("Repeat a trial", session_actions.redo),
    "z": ("Let this seat's subject leave the test", session_actions.leave),
    "a": ("Stop the test at this seat (abort)", session_actions.abort),
    "w": ("Replace the phone with a spare one", session_actions.swap),
    "x": ("Take the phone out of the test", session_actions.release),
    "n": ("Add a note", lab_actions.note),
    "h": ("Show the details of the alerts", lab_actions.alert_details),
    "k": ("Mark the alerts as seen", lab_actions.acknowledge),
    "u": ("Subjects: list, correct, leave out or withdraw", session_actions.subjects),
    "v": ("Show the subject's scores", lab_actions.scores),
    "S": ("Show the progress of the test", lab_actions.standing),
    "A": ("Record a change to the experiment (amend)", lab_actions.amend),
    "o": ("Export, and write the report", lab_actions.export),
    "m": ("Menu", _menu),
}
"""Each key's line in the menu, and its action, in the order of a test's day."""
_IN_THE_FOOTER = {"f": "Pre-flight", "e": "Enrol", "s": "Start", "p": "Pause", "u": "Subjects"}
_IN_THE_FOOTER |= {"m": "Menu"}


class StationApp(OrderedKeysApp):
    """The technician's screen. `hint` is a line of advice above the seats."""

    TITLE = "vq-station"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *(
            Binding(key, f"command('{key}')", _IN_THE_FOOTER.get(key, ""), key in _IN_THE_FOOTER)
            for key in _KEYS
        ),
        Binding("q", "quit", "Quit"),
    ]

    def __init__(self, client: Client, hint: str = "") -> None:
        super().__init__()
        self.status: Status | None = None
        self._client = client
        self._hint = hint
        self._headline = LiveText(id="headline")
        self._light = LiveText(id="light")
        self._history = Sparkline(id="history")
        self._seats = LiveTable("Seats", seat_table.columns(0), id="seats")
        self._note = LiveText(id="note")
        self._devices = LiveTable("Devices (Enter: details)", panels.DEVICE_COLUMNS, id="devices")
        self._readings = LiveText(id="readings")
        self._plot = LightPlot()
        self._subjects = LiveText()
        self._messages = LiveText(id="messages")
        self._log_panel = VerticalScroll(id="log")
        self._synced = LiveText(id="synced")

    def compose(self) -> ComposeResult:
        yield Horizontal(self._headline, self._history, self._light, id="top")
        if self._hint:
            yield Static(Text(self._hint), id="hint")
        yield self._seats
        yield self._note
        with Horizontal(id="middle"):
            with Vertical(id="equipment"):
                with Vertical(self._readings, self._plot, id="room") as room:
                    room.border_title = "Room"
                yield self._devices
            with VerticalScroll(self._subjects, id="panel") as panel:
                panel.border_title = "Panel of subjects (u: details)"
        with self._log_panel:
            yield self._messages
        yield self._synced
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self._poll_status()

    def on_data_table_row_highlighted(self) -> None:
        if self.status and (seat := self._seat()):
            self._note.update(seat_table.note(seat, self.status))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if self.status and event.data_table is self._devices:
            device = self.status.devices[event.cursor_row]
            self.push_screen(
                ButtonDialog(device.name, panels.device_details(device), cancel="Close")
            )
        elif event.data_table is self._seats:
            self.action_command("m")

    def action_command(self, key: str) -> None:
        """Run a key's action, for the seat and the alerts that were shown when it was pressed."""
        shown = max((each.id for each in self.status.alerts), default=0) if self.status else 0
        seat = self._seat()
        self._perform(key, seat.number if seat else None, shown)

    @work
    async def _perform(self, key: str, number: int | None, shown: int) -> None:
        self.clear_notifications()  # They would cover a dialog's buttons.
        try:
            # Afresh, so that a key acts on what the last key did.
            self._show(status := await asyncio.to_thread(self._client.status))
            meant = (each for each in status.seats if each.number == number)
            if seat := next(meant, self._seat()):
                await _KEYS[key][1](ActionContext(self, self._client, status, seat, shown))
        except ExplainedError as error:
            self.notify(str(error), severity="error", timeout=8, markup=False)

    @work
    async def _poll_status(self) -> None:
        while True:
            try:
                self._show(await asyncio.to_thread(self._client.status))
            except ExplainedError as error:
                self._show_disconnected(error)
            await asyncio.sleep(_REFRESH_S)

    def _seat(self) -> SeatStatus | None:
        seats = self.status.seats if self.status else []
        return seats[self._seats.cursor_row] if self._seats.cursor_row < len(seats) else None

    def _show(self, status: Status) -> None:
        self.status = status
        self._headline.update(panels.headline(status))
        self._light.update(panels.light(status))
        self._history.data = status.light.recent
        width, height = self.size
        large = width >= seat_table.WIDE and height >= _LARGE_HEIGHT
        self.set_class(large, "large")
        self._history.visible = status.light.lux is not None and status.light.metered and not large
        self._seats.use_columns(seat_table.columns(width))
        self._seats.show([seat_table.row(seat, status, width) for seat in status.seats])
        self._seats.border_title = seat_table.title(status)
        self._fit_tables(status, _OTHER_LINES + _LIGHT_LINES if large else _OTHER_LINES)
        if large:
            self._readings.update(panels.room_readings(status))
            self._plot.show(status.light.recent)
            self._subjects.update(panels.panel_overview(status))
        names = [device.name for device in status.devices]
        self._devices.show([panels.device_row(device) for device in status.devices], names)
        self._messages.update(panels.messages(status))
        self._log_panel.border_title = panels.messages_title(status)
        self._synced.update(panels.synced(status))
        self._synced.display = bool(status.consumers)
        self.on_data_table_row_highlighted()

    def _fit_tables(self, status: Status, other_lines: int) -> None:
        """Divide the height between the tables. The seats come first, but messages keep some."""
        hint = sum(each.size.height for each in self.query("#hint"))
        free = self.size.height - other_lines - hint - bool(status.consumers)
        seats = max(_LEAST_TABLE_LINES, min(len(status.seats) + 2, free - _LEAST_TABLE_LINES))
        self._seats.styles.max_height = seats
        self._devices.styles.max_height = max(_LEAST_TABLE_LINES, free - seats)

    def _show_disconnected(self, error: ExplainedError) -> None:
        """Clear the screen of the last status, which would pass for the present one."""
        self.status = None
        self._headline.update(
            Text("NO CONNECTION to the daemon. Trying again.", "bold reverse red")
        )
        self._light.update("Light: unknown")
        self._history.visible = False
        self._synced.display = False
        self._readings.update("Light: unknown")
        self._plot.show([])
        self._subjects.update("")
        self._seats.show([])
        self._seats.border_title = "Seats"
        self._devices.show([])
        self._note.update(Text(str(error)))
