"""`station demo`: a whole test with simulated hardware and viewers, around the real daemon."""

import csv
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Awaitable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from station.config import MOST_VIEWERS_AT_A_TV
from station.demo import viewer
from station.demo.viewer import Message
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.experiment.planning import duration
from station.experiment.stimulus_list import lists_stills
from station.fileio.data_folder import DataFolder
from station.fileio.toml_file import TomlFile
from station.results.export.writing import export
from station.stimuli.loading import Progress
from station.store.archive.sync import write_bundle
from station.workflows.demo.audience import Audience
from station.workflows.demo.bench import Bench, BenchError
from station.workflows.demo.clips import make_clips
from station.workflows.demo.opinion import SimulatedOpinion
from station.workflows.demo.rehearsal import Rehearsal
from station.workflows.init.clips import as_stimulus_list

EXAMPLES = Path(viewer.__file__).with_name("examples")

_BUNDLE = "DEMO.bundle"
_THINK_S = 1.2


class DemoOptions(NamedTuple):
    stimuli: Path | None
    method: str
    standard: str
    setup: str
    seats: int
    subjects: int | None
    """How many simulated subjects take the test unattended. None if a person runs the TUI."""
    random_voters: int
    out: Path
    experiment: Path | None = None
    """The user's file, in place of `stimuli`, `method` and `standard`."""
    trials: int | None = None


def run_demo(demo: DemoOptions, progress: Progress = iter) -> None:
    """Run a whole test on a simulated bench, and write its exports, report and bundle."""
    with as_stimulus_list(demo.stimuli, say) as listed:
        _run(demo._replace(stimuli=listed), progress)


def _run(demo: DemoOptions, progress: Progress) -> None:
    out = demo.out
    _refuse_bad_options(demo)
    with tempfile.TemporaryDirectory(prefix="vq-demo-") as name:
        folder = Path(name)
        rehearsal = Rehearsal(folder, demo.setup, say, progress)
        experiment = _write_experiment(rehearsal, demo)
        say("Starting the daemon. Its phones, TV, meters and viewers are simulated.")
        windowed = demo.subjects is None and "DISPLAY" in os.environ
        at_a_tv = 1 if experiment.method.free_choice else MOST_VIEWERS_AT_A_TV
        most = at_a_tv if demo.setup == "tv" else demo.seats
        seats = min(demo.seats, demo.subjects or most, most)
        phones = [] if demo.setup == "monitor" else ["android14"] * seats
        with Bench(folder, demo.setup, phones, screen=None if windowed else (960, 540)) as bench:
            bench.station |= {"name": out.resolve().name or "demo", "seats": seats}
            bench.add_sound_meter()
            if bench.screen and demo.subjects is None:
                bench.aim_photometer()
            bench.serve(rehearsal.file)
            rates = {
                sha256: clip.path.stat().st_size / clip.duration
                for sha256, clip in experiment.clips.items()
            }
            simulated = SimulatedOpinion(bench.client, rates, seed=bench.station["name"])
            with Audience() as audience:
                if demo.subjects is None:
                    _run_attended(bench, audience, simulated)
                else:
                    _run_unattended(bench, audience, simulated, experiment, demo)
        for exported in export(bench.data, out, personal=True):
            print(exported)
            if exported.valid_subjects:
                print(f"The analysis is in {_analyse(bench.data, out / 'analysis')}")
        (out / _BUNDLE).unlink(missing_ok=True)
        write_bundle(bench.data.database, out / _BUNDLE)


def _refuse_bad_options(demo: DemoOptions) -> None:
    if demo.method not in METHODS:
        raise InputError(f"There is no method {demo.method}", f"Use one of: {', '.join(METHODS)}.")
    if demo.random_voters and demo.subjects is None:
        remedy = "Add it, or vote at random yourself at the first seat."
        raise InputError("--random-voters needs --unattended", remedy)
    if demo.random_voters > (demo.subjects or 0):
        raise InputError("There are more --random-voters than --subjects", "Give more subjects.")
    if demo.experiment:
        _refuse_real_results(demo.out, TomlFile(demo.experiment).values.get("id"))
    try:
        demo.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"--out {demo.out}: {error.strerror}"
        raise InputError(cause, "Give a folder that you can write to.") from error


def _refuse_real_results(out: Path, experiment_id: object) -> None:
    """A rehearsal's exports have the names of the real test's, and must not replace them."""
    if (out / "station.sqlite").exists():
        raise InputError(f"--out {out} is a station's data folder", "Give another folder.")
    votes = out / f"{experiment_id}_votes.csv"
    try:
        with votes.open(encoding="utf-8-sig", errors="replace", newline="") as table:
            real = any(row.get("simulated") != "1" for row in csv.DictReader(table))
    except (OSError, ValueError, csv.Error):
        real = False
    if real or ((out / "analysis").exists() and not (votes.exists() or (out / _BUNDLE).exists())):
        raise InputError(
            f"--out {out} contains results that are not from a demo", "Give another folder."
        )


def _analyse(data: DataFolder, out: Path) -> Path:
    """Analyse the demo's votes, and return the report's path."""
    from station.analysis import Options
    from station.results.report import files
    from station.results.report.assembly import analysis_of
    from station.results.report.inputs import InputRequest, open_inputs

    (given,) = open_inputs([InputRequest(str(data.path))])
    files.write_analysis(out, given.votes, *analysis_of(given, Options(), {}))
    return out / files.REPORT


def _write_experiment(rehearsal: Rehearsal, demo: DemoOptions) -> Experiment:
    """Write the user's file or the method's example, with waivers for the rules it breaks."""
    say("Checking the clips." if demo.experiment or demo.stimuli else "Making clips.")
    path = demo.experiment
    if path is None:
        settings = example_settings(rehearsal.file.parent, demo.method, demo.standard, demo.stimuli)
        return rehearsal.of_example(
            settings | ({"subjects": demo.subjects} if demo.subjects else {})
        )
    return rehearsal.of_file(path, demo.trials, demo.subjects)


def example_settings(
    folder: Path, name: str, standard: str, stimuli: Path | None
) -> dict[str, Any]:
    """A method's example experiment. With no `stimuli`, clips for it are made in the folder."""
    example = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    method = ExperimentFile.model_validate(example).make_method()
    make = partial(make_clips, folder / "clips", method.needs_references, small=method.side_by_side)
    if stimuli and lists_stills(stimuli):
        example["still_seconds"] = 2
    return example | {
        "stimuli": str(stimuli.absolute() if stimuli else make()),
        "standard": standard,
    }


def _run_unattended(
    bench: Bench,
    audience: Audience,
    simulated: SimulatedOpinion,
    experiment: Experiment,
    demo: DemoOptions,
) -> None:
    """Send simulated subjects through the test until enough of them are valid."""
    seats = list(range(1, bench.station["seats"] + 1))
    careless = dict.fromkeys(seats, False)

    def opinion(seat: int, view: Message) -> Awaitable[Message]:
        return simulated(view, careless=careless[seat])

    for seat in seats:
        audience.seat(bench.page_url(seat), partial(opinion, seat))
    visit, started = 2 * duration(experiment).total, 0
    # Where the clips look alike, screening would go on rejecting for ever.
    most = 2 * (demo.subjects or 0) + demo.random_voters
    while needed := min((panel := bench.client.status().panel).needed, most - started):
        for seat in seats[:needed]:
            careless[seat], started = started < demo.random_voters, started + 1
        group = _enrol_and_start(bench, seats[:needed])
        say(f"{panel.summary}. Watching and voting: {', '.join(group)}.")
        bench.wait_for(lambda: _all_done(bench), "the viewers to finish", visit)
    for each in bench.client.status().subjects:
        if each.rejected:
            say(f"Rejected: {each.subject}, {each.rejected}.")


def _run_attended(bench: Bench, audience: Audience, simulated: SimulatedOpinion) -> None:
    """Open the TUI. The first seat is left to the user, and simulated viewers take the rest."""
    from station.tui.app import StationApp

    ours, *others = range(1, bench.station["seats"] + 1)
    for seat in others:
        audience.seat(bench.page_url(seat), simulated, _THINK_S)
    if bench.tv:
        for _ in bench.phones:
            bench.client.enrol(simulated=True)
        steps = "press s to start"
    else:
        _enrol_and_start(bench, others)
        steps = "press e to enrol and s to start"
    if not bench.phones:
        steps = f"press c to confirm its settings, then {steps}"
    url = bench.page_url(ours)
    _open_in_browser(url)
    hint = f"Take seat {ours}: open {url} in a browser, then {steps}."
    StationApp(bench.client, hint).run()


def _open_in_browser(url: str) -> None:
    """Open a page on the desktop, if there is one. A text browser would take the terminal."""
    if any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        # In a session of its own, since what a browser prints would land on the TUI.
        command = ["setsid", "--fork", sys.executable, "-m", "webbrowser", "-n", url]
        quiet = subprocess.DEVNULL
        subprocess.run(command, stdin=quiet, stdout=quiet, stderr=quiet, check=False)


def _enrol_and_start(bench: Bench, seats: list[int]) -> list[str]:
    client = bench.client

    def ready() -> bool:
        held = [seat for seat in client.status().seats if seat.number in seats and seat.hold]
        for seat in held:
            if seat.checklist and not bench.phones:
                client.act(seat.number, "checklist")
        return not held

    bench.wait_for(ready, "the seats to be ready")
    seating = {seat: client.enrol(simulated=True) for seat in seats}
    for run in [seating] if bench.tv else [{seat: seating[seat]} for seat in seats]:
        client.start(run)
    return list(seating.values())


def _all_done(bench: Bench) -> bool:
    seats = bench.client.status().seats
    if paused := next((seat.paused for seat in seats if seat.paused), None):
        details = [each.details for each in bench.client.alerts() if each.details]
        raise BenchError(": ".join(["The test paused", paused, *details[-1:]]), "Try other clips.")
    return not any(seat.busy for seat in seats)


def say(text: str) -> None:
    print(text, file=sys.stderr)
