"""The dialogs' base class, and the simple dialogs. Escape closes each one with None."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeVar

import segno
from rich.console import RenderableType
from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.events import Key
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, Label, OptionList, Select, Static

from station.status import JOIN_SECONDS, SeatStatus
from station.tui.panels import redo_effect

Answer = TypeVar("Answer")


class FieldFault(NamedTuple):
    """A mistake in a dialog, and the field to correct it in."""

    text: str
    """What is wrong, and what is allowed."""
    field: Widget


class Dialog(ModalScreen[Answer | None]):
    """A box with fields and buttons. A subclass supplies `fields`, `answer` and `fault`."""

    BINDINGS: ClassVar[list[BindingType]] = [
        ("escape", "dismiss(None)", "Cancel"),
        ("down", "scroll(1)"),
        ("up", "scroll(-1)"),
        ("pagedown", "turn(1)"),
        ("pageup", "turn(-1)"),
        ("right", "app.focus_next"),
        ("left", "app.focus_previous"),
    ]
    AUTO_FOCUS = "Input, Button"

    def __init__(self, title: str, buttons: Mapping[str, str]) -> None:
        """`buttons` has each one's label by its name. The one named `cancel` leaves."""
        super().__init__()
        self._title = title
        self._buttons = buttons
        self._fault = Static(id="fault")

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog") as box:
            box.border_title = Text(self._title)
            yield VerticalScroll(*self.fields(), id="fields")
            yield self._fault
            with Horizontal(id="buttons"):
                for name, label in self._buttons.items():
                    yield Button(label, id=name, compact=True)

    def on_mount(self) -> None:
        # A height that is relative to the screen would not count in the dialog's own.
        self.query("#fields, #fields > OptionList").set_styles(max_height=self.app.size.height - 4)

    def fields(self) -> Iterator[Widget]:
        yield from ()

    def answer(self, button: str) -> Answer | None:
        return None

    def fault(self) -> FieldFault | None:
        """What keeps the dialog from giving an answer."""
        return None

    def show_fault(self, fault: FieldFault | None) -> None:
        self._fault.update(Text(fault.text if fault else ""))
        self._fault.display = fault is not None

    @on(Input.Changed)
    @on(Select.Changed)
    def _follow_corrections(self) -> None:
        if self._fault.display:
            self.show_fault(self.fault())

    def action_scroll(self, lines: int) -> None:
        self.query_one("#fields").scroll_relative(y=lines, animate=False)

    def action_turn(self, pages: int) -> None:
        self.action_scroll(pages * self.query_one("#fields").size.height)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        name = event.button.id or "cancel"
        if name == "cancel":
            self.dismiss(None)
        else:
            self.submit(name)

    def submit(self, button: str) -> None:
        self.show_fault(fault := self.fault())
        if fault:
            fault.field.focus()
        else:
            self.finish(button)

    def finish(self, button: str) -> None:
        self.dismiss(self.answer(button))


class ButtonDialog(Dialog[str]):
    """A text with buttons. Its answer is the name of the one that was pressed.

    Cancel has the focus, so a stray Enter does no harm.
    """

    def __init__(
        self, title: str, text: RenderableType, cancel: str = "Cancel", **buttons: str
    ) -> None:
        super().__init__(title, {"cancel": cancel, **buttons})
        self._text = text

    def fields(self) -> Iterator[Widget]:
        yield Static(self._text)

    def answer(self, button: str) -> str:
        return button


class SubjectsDialog(Dialog[tuple[str, str]]):
    """The list of subjects. Its answer is a button's name, and the subject under the cursor."""

    AUTO_FOCUS = "OptionList"

    def __init__(self, title: str, lines: Mapping[str, Text]) -> None:
        buttons = {"cancel": "Close", "reasons": "Reasons", "exclude": "Leave out or include"}
        super().__init__(title, buttons | {"withdraw": "Withdraw", "correct": "Correct"})
        self._names = list(lines)
        self._list = OptionList(*lines.values(), compact=True)

    def fields(self) -> Iterator[Widget]:
        yield self._list

    def answer(self, button: str) -> tuple[str, str]:
        return button, self._names[self._list.highlighted or 0]


class ListDialog(Dialog[str]):
    """A list to choose from by click, Enter or key. Its answer is the line's name."""

    AUTO_FOCUS = "OptionList"

    def __init__(self, title: str, lines: Mapping[str, str]) -> None:
        super().__init__(title, {"cancel": "Cancel"})
        self._lines = lines

    def fields(self) -> Iterator[Widget]:
        yield OptionList(*map(Text, self._lines.values()), compact=True)

    def on_key(self, event: Key) -> None:
        if event.key in self._lines:
            event.stop()
            self.dismiss(event.key)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(list(self._lines)[event.option_index])


class SparePhoneDialog(Dialog[str]):
    """Asks which spare phone takes a seat over. Its answer is the phone's serial."""

    def __init__(self, seat: int, serials: Sequence[str]) -> None:
        super().__init__("Which phone should this seat use?", {"go": "Replace", "cancel": "Cancel"})
        self._seat = seat
        options = [(Text(serial), serial) for serial in serials]
        self._choice = Select(options, allow_blank=False, compact=True)

    def fields(self) -> Iterator[Widget]:
        yield labelled(f"Seat {self._seat}", self._choice)

    def answer(self, button: str) -> str | None:
        return self._choice.selection


class RedoDialog(Dialog[tuple[str, bool]]):
    """Asks which trial to redo, and whether for everyone. `others` watch the same screen."""

    def __init__(self, seat: SeatStatus, others: Sequence[SeatStatus]) -> None:
        names = seat.redo_names
        labels = {"last": "{}, last rated", "present": "{}, current"}
        if seat.to_redo.get("present") == seat.to_redo.get("last"):
            names = {"last": names["last"]}
        buttons = {str(key): labels[key].format(name) for key, name in names.items()}
        super().__init__("Repeat a trial", {"cancel": "Cancel", **buttons})
        self._seat, self._others = seat, others
        whose = [
            (f"only subject {seat.subject}, at seat {seat.number}", False),
            ("everyone at the TV", True),
        ]
        self._everyone = Select(whose, allow_blank=False, compact=True)
        self._effect = Static(self._effect_of(everyone=False), id="changes")

    def fields(self) -> Iterator[Widget]:
        yield Static("Which trial should be shown again?")
        if self._others:
            yield labelled("Who votes again", self._everyone)
        yield self._effect

    def on_select_changed(self) -> None:
        self._effect.update(self._effect_of(everyone=bool(self._everyone.selection)))

    def answer(self, button: str) -> tuple[str, bool]:
        return button, bool(self._everyone.selection)

    def _effect_of(self, *, everyone: bool) -> Text:
        return Text(redo_effect(self._seat, self._others, everyone=everyone))


class JoinCodeScreen(ModalScreen[None]):
    """Shows a seat's QR code. It fills the screen, as the code needs nearly all of 24 lines."""

    BINDINGS: ClassVar[list[BindingType]] = [("escape,enter,j", "dismiss", "Close")]

    def __init__(self, seat: int, url: str) -> None:
        super().__init__()
        self._seat = seat
        self._url = url

    def compose(self) -> ComposeResult:
        advice = f"Scan this to vote at seat {self._seat}, or open the address below.\n\n"
        advice += f"It works once, within {JOIN_SECONDS // 60} minutes. Any other phone at this "
        advice += "seat is disconnected. Press Escape to close."
        if any(host in self._url for host in ("//127.", "//localhost", "//[::1]")):
            advice += "\n\nOnly this computer can reach this address. For phones, set `host` under "
            advice += "[server] in the station file to its address on their network."
        yield Static(qr_code(self._url), id="code")
        yield Static(Text(f"{advice}\n\n{self._url}"), id="advice")

    def on_mount(self) -> None:
        self.set_timer(JOIN_SECONDS, self._expire)

    def _expire(self) -> None:
        self.query_one("#code").display = False
        advice = "This code has expired. Press Escape, and then j for a new one."
        self.query_one("#advice", Static).update(advice)


def qr_code(content: str) -> Text:
    """A QR code as text, two modules to a character, dark on light in any terminal."""
    rows = [list(row) for row in segno.make_qr(content, error="l").matrix_iter(border=3)]
    rows.append([0] * len(rows[0]))
    lines = (
        "".join(" ▄▀█"[2 * top + bottom] for top, bottom in zip(upper, lower, strict=True))
        for upper, lower in zip(rows[::2], rows[1::2], strict=False)
    )
    return Text("\n".join(lines), style="#000000 on #ffffff", no_wrap=True)


def labelled(label: str, control: Widget) -> Widget:
    return Horizontal(Label(label), control, classes="field")
