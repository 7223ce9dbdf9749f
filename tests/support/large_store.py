"""A finished test of any size, with its clips, which the real daemon can serve.

    python -m tests.support.large_store FOLDER STIMULI SUBJECTS [READINGS]

The folder gets experiment.toml, station.toml and data. A vote comes with its presentation, its
playback and READINGS of the light, by default one. The votes are simulated.
"""

import asyncio
import random
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import count, groupby
from pathlib import Path

from devices.playback import Playback
from devices.sim.ports import free_port
from station.experiment.steps import Notice, Trial
from station.fileio.data_folder import DataFolder
from station.session.changes import describe
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.store import records, tally
from station.store.database import open_database, transaction
from station.store.opening import open_store
from station.store.personal import PersonalDetails
from station.workflows.demo.bench import write_toml
from tests.support.experiments import pad, write_experiment, write_plain_clip

CONDITIONS, SEATS, TRIALS_A_SESSION = 10, 4, 100
_BEGAN = datetime(2025, 1, 6, 9, tzinfo=UTC)
_PLAYBACK = Playback(
    player="Chrome 131 on Android",
    outcome="completed",
    frames_expected=3,
    frames_dropped=0,
    stalls=0,
    first_frame_ms=31.4,
    duration_s=0.1,
    picture_width=32,
    picture_height=32,
    full_screen=True,
    visible=True,
)


def large_station(folder, stimuli, subjects, readings=1):
    """Fill a folder. `stimuli` is a multiple of `CONDITIONS`. Returns the experiment file."""
    folder.mkdir(parents=True, exist_ok=True)
    data = DataFolder(folder / "data")
    data.path.mkdir(mode=0o700)
    file = _experiment_file(folder, stimuli)
    station = {"name": "large", "setup": "monitor", "seats": 1, "server": {"port": free_port()}}
    write_toml(folder / "station.toml", station)
    experiment = load_experiment(file, Library(data.clip_cache))
    with open_store(data) as store:
        asyncio.run(store.take_name("large"))
    if subjects:
        _fill(data.database, experiment, subjects, readings)
    return file


def _experiment_file(folder, stimuli):
    (folder / "clips").mkdir()
    plain = write_plain_clip(folder / "clips" / "0.mp4", 0).read_bytes()
    rows = []
    for number in range(stimuli):
        src, hrc = divmod(number, CONDITIONS)
        rows.append((f"clips/{number}.mp4", f"scene{src}", f"ladder{hrc}", "test"))
        (folder / rows[-1][0]).write_bytes(plain)
        pad(folder / rows[-1][0], str(number).encode())
    return write_experiment(folder, rows)


def _fill(path, experiment, subjects, readings):
    """Past the store's own writer, which would take many times as long."""
    details = PersonalDetails(age=30, gender="female", acuity_passed=True).model_dump_json()
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.executemany(
            "INSERT INTO records (kind, id, experiment, body) VALUES (?, ?, ?, ?)",
            (
                (each.kind, each.id, getattr(each, "experiment", None), each.model_dump_json())
                for each in _records(experiment, subjects, readings)
            ),
        )
        connection.executemany(
            "INSERT INTO personal_details VALUES (?, ?, ?)",
            [(experiment.id, f"sim{number + 1}", details) for number in range(subjects)],
        )
    engine = open_database(path)
    with transaction(engine, path) as connection:
        tally.note_afresh(connection)
    engine.dispose()


def _records(experiment, subjects, readings):
    rng, seconds = random.Random(1), count(step=3)

    def stamp():
        return {"id": rng.randbytes(16).hex(), "at": _BEGAN + timedelta(seconds=next(seconds))}

    yield describe(experiment, ()).model_copy(update=stamp())
    yield (device := records.DeviceRecord(**stamp(), device="phone", model="Pixel", simulated=True))
    screen = records.ShownOn(device="phone", model="Pixel", record=device.id, simulated=True)
    for number in range(1, subjects + 1):
        viewer = records.Viewer(seat=1 + number % SEATS, subject=f"sim{number}", simulated=True)
        yield records.Subject(
            **stamp(),
            experiment=experiment.id,
            subject=viewer.subject,
            order=number,
            simulated=True,
        )
        yield from _visit(experiment, viewer, number, screen, stamp, rng, readings)


def _steps(experiment, rng):
    """A plain shuffle, as the station's own orders take long to draw."""
    items = rng.sample(list(experiment.design.items), len(experiment.design.items))
    for session, some in groupby(enumerate(items), lambda each: each[0] // TRIALS_A_SESSION):
        yield Notice(kind="break" if session else "instructions")
        for place, (_, item) in enumerate(some, 1):
            yield Trial(stimuli=item.stimuli, item=item.name, session=session + 1, position=place)


def _visit(experiment, viewer, order, screen, stamp, rng, readings):
    origin = {"experiment": experiment.id, "run": rng.randbytes(16).hex()}
    steps, bias = list(_steps(experiment, rng)), rng.gauss(0, 0.3)
    yield records.RunStarted(
        **stamp(),
        **origin,
        setup="mobile",
        viewers=[viewer],
        order=order,
        steps=steps,
        voting_seconds=None,
    )
    for trial in steps:
        if trial.kind != "trial":
            yield records.RunEvent(**stamp(), **origin, event="continued")
            continue
        shown = {**origin, "trial": trial, "repeat": False, "shown_on": screen}
        yield (presentation := records.Presentation(**stamp(), **shown))
        showing = records.Showing(
            presentation=presentation.id, stimuli=[0], playback=_PLAYBACK, flags=()
        )
        evidence = {"playback": _PLAYBACK, "showings": [showing], "flags": ()}
        ended = stamp() | {"id": presentation.id}
        yield records.PlaybackRecord(**ended, **origin, **evidence, again=None)
        meter = {"meter": "T-10A", "quantity": "lux", "state": "ok", "simulated": True}
        for _ in range(readings):
            yield (light := records.Reading(**stamp(), **meter, lux=round(rng.gauss(18, 0.2), 2)))
        quality = 1.3 + 0.38 * int(trial.stimuli[0].hrc.removeprefix("ladder"))
        score = max(1, min(5, round(rng.gauss(quality + bias, 0.6))))
        yield records.Vote(
            **stamp() | {"id": f"{presentation.id}-{viewer.seat}"},
            **shown,
            **evidence,
            subject=viewer.subject,
            seat=viewer.seat,
            presentation=presentation.id,
            answers={"quality": score},
            score=score,
            scores=[score],
            vote_seconds=round(rng.uniform(0.8, 4), 3),
            light=light,
            simulated=True,
        )
    yield records.RunEvent(**stamp(), **origin, event="finished")


if __name__ == "__main__":
    large_station(Path(sys.argv[1]), *map(int, sys.argv[2:]))
