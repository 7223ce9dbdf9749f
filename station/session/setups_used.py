"""The set-ups that an experiment ran on, phones or a TV, and what belongs to each."""

from collections.abc import Iterable, Sequence

from station.errors import RefusalError
from station.session.roster import BaseRoster
from station.session.setups import Setup, setup_of_screen
from station.store.reader import StationReader
from station.store.records import (
    DeviceRecord,
    ExperimentRecord,
    Record,
    RoomDescription,
    RoomRecord,
    RunStarted,
)

_OF_THE_ROOM = {"photo", "environment", "lighting", "noise"}


def setups_voted_on(roster: BaseRoster, subject: str) -> list[Setup]:
    """The set-ups on which a subject rated test trials, in the order of their visits."""
    return roster.fact(subject, _setups_voted_on)


def _setups_voted_on(roster: BaseRoster, subject: str) -> list[Setup]:
    runs = roster.runs_of(subject)
    if len(runs) > 1:
        voted = {vote.run for vote in roster.votes(subject) if vote.scores}
        runs = [run for run in runs if run.started.run in voted] or runs[-1:]
    return list(dict.fromkeys(run.started.setup for run in runs))


def setup_of(roster: BaseRoster, subject: str) -> Setup | None:
    """The set-up on which a subject counts, or None before their first visit."""
    return next(reversed(setups_voted_on(roster, subject)), None)


def setups_of(roster: BaseRoster, subjects: Iterable[str]) -> list[Setup]:
    """These subjects' set-ups in order of use, but first those on which somebody has finished."""
    names = set(subjects)
    done = {setup_of(roster, name) for name in names if roster.state(name) == "finished"}
    used = dict.fromkeys(
        run.started.setup
        for run in roster.runs
        if any(viewer.subject in names for viewer in (run.viewers | run.left).values())
    )
    return sorted(used, key=lambda setup: setup not in done)


def served_at(records: Sequence[ExperimentRecord], run: RunStarted) -> ExperimentRecord:
    """The form in which the experiment was being served when this run began."""
    return next((each for each in reversed(records) if each.at <= run.at), records[0])


def room_records(
    experiment: str, description: RoomDescription, setups: Sequence[Setup]
) -> list[RoomRecord]:
    """The records that describe these set-ups. Only the room itself can be common to several."""
    if len(setups) > 1 and description.model_dump(exclude_none=True).keys() - _OF_THE_ROOM:
        cause = f"This describes a screen, and the station has the set-ups {' and '.join(setups)}"
        raise RefusalError("malformed", cause, "Say which one it is, with --setup.")
    named: Sequence[Setup | None] = setups or (None,)
    return [RoomRecord(experiment=experiment, description=description, setup=s) for s in named]


def room_items(
    store: StationReader, experiment: str, setup: Setup | None, starts: Sequence[RunStarted]
) -> list[dict[str, object]]:
    """What the technician said of a set-up's room and screen. A later item outranks an earlier.

    A description that names no set-up is of the one that was last served before it. What it says
    of the room itself also fills the other set-ups' gaps.
    """
    records = store.read(experiment, RoomRecord)
    told = [each.description.model_dump(exclude_none=True) for each in records]
    real = [each for each in starts if not any(viewer.simulated for viewer in each.viewers)]
    others = {each.setup for each in real or starts} - {setup}
    if setup is None or not records:
        return told
    served = _served(store, starts) if others else []
    own, shared = [], []
    for record, items in zip(records, told, strict=True):
        earlier = (each for sign, each in reversed(served) if sign.at <= record.at)
        if (record.setup or next(earlier, served[0][1] if served else setup)) == setup:
            own.append(items)
        else:
            shared.append({name: items[name] for name in items.keys() & _OF_THE_ROOM})
    return shared + own


def last_served(store: StationReader, starts: Sequence[RunStarted]) -> Setup:
    return _served(store, starts)[-1][1]


def _served(store: StationReader, starts: Sequence[RunStarted]) -> list[tuple[Record, Setup]]:
    """Each record that shows which set-up was being served, oldest first."""
    signs: list[tuple[Record, Setup]] = [(each, each.setup) for each in starts]
    devices = store.read(None, DeviceRecord)
    signs += [(each, setup) for each in devices if (setup := setup_of_screen(each))]
    return sorted(signs, key=lambda sign: (sign[0].at, sign[1]))
