"""Dialogs with fields. Each takes every key, and stays open while something in it is wrong."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual.binding import BindingType
from textual.events import Paste
from textual.widget import Widget
from textual.widgets import Input, Select, Static

from station.fileio.escaping import printable
from station.status import EXCLUSION_REASONS, ExclusionCategory
from station.tui.dialogs import ButtonDialog, Dialog, FieldFault, labelled

_LONGEST_TEXT = 500
_NUMBERS = {
    "age": ("Age", 1, 120),
    "acuity_errors": ("Errors on the 20/30 eye chart line", 0, 20),
    "colour_plates_missed": ("Colour plates missed (of 12)", 0, 12),
}
_YES_OR_NO = {
    "consent": "Has given consent?",
    "knows_language": "Knows the test's language?",
    "expert": "Is a video quality expert?",
    "recent_test": "Took a test in the last 6 months?",
}
_EXPECTED = {
    "consent": "consent",
    "acuity_errors": "visual acuity",
    "colour_plates_missed": "colour vision",
}


class LineInput(Input):
    """A line to type on. Lines that are pasted are joined, where Textual would keep the first."""

    def on_paste(self, event: Paste) -> None:
        event.prevent_default()
        event.stop()
        self.replace(" ".join(event.text.split()), *sorted(self.selection))


class TextField(LineInput):
    """A labelled line of text, with a limit on its length."""

    def __init__(self, name: str, label: str, longest: int, hint: str = "") -> None:
        super().__init__(id=name, placeholder=hint, compact=True)
        self.label = label
        self._longest = longest

    @property
    def text(self) -> str | None:
        return self.value.strip() or None

    def row(self, value: object = None) -> Widget:
        if value is not None:
            self.set_reactive(Input.value, str(value))
        return labelled(self.label, self)

    def fault(self) -> FieldFault | None:
        text = self.text or ""
        if len(text) > self._longest:
            found = f"“{self.label}” has {len(text)} characters."
            return FieldFault(f"{found} Shorten it to {self._longest} or fewer.", self)
        if printable(text) != text:
            return FieldFault(f"“{self.label}” has a control character. Type it again.", self)
        return None


class NumberField(TextField):
    """A labelled whole number within bounds. It may be left empty."""

    def __init__(self, name: str, label: str, least: int, most: int) -> None:
        super().__init__(name, label, _LONGEST_TEXT)
        self._least, self._most = least, most

    def fault(self) -> FieldFault | None:
        text = self.text
        if text is None:
            return None
        digits = text.isdecimal() and len(text) <= _LONGEST_TEXT
        if digits and self._least <= int(text) <= self._most:
            return None
        allowed = f"Type a whole number from {self._least} to {self._most}, or leave it empty."
        shown = printable(text) if len(text) <= 20 else "this long"
        return FieldFault(f"“{self.label}” cannot be {shown}. {allowed}", self)


def _first_fault(dialog: Widget) -> FieldFault | None:
    return next(filter(None, (field.fault() for field in dialog.query(TextField))), None)


class EnrolmentEntries(NamedTuple):
    details: dict[str, object]
    name: str | None
    reason: str | None = None
    """For a correction."""

    @property
    def unchecked(self) -> list[str]:
        return [what for field, what in _EXPECTED.items() if self.details.get(field) is None]


class YesOrNo(Select[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [("y", "answer(True)"), ("n", "answer(False)")]

    def __init__(self, name: str, empty: str, given: object = None) -> None:
        choices, prompt = (("yes", True), ("no", False)), f"{empty}: press y or n"
        value = given if isinstance(given, bool) else Select.NULL
        super().__init__(choices, value=value, id=name, prompt=prompt, compact=True)

    def action_answer(self, yes: bool) -> None:
        self.value = yes
        self.screen.focus_next()


class EnrolmentForm(Dialog[EnrolmentEntries]):
    """Asks for a new subject's details and the results of their eye tests.

    After a `refusal` it opens with what was `typed`.
    """

    ACTION = "Enrol"
    ADVICE = "The station gives the ID. Leave empty what you have not checked."
    EMPTY = "not asked"

    def __init__(
        self,
        typed: EnrolmentEntries | None = None,
        refusal: str | None = None,
        title: str = "Enrol a subject",
    ) -> None:
        super().__init__(title, {"enrol": self.ACTION, "cancel": "Cancel"})
        self._typed = typed or EnrolmentEntries({}, None)
        self._refusal = refusal

    def fields(self) -> Iterator[Widget]:
        age, *counts = (NumberField(name, *each) for name, each in _NUMBERS.items())
        gender = TextField("gender", "Gender", 40)
        name = TextField("name", "Full name", 200, "to find earlier tests; not stored")
        typed = self._typed.details | {"name": self._typed.name}
        yield Static(Text(self._refusal, "bold red") if self._refusal else self.ADVICE)
        for field in (age, gender, name, *counts):
            yield field.row(typed.get(str(field.id)))
        for key, label in _YES_OR_NO.items():
            yield labelled(label, YesOrNo(key, self.EMPTY, typed.get(key)))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        # The focus moves on even from a fault, or keys typed ahead would land in this field.
        self.focus_next()
        self.show_fault(self.fault())

    def fault(self) -> FieldFault | None:
        return _first_fault(self)

    def finish(self, button: str) -> None:
        """Close, after a question if checks were left out. Going back from it loses nothing."""
        enrolment = self.answer(button)

        def decide(confirmed: str | None) -> None:
            if confirmed:
                self.dismiss(enrolment)

        if unchecked := ", ".join(enrolment.unchecked):
            text = f"Not checked: {unchecked}. The report will say “unknown”. To add it "
            text += "later, press u, and choose Correct."
            self.app.push_screen(
                ButtonDialog("Enrol anyway?", text, "Back", anyway="Enrol"), decide
            )
        else:
            self.dismiss(enrolment)

    def answer(self, button: str) -> EnrolmentEntries:
        typed = {str(field.id): field.text for field in self.query(TextField)}
        details: dict[str, object] = {"gender": typed["gender"]}
        details |= {name: int(text) for name in _NUMBERS if (text := typed[name])}
        details |= {str(field.id): field.selection for field in self.query(Select)}
        return EnrolmentEntries(details, typed["name"])


class CorrectionForm(EnrolmentForm):
    """Asks what was wrong in an enrolment, and why. Its answer has only what was filled in."""

    ACTION = "Correct"
    ADVICE = "Fill in only what was wrong or missing. The old values are kept."
    EMPTY = "unchanged"

    def fields(self) -> Iterator[Widget]:
        yield from super().fields()
        yield TextField("reason", "Reason", _LONGEST_TEXT).row(self._typed.reason)

    def fault(self) -> FieldFault | None:
        reason = self.query_one("#reason", TextField)
        if fault := super().fault():
            return fault
        return None if reason.text else FieldFault("Give the reason for the correction.", reason)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.prevent_default()  # Or the base class would ask for the reason too early.
        self.focus_next()
        self.show_fault(_first_fault(self))

    def finish(self, button: str) -> None:
        details, name, _ = self.answer(button)
        changes = {field: value for field, value in details.items() if value is not None}
        self.dismiss(EnrolmentEntries(changes, name, self.query_one("#reason", TextField).text))


class LeavingForm(Dialog[dict[str, object]]):
    """Asks why a viewer leaves, and whether for good. Enter means for now."""

    def __init__(self, subject: str, *, others: bool) -> None:
        buttons = {"now": "For now", "good": "Permanently", "cancel": "Cancel"}
        super().__init__(f"Subject {subject} leaves", buttons)
        self._others = others
        self._reason = TextField("reason", "Reason", _LONGEST_TEXT, "kept with personal details")

    def fields(self) -> Iterator[Widget]:
        yield Static(
            f"Their votes are kept{', and the others continue at once' if self._others else ''}. "
            "For now: they do the other trials later. Permanently: they are left out of the "
            "results, and a new subject takes their place."
        )
        yield self._reason.row()

    def on_input_submitted(self) -> None:
        self.submit("now")

    def fault(self) -> FieldFault | None:
        if not self._reason.text:
            return FieldFault("Give the reason, or press Escape.", self._reason)
        return self._reason.fault()

    def answer(self, button: str) -> dict[str, object]:
        return {"reason": self._reason.text, "for_good": button == "good"}


class TextForm(Dialog[dict[str, str]]):
    """Asks for some lines of text. Its answer has those that were filled in: at least one."""

    def __init__(
        self, title: str, text: str, labels: Mapping[str, str], longest: int = _LONGEST_TEXT
    ) -> None:
        super().__init__(title, {"record": "Save", "cancel": "Cancel"})
        self._text = text
        self._fields = [TextField(name, label, longest) for name, label in labels.items()]

    def fields(self) -> Iterator[Widget]:
        yield Static(Text(self._text))
        for field in self._fields:
            yield field.row()

    def on_input_submitted(self) -> None:
        self.submit("record")

    def fault(self) -> FieldFault | None:
        if not self.answer("record"):
            wanted = " or ".join(f"“{field.label}”" for field in self._fields)
            return FieldFault(
                f"Nothing is typed. Fill in {wanted}, or press Escape.", self._fields[0]
            )
        return _first_fault(self)

    def answer(self, button: str) -> dict[str, str]:
        return {str(field.id): field.text for field in self._fields if field.text}


class ExclusionForm(Dialog[dict[str, str | None]]):
    """Asks why a subject is left out: a `category`, and the technician's words as `reason`."""

    AUTO_FOCUS = "Select"

    def __init__(self, subject: str) -> None:
        super().__init__(f"Leave subject {subject} out", {"go": "Leave out", "cancel": "Cancel"})
        self._category: Select[ExclusionCategory] = Select(
            [(words, category) for category, words in EXCLUSION_REASONS.items()],
            prompt="press Enter to choose",
            compact=True,
        )
        self._words = TextField("reason", "Your own words", _LONGEST_TEXT, "optional")

    def fields(self) -> Iterator[Widget]:
        yield Static(
            "The votes are kept. The results show only the category. "
            "Your own words are kept with the subject's personal details."
        )
        yield labelled("Category", self._category)
        yield self._words.row()

    def on_select_changed(self) -> None:
        if self._category.selection:
            self.call_after_refresh(self._words.focus)

    def on_input_submitted(self) -> None:
        self.submit("go")

    def fault(self) -> FieldFault | None:
        if self._category.selection is None:
            return FieldFault("No category is chosen. Choose one, or press Escape.", self._category)
        return self._words.fault()

    def answer(self, button: str) -> dict[str, str | None]:
        return {"category": self._category.selection, "reason": self._words.text}
