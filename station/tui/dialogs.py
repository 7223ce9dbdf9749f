"""Questions to the technician. Escape leaves each one, with None."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeVar

import segno
from rich.console import RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.events import Key
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, Label, OptionList, Select, Sparkline, Static

from station.status import JOIN_SECONDS

Answer = TypeVar("Answer")

_COUNTS = {"acuity_errors": "Errors on 20/30 line", "colour_plates_missed": "Plates missed, of 12"}
_YES_OR_NO = {
    "consent": "Has consented",
    "knows_language": "Knows the language",
    "expert": "Is an expert",
    "recent_test": "A test in 6 months",
}
_EXPECTED = {
    "consent": "consent",
    "acuity_errors": "visual acuity",
    "colour_plates_missed": "colour vision",
}


class Dialog(ModalScreen[Answer | None]):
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

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog") as box:
            box.border_title = Text(self._title)
            yield VerticalScroll(*self.fields(), id="fields")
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

    def action_scroll(self, lines: int) -> None:
        self.query_one("#fields").scroll_relative(y=lines, animate=False)

    def action_turn(self, pages: int) -> None:
        self.action_scroll(pages * self.query_one("#fields").size.height)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        name = event.button.id or "cancel"
        if name == "cancel":
            self.dismiss(None)
        else:
            self.finish(name)

    def finish(self, button: str) -> None:
        self.dismiss(self.answer(button))


class Question(Dialog[str]):
    """Gives the name of the button. Cancel has the focus, so a stray Enter does no harm."""

    def __init__(
        self, title: str, text: RenderableType, cancel: str = "Cancel", **buttons: str
    ) -> None:
        super().__init__(title, {"cancel": cancel, **buttons})
        self._text = text

    def fields(self) -> Iterator[Widget]:
        yield Static(self._text)

    def answer(self, button: str) -> str:
        return button


class Enrolment(NamedTuple):
    details: dict[str, object]
    name: str | None

    @property
    def unchecked(self) -> list[str]:
        return [what for field, what in _EXPECTED.items() if self.details.get(field) is None]


class YesOrNo(Select[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [("y", "answer(True)"), ("n", "answer(False)")]

    def __init__(self, name: str) -> None:
        choices = (("yes", True), ("no", False))
        super().__init__(choices, id=name, prompt="not asked: press y or n", compact=True)

    def action_answer(self, yes: bool) -> None:
        self.value = yes
        self.screen.focus_next()


class Enrol(Dialog[Enrolment]):
    def __init__(self) -> None:
        super().__init__("Enrol a subject", {"enrol": "Enrol", "cancel": "Cancel"})

    def fields(self) -> Iterator[Widget]:
        yield Static("The station gives the ID. Leave empty what you have not checked.")
        yield _field(
            "Age", Input(id="age", restrict=r"(1[01][0-9]|120|[1-9][0-9]?)?", compact=True)
        )
        yield _field("Gender", Input(id="gender", max_length=40, compact=True))
        hint = "for the six-month rule; only a hash is kept"
        yield _field("Full name", Input(id="name", placeholder=hint, max_length=200, compact=True))
        for name, label in _COUNTS.items():
            yield _field(label, Input(id=name, restrict=r"(1[0-2]|[0-9])?", compact=True))
        for name, label in _YES_OR_NO.items():
            yield _field(label, YesOrNo(name))

    def on_input_submitted(self) -> None:
        self.focus_next()

    def finish(self, button: str) -> None:
        """The question comes over the form, so that going back loses nothing."""
        enrolment = self.answer(button)

        def decide(confirmed: str | None) -> None:
            if confirmed:
                self.dismiss(enrolment)

        if unchecked := ", ".join(enrolment.unchecked):
            text = f"Not checked: {unchecked}. That cannot be added later, and the report will "
            text += "give it as unknown."
            self.app.push_screen(Question("Enrol anyway?", text, "Back", anyway="Enrol"), decide)
        else:
            self.dismiss(enrolment)

    def answer(self, button: str) -> Enrolment:
        typed = {str(field.id): field.value.strip() or None for field in self.query(Input)}
        details: dict[str, object] = {"gender": typed["gender"]}
        details |= {name: int(text) for name in ("age", *_COUNTS) if (text := typed[name])}
        details |= {str(field.id): field.selection for field in self.query(Select)}
        return Enrolment(details, typed["name"])


class Subjects(Dialog[tuple[str, str]]):
    """Gives the name of the button, and the subject under the cursor."""

    AUTO_FOCUS = "OptionList"

    def __init__(self, title: str, lines: Mapping[str, Text]) -> None:
        buttons = {"cancel": "Close", "reasons": "Reasons", "exclude": "Leave out or take back"}
        super().__init__(title, buttons | {"withdraw": "Withdraw"})
        self._names = list(lines)
        self._list = OptionList(*lines.values(), compact=True)

    def fields(self) -> Iterator[Widget]:
        yield self._list

    def answer(self, button: str) -> tuple[str, str]:
        return button, self._names[self._list.highlighted or 0]


class Pick(Dialog[str]):
    """Gives the name of the line that is clicked, chosen with Enter, or named by a key."""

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


class LightPlot(Dialog[None]):
    def __init__(self, levels: Sequence[float]) -> None:
        super().__init__(f"The light's last {len(levels)} readings", {"cancel": "Close"})
        self._levels = levels

    def fields(self) -> Iterator[Widget]:
        yield Static(f"{max(self._levels):.1f} lx")
        yield Sparkline(self._levels, id="plot")
        yield Static(f"{min(self._levels):.1f} lx; now {self._levels[-1]:.1f}, at the right")


class TypeIn(Dialog[dict[str, str]]):
    def __init__(self, title: str, text: str, labels: Mapping[str, str]) -> None:
        super().__init__(title, {"record": "Record", "cancel": "Cancel"})
        self._text = text
        self._labels = labels

    def fields(self) -> Iterator[Widget]:
        yield Static(Text(self._text))
        for name, label in self._labels.items():
            yield _field(label, Input(id=name, max_length=500, compact=True))

    def on_input_submitted(self) -> None:
        self.dismiss(self.answer("record"))

    def answer(self, button: str) -> dict[str, str]:
        return {str(field.id): field.value for field in self.query(Input) if field.value.strip()}


class Choose(Dialog[dict[int, str]]):
    """One of the options for each seat. They are dealt out in order to begin with."""

    def __init__(self, title: str, verb: str, seats: Sequence[int], options: Sequence[str]) -> None:
        super().__init__(title, {"go": verb, "cancel": "Cancel"})
        dealt = iter(options)
        self._choices = {
            seat: Select(
                [(Text(option), option) for option in options],
                value=next(dealt, Select.NULL),
                prompt="none",
                compact=True,
            )
            for seat in seats
        }

    def fields(self) -> Iterator[Widget]:
        for seat, choice in self._choices.items():
            yield _field(f"Seat {seat}", choice)

    def answer(self, button: str) -> dict[int, str]:
        return {seat: each.selection for seat, each in self._choices.items() if each.selection}


class JoinCode(ModalScreen[None]):
    """Fills the screen, as the code needs nearly all of 24 lines."""

    BINDINGS: ClassVar[list[BindingType]] = [("escape,enter,j", "dismiss", "Close")]

    def __init__(self, seat: int, url: str) -> None:
        super().__init__()
        self._seat = seat
        self._url = url

    def compose(self) -> ComposeResult:
        advice = f"Scan this to vote at seat {self._seat}. Escape closes it.\n\n"
        advice += f"It works once, within {JOIN_SECONDS // 60} minutes, and takes the seat from "
        advice += "any other phone."
        if any(host in self._url for host in ("//127.", "//localhost", "//[::1]")):
            advice += "\n\nOnly this machine can reach that address. For phones, set `host` under "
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
    """Two modules to a character, dark on light whatever the terminal's colours."""
    rows = [list(row) for row in segno.make_qr(content, error="l").matrix_iter(border=3)]
    rows.append([0] * len(rows[0]))
    lines = (
        "".join(" ▄▀█"[2 * top + bottom] for top, bottom in zip(upper, lower, strict=True))
        for upper, lower in zip(rows[::2], rows[1::2], strict=False)
    )
    return Text("\n".join(lines), style="#000000 on #ffffff", no_wrap=True)


def _field(label: str, control: Widget) -> Widget:
    return Horizontal(Label(label), control, classes="field")
