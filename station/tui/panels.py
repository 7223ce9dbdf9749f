"""The daemon's status as text and tables. Words carry every meaning; colour only repeats it."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from rich.table import Column, Table
from rich.text import Text
from textual.visual import VisualType
from textual.widgets import DataTable, Static

from devices.settings import SettingStatus
from station.rules.standards import NAMES
from station.status import (
    Alert,
    Check,
    DetailedAlert,
    DeviceStatus,
    Progress,
    Score,
    SeatStatus,
    Status,
    SubjectStatus,
)
from station.text import counted, some

DEVICE_COLUMNS = ("Device", "Seat", "State", "Battery", "Temp.", "Settings")
_UNSURE = (SettingStatus.UNVERIFIED, SettingStatus.UNSUPPORTED)


class LiveText(Static):
    """A text that is laid out and drawn again only when it changes."""

    def update(self, content: VisualType = "", *, layout: bool = True) -> None:
        # Rich compares two texts without their base style.
        styles = [getattr(each, "style", None) for each in (content, self.content)]
        if content != self.content or styles[0] != styles[1]:
            super().update(content, layout=layout)


class LiveTable(DataTable[Text]):
    """A table that updates only the cells that differ, so the cursor and the scroll stay put.

    The cursor keeps to its row's key, also while rows come and go or the table is empty.
    """

    def __init__(self, title: str, columns: Sequence[str], id: str) -> None:
        super().__init__(id=id, cursor_type="row")
        self.border_title = title
        self._headings = columns
        self._keys: Sequence[object] = ()
        self._chosen: object = None

    def on_mount(self) -> None:
        self.add_columns(*self._headings)

    def use_columns(self, headings: Sequence[str]) -> None:
        """Change the columns. The table is then empty until the next `show`."""
        if headings != self._headings:
            self.show([])
            self._headings = headings
            self.clear(columns=True).add_columns(*headings)

    def show(self, rows: Sequence[Sequence[Text]], keys: Sequence[object] = ()) -> None:
        """Show these rows. Without `keys`, a row is known by its first cell."""
        cursor = self.cursor_row
        if self._keys:
            self._chosen = self._keys[cursor]
        before, self._keys = self._keys, keys or [cells[0].plain for cells in rows]
        # Textual widens a column only when idle, and a cell drawn before that stays cut short.
        for column, below in zip(self.ordered_columns, zip(*rows, strict=True), strict=False):
            column.content_width = max(column.content_width, *(cell.cell_len for cell in below))
        if self._keys != before:
            self.clear().add_rows(rows)
            if self._chosen in self._keys:
                cursor = self._keys.index(self._chosen)
            self.move_cursor(row=cursor)
        for row, cells in zip(self.ordered_rows, rows, strict=True):
            for column, cell in zip(self.ordered_columns, cells, strict=True):
                if self.get_cell(row.key, column.key) != cell:
                    self.update_cell(row.key, column.key, cell, update_width=True)


def panel_summary(status: Status) -> str:
    if len(status.panels) < 2:
        return status.panel.summary
    return "; ".join(f"{setup}: {each.summary}" for setup, each in status.panels.items())


def headline(status: Status) -> Text:
    panels = (status.panels or {status.setup: status.panel}).items()
    # 80 columns have room for two panels only in the short form.
    form = "{}  {} of {}" if len(panels) < 2 else "{} {}/{}"
    valid = ", ".join(form.format(setup, each.valid, each.wanted) for setup, each in panels)
    return Text.assemble(
        (f"{status.experiment}  ", "bold"),
        f"{status.method.upper()}, {NAMES.get(status.standard, status.standard)}, ",
        f"{valid} valid  ",
        (" SIMULATED ", "bold reverse") if status.simulated else "",
    )


def light(status: Status) -> Text:
    lux, noise = status.light.lux, status.noise
    text = Text(f"Light: {status.light.state}" if lux is None else f"{lux:.1f} lx")
    if status.light.faults:
        text = Text(f"WRONG {text.plain}", "bold reverse red")
    if noise.db is not None or noise.metered:
        text.append(", noise unknown" if noise.db is None else f", {noise.db:.0f} dB")
    return text


def seat_name(seat: SeatStatus, status: Status) -> str:
    """A seat's number. Where there are two set-ups, the TV's seats are marked."""
    at_tv = seat.shared_screen and len(status.panels) > 1
    return f"{seat.number} TV" if at_tv else str(seat.number)


def bar(done: int, whole: int, length: int) -> str:
    filled = min(length, length * done // max(1, whole))
    return "█" * filled + "░" * (length - filled)


def unscored(progress: Progress) -> list[str]:
    counts = {"missed": progress.missed, "skipped": progress.skipped}
    return [f"{count} {word}" for word, count in counts.items() if count]


def health(device: DeviceStatus) -> tuple[str, str]:
    battery, heat = device.battery_percent, device.temperature_c
    return "-" if battery is None else f"{battery:.0f}%", "-" if heat is None else f"{heat:.0f}°C"


def subject_line(subject: SubjectStatus, status: Status, *, verdict: bool = True) -> Text:
    """A subject's line in a list. Without `verdict`, it does not say whether their votes count."""
    facts = ["did not consent" if subject.declined else subject.state]
    if subject.state != "withdrawn":
        facts += [f"{subject.rated}/{status.trials} trials", *unscored(subject)]
        facts.append(f"order {subject.order}")
    if status.days > 1:
        facts.append(f"{subject.days_done}/{status.days} days")
        if subject.subject in status.panel.due:
            facts.append("DUE TODAY")
    if subject.excluded:
        facts.append("left out by the technician")
    elif verdict and subject.rejected:
        facts.append("rejected")
    elif verdict and subject.valid:
        facts.append("valid")
    return Text.assemble((f"{subject.subject:6}", "bold"), ", ".join(facts))


def panel_overview(status: Status) -> Text:
    """How full each panel is, and every subject. Subjects may see it, so it has no verdicts."""
    lines = []
    for setup, panel in (status.panels or {status.setup: status.panel}).items():
        name = f"{setup}: " if len(status.panels) > 1 else ""
        lines.append(Text(f"{bar(panel.valid, panel.wanted, 24)} {name}{panel.summary}", "bold"))
    if not status.subjects:
        lines.append(Text("Nobody is enrolled. Press e to enrol a subject."))
    if status.panel.due:
        lines.append(Text(f"Next to start: {some(status.panel.due)}"))
    lines.append(Text())
    # Those who are in the room come first, as the list may be longer than the screen.
    seated = {seat.subject for seat in status.seats if seat.busy}
    for each in sorted(status.subjects, key=lambda each: each.subject not in seated):
        lines.append(subject_line(each, status, verdict=False))
    return Text("\n").join(lines)


def room_readings(status: Status) -> Text:
    """The light and the noise in whole words, with what is wrong."""
    light, noise = status.light, status.noise
    text = Text.assemble(
        "Light: ",
        (light.state if light.lux is None else f"{light.lux:.1f} lx", "bold"),
        ". Noise: ",
        (noise.state if noise.db is None else f"{noise.db:.0f} dB", "bold"),
        "." if light.metered else ". Press l to enter a reading.",
    )
    for fault in light.faults:
        text.append(f"\n{fault}", "bold red")
    return text


def rejections(subjects: Sequence[SubjectStatus]) -> Text:
    lines = (f"Subject {each.subject}: {each.rejected}" for each in subjects if each.rejected)
    return Text("\n".join(lines) or "Nobody is rejected or left out.")


def redo_effect(seat: SeatStatus, others: Sequence[SeatStatus], *, everyone: bool) -> str:
    """A sentence on whose votes a redo replaces. `others` watch the same screen."""
    if everyone:
        return "Every viewer's vote on this trial is replaced by a new one."
    effect = f"Subject {seat.subject}'s vote on this trial is replaced by a new one."
    if others:
        names = ", ".join(str(each.subject) for each in others)
        effect += f" The other viewers ({names}) watch it again, and keep their votes."
    return effect


def device_row(device: DeviceStatus) -> list[Text]:
    counts = Counter(setting.status for setting in device.settings)
    tally = {
        "ok": counts[SettingStatus.CONFIRMED] + counts[SettingStatus.BY_TECHNICIAN],
        "to check": sum(each.status in _UNSURE and bool(each.advice) for each in device.settings),
        "WRONG": counts[SettingStatus.REFUSED],
    }
    name = Text(device.name)
    name.truncate(22, overflow="ellipsis")
    return [
        name,
        Text(str(device.seat or "-")),
        Text(device.state, "bold red" if device.problem else ""),
        *map(Text, health(device)),
        Text(", ".join(f"{count} {word}" for word, count in tally.items() if count) or "-"),
    ]


def device_details(device: DeviceStatus) -> Text:
    lines = [
        device.model,
        "This device is simulated." if device.simulated else None,
        device.problem,
        device.calibration,
    ]
    for each in device.settings:
        found = f" (found: {each.found})" if each.found and each.found != each.wanted else ""
        line = f"{each.name.replace('_', ' ')} = {each.wanted}: {each.status}{found}."
        lines.append(f"{line} {each.advice or ''}")
    return Text("\n".join(filter(None, lines)) or device.state)


def synced(status: Status) -> Text:
    today = datetime.now().astimezone().date()
    parts = []
    for each in status.consumers:
        at = each.at.astimezone()
        when = f"{at:%H:%M}" if at.date() == today else str(at.date())
        state = f"{counted(each.behind, 'record')} behind" if each.behind else "up to date"
        parts.append(f"{each.name} {state} ({when})")
    return Text.assemble(("Synced: ", "bold"), ", ".join(parts))


def messages_title(status: Status) -> Text:
    if new := sum(not each.acknowledged for each in status.alerts):
        return Text(f" Messages: {new} NEW. Press k to mark as seen ", "bold reverse")
    return Text("Messages")


def messages(status: Status) -> Table:
    """New alerts, then warnings, then old alerts, so that a small screen shows the new."""
    newest = status.alerts[::-1]
    rows = [
        *(("NEW", _alert(each), "bold") for each in newest if not each.acknowledged),
        *(("Warning", warning, "yellow") for warning in status.warnings),
        *(("Seen", _alert(each), "dim") for each in newest if each.acknowledged),
    ]
    table = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 1))
    for kind, text, style in rows:
        table.add_row(Text(kind), Text(text), style=style)
    return table


def alert_details(alerts: Sequence[DetailedAlert]) -> Text:
    lines = (f"{_alert(each)}\n  {each.details}" for each in reversed(alerts) if each.details)
    return Text("\n".join(lines) or "No alert is about a clip.")


def _alert(alert: Alert) -> str:
    times = f" ({alert.count} times)" if alert.count > 1 else ""
    experiment = f" [{alert.experiment}]" if alert.experiment else ""
    return f"{alert.at.astimezone():%Y-%m-%d %H:%M:%S}{experiment} {alert.text}{times}"


def checks(lines: Sequence[Check]) -> Table:
    table = Table.grid(padding=(0, 1))
    marks = {
        "failed": ("FAILED", "bold red"),
        "warning": ("Warning", "yellow"),
        "ok": ("ok", "green"),
    }
    for each in sorted(lines, key=lambda each: list(marks).index(each.verdict)):
        table.add_row(Text(*marks[each.verdict]), Text(each.item), Text(each.text))
    return table


def scores(given: Sequence[Score]) -> Text:
    lines = (
        f"{'-' if each.score is None else f'{each.score:.4g}':>5}  {each.file}" for each in given
    )
    return Text("\n".join(reversed(list(lines))) or "No vote yet.")
