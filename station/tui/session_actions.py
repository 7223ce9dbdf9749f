"""The keys' actions on subjects, seats and runs, each with the dialogs that it needs."""

from asyncio import to_thread
from collections.abc import Callable
from functools import partial

from rich.text import Text

from devices.errors import ExplainedError
from station.errors import RefusalError
from station.tui import panels
from station.tui.context import ActionContext
from station.tui.dialogs import (
    ButtonDialog,
    JoinCodeScreen,
    RedoDialog,
    SparePhoneDialog,
    SubjectsDialog,
)
from station.tui.forms import (
    CorrectionForm,
    EnrolmentEntries,
    EnrolmentForm,
    ExclusionForm,
    LeavingForm,
    TextForm,
)
from station.tui.seating import SeatingDialog


async def enrol(context: ActionContext) -> None:
    def send(typed: EnrolmentEntries) -> str:
        return context.client.enrol(typed.details, typed.name)

    if name := await _until_accepted(context, EnrolmentForm, send):
        context.notify(f"Enrolled as subject {name}.")


async def _correct(context: ActionContext, name: str) -> None:
    def send(typed: EnrolmentEntries) -> str:
        context.client.subject(name, "correct", **typed._asdict())
        now = next(each for each in context.client.status().subjects if each.subject == name)
        return "They are left out of the results." if now.excluded else "They can take part."

    form = partial(CorrectionForm, title=f"Correct subject {name}'s enrolment")
    if outcome := await _until_accepted(context, form, send):
        context.notify(f"Subject {name} is corrected and checked again. {outcome}", seconds=8)


async def _until_accepted(
    context: ActionContext,
    form: Callable[[EnrolmentEntries | None, str | None], EnrolmentForm],
    send: Callable[[EnrolmentEntries], str],
) -> str | None:
    """Open the form again, as it was filled in, while the daemon refuses it."""
    typed, refusal = None, None
    while typed := await context.app.push_screen_wait(form(typed, refusal)):
        try:
            return await to_thread(send, typed)
        except ExplainedError as error:
            refusal = str(error)
    return None


async def subjects(context: ActionContext) -> None:
    if not (known := {each.subject: each for each in context.status.subjects}):
        raise RefusalError("nobody", "Nobody is enrolled", "Press e to enrol a subject.")
    lines = {name: panels.subject_line(each, context.status) for name, each in known.items()}
    if not (
        chosen := await context.app.push_screen_wait(
            SubjectsDialog(panels.panel_summary(context.status), lines)
        )
    ):
        return
    action, name = chosen
    if action == "reasons":
        if await context.confirm_no_subject_sees("Why subjects do not count"):
            reasons = panels.rejections(context.status.subjects)
            await context.app.push_screen_wait(
                ButtonDialog("Rejected or left out", reasons, cancel="Hide")
            )
    elif action == "correct":
        await _correct(context, name)
    elif action == "withdraw":
        text = Text(f"Erase subject {name}'s votes and personal details? This cannot be undone.")
        if await context.app.push_screen_wait(
            ButtonDialog("Withdraw", text, erase="Erase permanently")
        ):
            await to_thread(context.client.subject, name, "withdraw")
            context.notify(
                f"Subject {name} is erased. Older backups and exports still contain their data."
            )
    elif known[name].excluded:
        await to_thread(context.client.subject, name, "include")
        context.notify(f"Subject {name} is included again.")
    elif why := await context.app.push_screen_wait(ExclusionForm(name)):
        await to_thread(context.client.subject, name, "exclude", **why)


async def start(context: ActionContext) -> None:
    status = context.status
    if not status.panel.due:
        remedy = "Press e to enrol one."
        if status.days > 1:
            remedy += " In FOWR, a subject can do only one round a day."
        raise RefusalError("nobody", "No subject is waiting", remedy)
    seats = [context.seat] if status.one_viewer else status.watching_with(context.seat)
    free = [seat for seat in seats if not (seat.busy or seat.joining)]
    join = 0 < len(free) < len(seats)
    dialog = SeatingDialog(status, free if join else seats, join=join)
    if seating := await context.app.push_screen_wait(dialog):
        await to_thread(context.client.start, seating, training=dialog.training, join=join)


async def leave(context: ActionContext) -> None:
    seat = context.seat
    if not (name := seat.subject if seat.busy else seat.joining):
        raise RefusalError(
            "idle", f"Seat {seat.number} has no test running", "Choose another seat."
        )
    others = any(each.busy and each is not seat for each in context.status.watching_with(seat))
    if why := await context.app.push_screen_wait(LeavingForm(name, others=others)):
        await context.act("leave", f"subject {name} has left", **why)


async def pause(context: ActionContext) -> None:
    await context.act("pause", "paused. A clip that is playing will finish, and can be rated")


async def resume(context: ActionContext) -> None:
    await context.act("resume", "resumed")


async def abort(context: ActionContext) -> None:
    if not context.seat.busy:
        raise RefusalError(
            "idle", f"Seat {context.seat.number} has no test running", "Choose another seat."
        )
    who = "everyone at the TV" if context.seat.shared_screen else f"subject {context.seat.subject}"
    text = Text(f"Stop the test for {who}? The votes are kept. Press s to continue later.")
    if context.seat.shared_screen:
        text.append(" If only one viewer leaves, cancel this and press z.")
    if await context.app.push_screen_wait(ButtonDialog("Abort", text, abort="Stop the test")):
        await context.act("abort", "aborted")


async def redo(context: ActionContext) -> None:
    seat = context.seat
    trials: dict[str, str] = dict(seat.to_redo.items())
    if not trials:
        raise RefusalError(
            "idle", f"Seat {seat.number} has no trial to repeat", "Choose another seat."
        )
    others = [each for each in context.status.watching_with(seat) if each.busy and each is not seat]
    if chosen := await context.app.push_screen_wait(RedoDialog(seat, others)):
        which, everyone = chosen
        trial = {"which": which, "presentation": trials[which]}
        await to_thread(context.client.act, seat.number, "redo", **trial, everyone=everyone)
        name = dict[str, str](seat.redo_names.items())[which]
        effect = panels.redo_effect(seat, others, everyone=everyone)
        context.notify(f"Seat {seat.number}: {name.lower()} will be repeated. {effect}", seconds=8)


async def join(context: ActionContext) -> None:
    url = await to_thread(context.client.join_url, context.seat.number)
    await context.app.push_screen_wait(JoinCodeScreen(context.seat.number, url))


async def checklist(context: ActionContext) -> None:
    if not context.seat.checklist:
        return context.notify(f"Seat {context.seat.number} has nothing to check by eye.")
    items = (
        f"• {each.advice}"
        + (f" FOUND: {each.found}. If you confirm, you accept this value." if each.found else "")
        for each in context.seat.checklist
    )
    on_phone = context.seat.phone and not context.seat.shared_screen
    title = f"On phone {context.seat.phone}" if on_phone else "Check by eye"
    question = ButtonDialog(title, Text("\n".join(items)), done="Confirm all")
    if await context.app.push_screen_wait(question):
        seen = [each.model_dump(mode="json") for each in context.seat.checklist]
        await context.act("checklist", "confirmed", seen=seen)
    return None


async def room(context: ActionContext) -> None:
    """Lift a hold for the light if there is one. Otherwise ask for the readings of a meter."""
    light, noise = context.status.light, context.status.noise
    if light.holding:
        text = Text(" ".join([*light.faults, "If you continue, the trials are flagged."]))
        if await context.app.push_screen_wait(ButtonDialog("The light", text, accept="Continue")):
            await to_thread(context.client.room, "accept")
        return
    fields = {
        "lux": None if light.metered else "Light (lx)",
        "db": None if noise.metered else "Noise (dB)",
    }
    labels = {quantity: label for quantity, label in fields.items() if label}
    if not labels:
        raise RefusalError(
            "metered", "Meters record the light and the noise", "You do not need to enter them."
        )
    advice = "Enter the value that your own meter shows. It is used for two hours."
    dialog = TextForm("Enter a light or noise reading", advice, labels, longest=100)
    for quantity, typed in (await context.app.push_screen_wait(dialog) or {}).items():
        await to_thread(context.client.room, "readings", quantity=quantity, text=typed)
        context.notify(f"{labels[quantity]}: recorded.")


async def swap(context: ActionContext) -> None:
    if not (spares := context.status.spare_phones):
        raise RefusalError("no-spare", "There is no spare phone", "Plug one in.")
    if serial := await context.app.push_screen_wait(SparePhoneDialog(context.seat.number, spares)):
        await context.act("phone", "its new phone is being set up", serial=serial)


async def release(context: ActionContext) -> None:
    if context.seat.phone is None:
        raise RefusalError(
            "no-phone", f"Seat {context.seat.number} has no phone", "Choose another seat."
        )
    text = Text(f"Take phone {context.seat.phone} out of the test, and restore its settings?")
    question = ButtonDialog(
        "Remove the phone", text, keep="Keep its clips", erase="Erase its clips"
    )
    if choice := await context.app.push_screen_wait(question):
        await context.act("release", "its phone can be unplugged", erase=choice == "erase")
