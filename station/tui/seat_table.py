"""The seats as the main screen shows them: their table, its heading, and the note below it."""

import math

from rich.text import Text

from station.status import SeatStatus, Status
from station.text import counted
from station.tui.panels import bar, health, seat_name, unscored

WIDE = 140
"""The width of a screen that has room for every column."""
_NARROW_COLUMNS = ("Seat", "Subject", "State", "Progress", "Time left", "Flagged", "Phone")
_WIDE_COLUMNS = (
    *("Seat", "Subject", "State", "Progress", "Time left", "Session", "Visit"),
    *("Flagged", "Dropped frames", "Phone", "Needs"),
)
_BEFORE_NEEDS = 122
"""The width of the columns before the last, at their widest."""


def columns(width: int) -> tuple[str, ...]:
    return _WIDE_COLUMNS if width >= WIDE else _NARROW_COLUMNS


def title(status: Status) -> Text:
    """The table's heading. It names the seats that need help, which may be out of sight."""
    text = Text("Seats (Enter: menu)")
    if awaited := _awaited(status.seats):
        longest = _duration(max(seat.awaited_seconds or 0 for seat in awaited))
        text.append(f" WAITING FOR SEAT {_numbers(awaited)}: {longest} ", "bold reverse yellow")
    if paused := [seat for seat in status.seats if seat.paused]:
        text.append(f" PAUSED: {_numbers(paused)} ", "bold reverse red")
    if held := [seat for seat in status.seats if seat.busy and seat.hold and not seat.paused]:
        text.append(f" ON HOLD: {_numbers(held)} ", "bold reverse red")
    return text


def row(seat: SeatStatus, status: Status, width: int) -> list[Text]:
    needs = Text(_needs(seat, status))
    needs.truncate(max(1, width - _BEFORE_NEEDS), overflow="ellipsis")
    seated = seat.subject and not seat.joining
    cells = {
        "Seat": Text(seat_name(seat, status)),
        "Subject": Text(seat.joining or seat.subject or "-"),
        "State": _state(seat, status),
        "Progress": _progress(seat, status, wide=width >= WIDE) if seated else Text(""),
        "Time left": Text(_minutes(seat.minutes_left and math.ceil(seat.minutes_left))),
        "Session": Text(_minutes(seat.session_minutes)),
        "Visit": Text(_minutes(seat.visit_minutes)),
        "Flagged": _count(seat.flagged),
        "Dropped frames": _count(seat.frames_dropped),
        "Phone": Text(_phone(seat, status)),
        "Needs": needs,
    }
    return [cells[heading] for heading in columns(width)]


def note(seat: SeatStatus, status: Status) -> Text:
    """What is happening at a seat, and what the technician can do there."""
    sentences = [_situation(seat, status)]
    if counts := unscored(seat):
        rated = f"{seat.rated} rated, {', '.join(counts)}"
        sentences.append(f"Trials of subject {seat.subject}: {rated}.")
    if seat.frames_dropped:
        sentences.append(f"Dropped frames: {seat.frames_dropped}.")
    if seat.checklist:
        sentences.append(f"{_to_check(seat)}.")
    text = " ".join(sentences)
    named = text.startswith(f"Seat {seat.number}")
    return Text.assemble(("" if named else f"Seat {seat.number}: ", "bold"), text)


def _situation(seat: SeatStatus, status: Status) -> str:
    if seat.paused:
        return f"paused ({seat.paused}). Press r to resume."
    if seat.joining:
        return f"subject {seat.joining} joins the group after the current trial."
    if seat.busy and (awaited := _awaited(status.watching_with(seat))):
        late = seat if seat in awaited else awaited[0]
        waited = f"{_duration(late.awaited_seconds or 0)} for subject {late.subject}"
        where = "" if late is seat else f" at seat {late.number}"
        return f"the group has waited {waited}{where}. {late.wait_advice}"
    if seat.hold:
        gone = seat.busy and seat.shared_screen and not seat.connected
        return f"{seat.hold} If that viewer has left, press z." if gone else seat.hold
    if seat.busy:
        return (
            f"subject {seat.subject} is taking the test. "
            f"Session: {_minutes(seat.session_minutes)}. "
            f"Whole visit: {_minutes(seat.visit_minutes)}."
        )
    if seat.kept_for:
        return f"ready. Press s to continue with subject {seat.kept_for}, or to start another."
    return "ready. Press e to enrol a subject, and s to start."


def _needs(seat: SeatStatus, status: Status) -> str:
    if seat.paused:
        return "Press r to resume"
    for late in _awaited(status.watching_with(seat)):
        # The advice stands once, in the row of the seat that it is for.
        if not seat.wait_advice and (seat.hold or "").startswith(f"Seat {late.number}'s page"):
            return f"The viewer at seat {late.number}"
    return seat.wait_advice or seat.hold or (_to_check(seat) if seat.checklist else "")


def _to_check(seat: SeatStatus) -> str:
    return f"Press c to check {counted(len(seat.checklist), 'setting')} by eye"


def _state(seat: SeatStatus, status: Status) -> Text:
    if seat.paused:
        return Text("PAUSED", "bold yellow")
    if seat.joining:
        return Text("joining", "yellow")
    if seat.awaited_seconds is not None:
        return Text(f"AWAITED {_duration(seat.awaited_seconds)}", "bold yellow")
    if seat.busy and (awaited := _awaited(status.watching_with(seat))):
        return Text(f"waits for {_numbers(awaited)}")
    if seat.hold:
        return Text("ON HOLD", "bold red") if seat.busy else Text("not ready", "yellow")
    # 80 columns have no room for "training: playing".
    return Text(seat.state.partition(":")[0], "green" if seat.busy else "")


def _progress(seat: SeatStatus, status: Status, *, wide: bool) -> Text:
    """A bar of the trials that are over, and a count of those with a score."""
    count = f"{seat.rated}/{status.trials}"
    if seat.missed:
        return Text(f"{count} {seat.missed} missed", "bold yellow")
    return Text(f"{bar(seat.trials_done, status.trials, 14 if wide else 6)} {count}")


def _phone(seat: SeatStatus, status: Status) -> str:
    device = next((each for each in status.devices if each.seat == seat.number), None)
    if device and seat.phone:
        return " ".join(health(device))
    if not seat.connected:
        return "none"
    return "browser" if device else "QR code"


def _awaited(seats: list[SeatStatus]) -> list[SeatStatus]:
    return [seat for seat in seats if seat.awaited_seconds is not None]


def _numbers(seats: list[SeatStatus]) -> str:
    return ", ".join(str(seat.number) for seat in seats)


def _count(number: int) -> Text:
    return Text(str(number), "bold yellow") if number else Text("-")


def _minutes(minutes: float | None) -> str:
    return "" if minutes is None else f"{minutes:.0f} min"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds // 60:.0f} min"
