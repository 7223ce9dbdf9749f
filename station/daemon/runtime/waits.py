"""Whom a group at a TV is waiting for, and for how long."""

from dataclasses import dataclass

from station.daemon.alerts import Alerts
from station.daemon.clock import Clock
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.runner import Runner
from station.daemon.seat import Seat
from station.session.states import Phase

_LOOK_EVERY_S = 1
_ALERT_AFTER_S = 30
_ALERT_AFTER_READING_S = 120
"""People read instructions and fill in forms at very different speeds."""


@dataclass
class _Wait:
    step: tuple[str, Phase]
    since: float
    alerted: bool = False


class Waits:
    """Times each viewer who keeps others waiting, and alerts the technician once for each wait."""

    def __init__(self, runs: RunService, alerts: Alerts, clock: Clock) -> None:
        self._runs = runs
        self._alerts = alerts
        self._clock = clock
        self._waits: dict[int, _Wait] = {}

    async def watch(self) -> None:
        """Keep the times, until cancelled. No technician's screen needs to be open."""
        while True:
            self.look()
            await self._clock.sleep(_LOOK_EVERY_S)

    def look(self) -> dict[int, float]:
        """Bring the waits up to date. Returns the seconds so far, by the seat that is awaited."""
        now, earlier, self._waits = self._clock.now(), self._waits, {}
        for runner in dict.fromkeys(self._runs.runners.values()):
            run = runner.run
            for seat in _awaited(runner):
                wait = earlier.get(seat.number)
                if wait is None or wait.step != (run.turn, run.phase):
                    wait = _Wait((run.turn, run.phase), now)
                self._waits[seat.number] = wait
                reading = run.phase is Phase.NOTICE and seat.terminal and seat.terminal.visible
                limit = _ALERT_AFTER_READING_S if reading else _ALERT_AFTER_S
                if now - wait.since >= limit and not wait.alerted:
                    wait.alerted = True
                    self._alerts.add(
                        f"Seat {seat.number}: the others at the TV have waited {limit} s for "
                        f"subject {run.viewers[seat.number].subject}. {wait_advice(seat)}"
                    )
        return {number: now - wait.since for number, wait in self._waits.items()}


def wait_advice(seat: Seat) -> str:
    """What the technician can do about a viewer who is awaited."""
    gone = f"If they have left, choose seat {seat.number} and press z."
    if seat.terminal is None:
        return f"Their phone is not connected. Unlock it. {gone}"
    if not seat.terminal.visible:
        return "Their phone is locked or shows another app. Ask them to open the test page."
    return f"Ask them to answer on their phone. {gone}"


def _awaited(runner: Runner) -> list[Seat]:
    """The seats that keep another viewer waiting."""
    run = runner.run
    if len(run.viewers) < 2 or run.ended or run.paused or run.phase is Phase.PLAYING:
        return []
    # A missing page holds the run, and then the other viewers cannot answer either.
    seats = [seat for seat in runner.seats if seat.terminal is None]
    if not (seats or runner.hold or runner.seconds_left):
        seats = [seat for seat in runner.seats if seat.number in run.awaited]
    return seats if len(seats) < len(run.viewers) else []
