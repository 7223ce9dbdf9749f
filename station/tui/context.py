"""What the action of a key is given to work with."""

from asyncio import to_thread
from dataclasses import dataclass

from rich.text import Text
from textual.app import App

from station.client import Client
from station.status import SeatStatus, Status
from station.tui.dialogs import ButtonDialog


@dataclass(frozen=True)
class ActionContext:
    """The app, the daemon's client, and the station as it stood when a key was pressed."""

    app: App[None]
    client: Client
    status: Status
    seat: SeatStatus
    """The seat under the cursor."""
    last_alert_shown: int

    async def act(self, action: str, done: str, **arguments: object) -> None:
        """Post an action for the seat, and notify the technician with `done`."""
        await to_thread(self.client.act, self.seat.number, action, **arguments)
        self.notify(f"Seat {self.seat.number}: {done}.")

    async def confirm_no_subject_sees(self, title: str) -> bool:
        """Ask before showing anything that would sway a subject. Returns the answer."""
        text = Text("Make sure that no subject can see this screen.")
        return bool(await self.app.push_screen_wait(ButtonDialog(title, text, show="Show")))

    def notify(self, text: str, seconds: float = 3) -> None:
        self.app.notify(text, markup=False, timeout=seconds)
