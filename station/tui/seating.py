"""Who sits where. A vote is filed by its seat, so only the technician moves a subject."""

from collections.abc import Iterator, Mapping, Sequence

from rich.text import Text
from textual.widget import Widget
from textual.widgets import Select, Static

from station.status import SeatStatus, Status, SubjectStatus
from station.tui.dialogs import Dialog, FieldFault, labelled
from station.tui.panels import seat_name


def proposed(status: Status, seats: Sequence[SeatStatus]) -> dict[int, str]:
    """The seating to offer: subjects by seat.

    Those whose run was aborted go on. Otherwise the next in turn start, if no seat changes.
    """
    free = [seat.number for seat in seats if seat.connected or len(seats) == 1]
    kept = {seat.number: seat.kept_for for seat in seats if seat.kept_for and seat.number in free}
    if kept:
        return kept
    seated: dict[int, SubjectStatus] = {}
    for subject in (
        each for each in _due(status) if not each.declined and each.state != "finished"
    ):
        number = subject.last_seat or next(iter(free), None)
        if number in free and all(_stage(each) == _stage(subject) for each in seated.values()):
            free.remove(number)
            seated[number] = subject
    return {number: each.subject for number, each in seated.items()}


def changes(status: Status, seats: Sequence[SeatStatus], seating: Mapping[int, str]) -> list[str]:
    """How a seating differs from where people last sat."""
    due = {each.subject: each for each in _due(status)}
    lines = []
    for seat in seats:
        subject = due.get(seating.get(seat.number, ""))
        if subject and subject.last_seat not in (None, seat.number):
            move = f"from seat {subject.last_seat} to seat {seat.number}"
            lines.append(f"MOVE: subject {subject.subject} goes {move}.")
        if subject and subject.declined:
            lines.append(f"Subject {subject.subject} did not consent, and is asked again.")
        if seat.kept_for and seat.kept_for not in seating.values():
            lines.append(
                f"Subject {seat.kept_for} sat at seat {seat.number}, and does not continue."
            )
    return lines


def _due(status: Status) -> list[SubjectStatus]:
    known = {each.subject: each for each in status.subjects}
    return [known[name] for name in status.panel.due]


def _stage(subject: SubjectStatus) -> tuple[object, ...]:
    """How far a subject has come. Those at different stages are not proposed together."""
    return subject.last_seat is None, subject.days_done


def _described(subject: SubjectStatus, status: Status) -> Text:
    facts = []
    if subject.declined:
        facts.append("did not consent")
    elif subject.state == "finished":
        facts.append("has new clips to rate")
    elif subject.trials_done:
        facts.append(f"{subject.trials_done}/{status.trials} done")
    if subject.last_seat:
        facts.append(f"sat at seat {subject.last_seat}")
    return Text(f"{subject.subject} ({', '.join(facts) or 'new'})")


class SeatingDialog(Dialog[dict[int, str]]):
    """Asks who sits where. It keeps the status that it opened with, so that nothing shifts."""

    def __init__(self, status: Status, seats: Sequence[SeatStatus], *, join: bool = False) -> None:
        """With `join`, these are the free seats at a TV whose group is under way."""
        title, action = ("Who joins the group?", "Join") if join else ("Who sits where?", "Start")
        super().__init__(title, {"go": action, "cancel": "Cancel"})
        self._training = Select(
            [("yes", True), ("no", False)],
            prompt="only on another day",
            compact=True,
        )
        self._status, self._seats = status, seats
        self._proposed = proposed(status, seats)
        options = [(_described(each, status), each.subject) for each in _due(status)]
        self._choices = {
            seat.number: Select(
                options,
                value=self._proposed.get(seat.number, Select.NULL),
                prompt="nobody",
                compact=True,
            )
            for seat in seats
        }
        self._changes = Static(self._warning(self._proposed), id="changes")

    def fields(self) -> Iterator[Widget]:
        for seat in self._seats:
            name = f"Seat {seat_name(seat, self._status)}"
            label = name if seat.connected else f"{name} (offline)"
            yield labelled(label, self._choices[seat.number])
        if any(each.last_seat for each in _due(self._status)):
            yield labelled("Repeat the training", self._training)
        yield self._changes

    @property
    def training(self) -> bool | None:
        """Whether those who have had the instructions and the training get them again."""
        return self._training.selection

    def on_select_changed(self) -> None:
        self._changes.update(self._warning(self.answer("go")))

    def fault(self) -> FieldFault | None:
        if not (seating := self.answer("go")):
            first = next(iter(self._choices.values()))
            return FieldFault("No subject is chosen. Choose a subject, or press Escape.", first)
        taken: dict[str, int] = {}
        for number, name in seating.items():
            if taken.setdefault(name, number) != number:
                text = f"Subject {name} is at seats {taken[name]} and {number}. Choose one of them."
                return FieldFault(text, self._choices[number])
        return None

    def answer(self, button: str) -> dict[int, str]:
        return {seat: each.selection for seat, each in self._choices.items() if each.selection}

    def _warning(self, seating: Mapping[int, str]) -> Text:
        return Text("\n".join(changes(self._status, self._seats, seating)), "bold yellow")
