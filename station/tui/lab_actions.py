"""The keys' actions around the runs: preparing the lab, looking things up, and the results."""

from asyncio import to_thread
from pathlib import Path

from rich.text import Text

from station.errors import RefusalError
from station.status import Files
from station.tui import panels
from station.tui.command_screen import CommandScreen
from station.tui.context import ActionContext
from station.tui.dialogs import ButtonDialog, ListDialog
from station.tui.forms import TextForm
from station.tui.light_plot import LightPlotDialog

_P910_PEAK = "150"


async def choose_experiment(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    titles = {
        path: f"{title} (in use)" if path == files.experiment else title
        for path, title in files.experiments.items()
    }
    if not (
        chosen := await context.app.push_screen_wait(ListDialog("Choose an experiment", titles))
    ):
        return
    text = Text("All checks passed. Use this experiment now?")
    if not await _run_commands(
        context, "Checking", files, ["check", chosen, "--station", files.station]
    ):
        return
    if await context.app.push_screen_wait(ButtonDialog(titles[chosen], text, serve="Use it")):
        await to_thread(context.client.post, "experiment", file=chosen)


async def amend(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    text = Text(
        "Change the experiment's files first. The next screen shows the effect of each change, "
        "and asks for a reason. It names clips, so make sure that no subject can see it."
    )
    if await context.app.push_screen_wait(ButtonDialog("Amend", text, show="Show the changes")):
        command = ["amend", files.experiment, "--station", files.station]
        await _run_commands(context, "Amend", files, command)


async def standing(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    command = ["status", "--data", files.data, "--experiment", context.status.experiment]
    await _run_commands(context, "Progress of the test", files, command)


async def preflight(context: ActionContext) -> None:
    checks = await to_thread(context.client.preflight)
    await context.app.push_screen_wait(
        ButtonDialog("Pre-flight", panels.checks(checks), cancel="Close")
    )


async def try_devices(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    await _run_commands(
        context, "Testing each device", files, ["doctor", "--station", files.station]
    )


async def calibrate(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    command = ["calibrate", "--station", files.station, "--experiment", files.experiment]
    buttons = {"measure": "Measure"}
    if len(context.status.panels) > 1:
        command += ["--seat", str(context.seat.number)]
    if context.seat.shared_screen:
        buttons["adjust"] = f"Also set the peak to {_P910_PEAK} cd/m²"
    text = Text("This takes a few minutes, and no test can start during that time.")
    if choice := await context.app.push_screen_wait(ButtonDialog("Calibrate", text, **buttons)):
        if choice == "adjust":
            command += ["--target", _P910_PEAK]
        await _run_commands(context, "Calibration", files, command)


async def describe_room(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    command = ["room", "--data", files.data, *_output_options(context, files)]
    if len(context.status.panels) > 1:
        command += ["--setup", str(context.seat.setup)]
    await _run_commands(context, "The room", files, command)


async def export(context: ActionContext) -> None:
    files = await to_thread(context.client.files)
    text = Text(
        "This shows results, so make sure that no subject can see this screen. "
        "Should the exported files include the subjects' ages, eye tests and questionnaires?"
    )
    question = ButtonDialog("Export and report", text, without="Without them", personal="With them")
    if choice := await context.app.push_screen_wait(question):
        exporting = ["export", "--data", files.data, *_output_options(context, files)]
        if choice == "personal":
            exporting.append("--personal")
        analysing = ["analyze", files.data, *_output_options(context, files, "analysis")]
        await _run_commands(context, "Export and report", files, exporting, analysing)


async def scores(context: ActionContext) -> None:
    if (subject := context.seat.subject) is None:
        raise RefusalError(
            "idle", f"Seat {context.seat.number} has no subject", "Choose another seat."
        )
    if await context.confirm_no_subject_sees("Scores"):
        given = panels.scores(await to_thread(context.client.scores, subject))
        await context.app.push_screen_wait(ButtonDialog(f"Subject {subject}", given, cancel="Hide"))


async def plot_light(context: ActionContext) -> None:
    if not (levels := context.status.light.recent):
        raise RefusalError(
            "unknown",
            "There is no light reading yet",
            "Press l to enter one, or add a [meter] to the station file.",
        )
    await context.app.push_screen_wait(LightPlotDialog(levels))


async def note(context: ActionContext) -> None:
    advice = "Notes are synced and may be exported, so do not write names."
    labels = {"test": "About the test"}
    if context.seat.subject:
        labels = {"subject": f"About subject {context.seat.subject}"} | labels
    for about, text in (
        await context.app.push_screen_wait(TextForm("Note", advice, labels)) or {}
    ).items():
        subject = context.seat.subject if about == "subject" else None
        await to_thread(context.client.post, "notes", text=text, subject=subject)
        context.notify("The note is stored.")


async def alert_details(context: ActionContext) -> None:
    if await context.confirm_no_subject_sees("Details of the alerts"):
        details = panels.alert_details(await to_thread(context.client.alerts))
        await context.app.push_screen_wait(ButtonDialog("Alerts", details, cancel="Hide"))


async def acknowledge(context: ActionContext) -> None:
    await to_thread(context.client.post, "alerts/acknowledge", through=context.last_alert_shown)


def _output_options(context: ActionContext, files: Files, *below: str) -> list[str]:
    name = context.status.experiment
    return [
        "--experiment",
        name,
        "--out",
        str(Path(files.station).parent.joinpath("results", name, *below)),
    ]


async def _run_commands(
    context: ActionContext, title: str, files: Files, *commands: list[str]
) -> bool:
    """Run `station` commands on a screen of their own, and return whether all succeeded."""
    return bool(
        await context.app.push_screen_wait(
            CommandScreen(title, Path(files.station).parent, *commands)
        )
    )
