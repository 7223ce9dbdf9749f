"""A seat's connection: views go out, and presses, playback reports and votes come in."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import ValidationError
from pydantic_core import from_json

from station.daemon.alerts import Alerts
from station.daemon.api import limits
from station.daemon.api.access import Tokens
from station.daemon.api.dependencies import (
    TheAlerts,
    TheEquipment,
    TheRuns,
    TheSeatService,
    TheViews,
)
from station.daemon.api.messages import (
    REQUEST,
    Decline,
    Hello,
    Played,
    Press,
    Replay,
    Reply,
    Request,
    Signal,
    State,
    Toggle,
    Voted,
    explain,
)
from station.daemon.change_signal import until_changed
from station.daemon.logs import log
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.seat_service import SeatService
from station.daemon.runtime.views import Views
from station.daemon.seat import Seat, Terminal
from station.errors import RefusalError, StorageError

REPLACED, UNKNOWN_TOKEN, TOO_FAST = 4001, 4003, 1013
_GONE = (WebSocketDisconnect, RuntimeError)  # Starlette raises the second for a closed socket.

router = APIRouter()


@router.websocket("/api/v1/terminal")
async def connect(
    socket: WebSocket,
    equipment: TheEquipment,
    runs: TheRuns,
    seat_service: TheSeatService,
    views: TheViews,
    alerts: TheAlerts,
) -> None:
    await socket.accept()
    with suppress(*_GONE):
        try:
            async with asyncio.timeout(limits.SILENCE_S):
                hello = Hello.model_validate_json(await _receive(socket))
        except (TimeoutError, ValidationError):
            await socket.close(1008, "Send hello first.")
            return
        if seat := equipment.seat_with(hello.token):
            terminal = Terminal(hello.simulated)
            await _Connection(
                socket, seat, terminal, equipment, runs, seat_service, views, alerts
            ).serve()
        else:
            await socket.close(UNKNOWN_TOKEN, "This is no seat's token.")


async def _receive(socket: WebSocket) -> str | bytes:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    content: str | bytes = message.get("text") or message.get("bytes") or ""
    return content


class _Connection:
    def __init__(
        self,
        socket: WebSocket,
        seat: Seat,
        terminal: Terminal,
        equipment: Equipment,
        runs: RunService,
        seat_service: SeatService,
        views: Views,
        alerts: Alerts,
    ) -> None:
        self._socket = socket
        self._equipment = equipment
        self._runs = runs
        self._seat_service = seat_service
        self._views = views
        self._alerts = alerts
        self._seat = seat
        self._terminal = terminal
        self._token = seat.token

    async def serve(self) -> None:
        seat = self._seat
        rates: limits.Rates = self._socket.app.state.rates
        seat.terminal = self._terminal
        self._page_came_or_went()
        showing = asyncio.create_task(self._send_views())
        try:
            while True:
                text = await _receive(self._socket)
                # A page that has lost the seat must not use up its successor's allowance.
                if not rates.allows(f"messages with {self._token}"):
                    # A page then connects again, and repeats what was not answered.
                    return await self._socket.close(TOO_FAST, "Too many messages.")
                await self._socket.send_text((await self._answer(text)).model_dump_json())
        finally:
            showing.cancel()
            if seat.terminal is self._terminal:
                seat.terminal = None
                self._page_came_or_went()

    def _page_came_or_went(self) -> None:
        self._seat.changes.notify()
        self._equipment.wake_phone(self._seat.number)

    async def _send_views(self) -> None:
        changed, last = asyncio.Event(), None
        tokens: Tokens = self._socket.app.state.tokens
        with self._seat.changes.listening(changed), suppress(*_GONE):
            await self._socket.send_text(self._views.welcome(self._seat).model_dump_json())
            while self._seat.terminal is self._terminal:
                now = self._views.view(self._seat)
                if (comparable := now.comparable) != last:
                    last = comparable
                    if now.presentation:
                        now.ticket = tokens.ticket(self._seat.number, now.presentation)
                    await self._socket.send_text(now.model_dump_json())
                await until_changed(changed)
            code = REPLACED if self._seat.token == self._token else UNKNOWN_TOKEN
            await self._socket.close(code, "This page has lost its seat.")

    async def _answer(self, text: str | bytes) -> Reply:
        message: object = None
        with suppress(ValueError):
            message = from_json(text)  # Unlike json's, it refuses text that UTF-8 cannot hold.
        if not isinstance(message, dict):
            return Reply(id=None, ok=False, code="malformed", message="Send one JSON object.")
        number = message.get("id") if isinstance(message.get("id"), int | str) else None
        reply = await self._reply_to(message, number)
        if message.get("type") == "vote" and not (reply.ok or reply.retry):
            self._alerts.add_refused_vote(self._seat.number, reply.message)
        return reply

    async def _reply_to(self, message: object, number: int | str | None) -> Reply:
        try:
            request = REQUEST.validate_python(message)
        except ValidationError as error:
            return Reply(id=number, ok=False, code="malformed", message=explain(error))
        try:
            await self._carry_out(request)
        except RefusalError as error:
            return Reply(id=number, ok=False, code=error.code, message=str(error))
        except StorageError:  # Its text names a path, which is no terminal's business.
            return Reply(id=number, ok=False, code="not-stored", retry=True)
        except Exception as error:  # The fault is the station's, so the page must keep its vote.
            log.exception("Seat %s: a request failed.", self._seat.number)
            failed = "the station failed on a request. The phone will try again."
            self._alerts.add(f"Seat {self._seat.number}: {failed}", repr(error))
            return Reply(id=number, ok=False, code="not-stored", retry=True)
        return Reply(id=number, ok=True)

    async def _carry_out(self, request: Request) -> None:
        runs, service, seat, terminal = self._runs, self._seat_service, self._seat, self._terminal
        if seat.terminal is not terminal:
            raise RefusalError("replaced", "Another page has this seat", "Close this one.")
        match request:
            case Press():
                await service.press(seat.number, request.turn, request.answers, request.subject)
            case Decline(what="identity"):
                await service.deny_identity(seat.number, request.turn)
            case Decline():
                await service.decline(seat.number, request.turn)
            case Replay():
                await runs.runner(seat.number).replay(request.presentation, request.choice)
            case Toggle():
                still = runs.runner(seat.number).still
                await still.toggle(seat.number, request.presentation, request.picture)
            case Played():
                parts = [*request.earlier, request.playback]
                await runs.runner(seat.number).page_played(request.presentation, parts)
            case Voted():
                await runs.vote(seat.number, request.presentation, request, terminal.simulated)
            case _:
                self._note(request)

    def _note(self, report: State | Signal) -> None:
        if isinstance(report, State):
            self._note_state(report)
        elif report.type == "erased":
            self._seat.erase_clips = False
            self._seat.changes.notify()

    def _note_state(self, state: State) -> None:
        terminal = self._terminal
        terminal.loading, terminal.visible = state.loading, state.visible
        terminal.pattern, terminal.screen = state.pattern, state.screen
        terminal.scales = state.scales
        if not state.visible or self._seat.number not in self._equipment.phones:
            self._equipment.wake_phone(self._seat.number)
        self._seat.changes.notify()
