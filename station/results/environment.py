"""P.913's environment record, put together from the devices' records and the technician's."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from calibration.geometry import Panel, heights_text
from station.fileio.photo import is_photo
from station.results.levels import Levels, Sensor, levels_of, merged
from station.results.model import Results, where_among
from station.results.sessions import Session, read_sessions
from station.session.setups import Setup, setup_of_screen
from station.session.setups_used import last_served, room_items
from station.store.reader import StationReader
from station.store.records import (
    Calibration,
    DeviceRecord,
    ExperimentRecord,
    Reading,
    RoomDescription,
    RunStarted,
    SensorCorrection,
    Vote,
)

_LABELS = {
    "photo": "Photo",
    "environment": "Environment",
    "lighting": "Light",
    "noise": "Noise",
    "distance_cm": "Viewing distance",
    "display_type": "Type of display",
    "diagonal_inches": "Size of display",
    "audio_system": "Audio system",
    "speaker_placement": "Placement of speakers",
}
_FOR_PICTURES = {"lighting", "distance_cm", "display_type", "diagonal_inches"}
_FOR_SOUND = {"audio_system", "speaker_placement"}
_LOOK_BACK = 200


@dataclass(frozen=True)
class EnvironmentItem:
    label: str
    value: str | None


@dataclass(frozen=True)
class Environment:
    """The room, screens and readings of an experiment, as P.913 asks a lab to report them."""

    results: Results
    items: dict[str, EnvironmentItem]
    """Those that apply to this experiment, by their name in the description."""
    photo: str | None
    sessions: list[Session]
    screens: list[DeviceRecord]
    """Each state in which a screen showed clips or, before any has, those that stand ready."""
    calibrations: list[Calibration]
    corrections: list[SensorCorrection]
    by_setup: dict[Setup, "Environment"] = field(default_factory=dict)
    """Each set-up's own, if there were several. The items above are then the last served one's."""

    @property
    def parts(self) -> dict[str, "Environment"]:
        """Each set-up's environment, by the words to append to a heading: none for a single one."""
        setups = self.by_setup
        return {where_among(setup, setups): each for setup, each in setups.items()} or {"": self}

    @property
    def missing(self) -> list[str]:
        parts = self.parts.items()
        return [label + where for where, each in parts for label in _missing(each.items)]

    @property
    def distinct_screens(self) -> list[DeviceRecord]:
        """The screens' states, less those that differ only in facts such as the charge."""
        return list({(e.device, e.model, e.settings): e for e in self.screens}.values())

    @property
    def simulated(self) -> bool:
        records: list[DeviceRecord | Calibration | Sensor] = [*self.screens, *self.calibrations]
        records += (each for session in self.sessions for each in set(session.readings.sensors))
        return any(each.simulated for each in records) or any(
            session.run.simulated for session in self.sessions
        )


def read_environment(
    store: StationReader, results: Results, only: Setup | None = None
) -> Environment:
    """The whole record, or `only` that of one set-up, which need not have been used yet."""
    sessions = read_sessions(store, results)
    if only:
        votes = [vote for vote in results.votes if results.setup_by_run[vote.run] == only]
        own = replace(
            results, panels={only: results.panels.get(only, results.panel)}, all_votes=votes
        )
        return _environment(store, own, [e for e in sessions if e.run.started.setup == only])
    whole = _environment(store, results, sessions)
    if not results.by_setup:
        return whole
    parts = {
        setup: _environment(store, part, [e for e in sessions if e.run.started.setup == setup])
        for setup, part in results.by_setup.items()
    }
    present = parts.get(last_served(store, [run.started for run in results.roster.runs]), whole)
    return replace(whole, items=present.items, photo=present.photo, by_setup=parts)


def _environment(store: StationReader, results: Results, sessions: list[Session]) -> Environment:
    experiment, starts = results.experiment, [run.started for run in results.roster.runs]
    described = _described(store, experiment, results.setup, starts)
    screens = _screens(store, results, sessions)
    calibrations = _calibrations(store, sessions, screens)
    readings = merged([each.readings for each in sessions])
    used = {each.correction for each in readings.sensors}
    if not sessions:
        readings = levels_of(store.latest(Reading, _LOOK_BACK))
    items = _items(experiment, described, readings, screens, calibrations, results.votes)
    corrections = [each for each in store.read(None, SensorCorrection) if each.id in used]
    return Environment(
        results, items, described.photo, sessions, screens, calibrations, corrections
    )


def lacking(
    store: StationReader, name: str, readings: list[Reading], screens: list[DeviceRecord]
) -> list[str]:
    """The items that an experiment's record would lack with these readings and screens."""
    experiment = store.read(name, ExperimentRecord)[-1]
    setup = next(filter(None, map(setup_of_screen, reversed(screens))), None)
    described = _described(store, experiment, setup, store.run_starts(name))
    calibrations = _calibrations(store, [], screens)
    return _missing(_items(experiment, described, levels_of(readings), screens, calibrations, []))


def _missing(items: dict[str, EnvironmentItem]) -> list[str]:
    return [item.label for item in items.values() if item.value is None]


def _described(
    store: StationReader,
    experiment: ExperimentRecord,
    setup: Setup | None,
    starts: Sequence[RunStarted],
) -> RoomDescription:
    """The technician's description of the room, with the last stored photo that is a picture."""
    records = room_items(store, experiment.experiment, setup, starts)
    told = {name: value for items in records for name, value in items.items()}
    photos = (str(items["photo"]) for items in reversed(records) if "photo" in items)
    return RoomDescription.model_validate(told | {"photo": next(filter(is_photo, photos), None)})


def _items(
    experiment: ExperimentRecord,
    described: RoomDescription,
    readings: Levels,
    screens: list[DeviceRecord],
    calibrations: list[Calibration],
    votes: list[Vote],
) -> dict[str, EnvironmentItem]:
    values = {
        "photo": described.photo and "shown here",
        "environment": described.environment,
        "lighting": _both(described.lighting, _level(readings, "lux")),
        "noise": _both(described.noise, _level(readings, "db")),
        "display_type": _both(described.display_type, _listed(map(_model, screens))),
        **_geometry(described, experiment, votes, screens, calibrations),
        **_sound(described, screens),
    }
    left_out = (set() if experiment.picture_sizes else _FOR_PICTURES) | (
        set() if experiment.has_sound else _FOR_SOUND
    )
    return {
        name: EnvironmentItem(_LABELS[name], values[name])
        for name in _LABELS
        if name not in left_out
    }


def _screens(store: StationReader, results: Results, sessions: list[Session]) -> list[DeviceRecord]:
    shown = [each for session in sessions for each in session.shown_on]
    shown += (vote.shown_on for vote in results.valid_votes)  # Also beside a simulated viewer.
    if used := dict.fromkeys(each.record for each in shown):
        return [store.get(DeviceRecord, record) for record in used]
    ready = [each for each in store.latest(DeviceRecord, _LOOK_BACK) if each.panel]
    ready = [each for each in ready if results.setup in (None, setup_of_screen(each))]
    alike = (each for each in ready if each.panel == ready[-1].panel)
    return list({each.device: each for each in alike}.values())


def _calibrations(
    store: StationReader, sessions: list[Session], screens: list[DeviceRecord]
) -> list[Calibration]:
    every = store.read(None, Calibration)
    if sessions:
        used = {shown.calibration for session in sessions for shown in session.shown_on}
        return [each for each in every if each.id in used]
    latest = {each.device: each for each in every}
    return [latest[screen.device] for screen in screens if screen.device in latest]


def _level(readings: Levels, quantity: str) -> str | None:
    if not (levels := readings.known(quantity)):
        return None
    own = readings.measured_by(quantity)
    weightings = _listed(each.weighting for each in own)
    unit = "lx" if quantity == "lux" else f"dB ({weightings or 'weighting unknown'})"
    return (
        f"median {statistics.median(levels):.1f} {unit}, from {min(levels):.1f} to "
        f"{max(levels):.1f}; {_listed(each.meter for each in own)}"
    )


def _geometry(
    described: RoomDescription,
    experiment: ExperimentRecord,
    votes: list[Vote],
    screens: list[DeviceRecord],
    calibrations: list[Calibration],
) -> dict[str, str | None]:
    surveys = {each.device: each.survey for each in calibrations}
    distances = [each.distance_cm for each in surveys.values() if each.distance_cm]
    distance = described.distance_cm or (distances[-1] if distances else None)
    reported: dict[str, set[float]] = {}
    for vote in votes:
        if height := vote.playback.picture_height:
            reported.setdefault(vote.shown_on.device, set()).add(float(height))
    sizes, heights = [], set()
    for screen in {(each.device, each.panel): each for each in screens}.values():
        if panel := surveys[screen.device].panel if screen.device in surveys else screen.panel:
            inches = described.diagonal_inches or panel.diagonal_inches
            panel = panel.model_copy(update={"diagonal_inches": inches})
            sizes.append(inches)
            pictures = reported.get(screen.device) or _picture_heights(experiment, screen, panel)
            heights |= {panel.picture_heights(distance, pixels) for pixels in pictures}
    span = heights_text(height for height in heights if height) or "H unknown"
    return {
        "distance_cm": f"{distance:g} cm, {span}" if distance else None,
        "diagonal_inches": _listed(
            f"{inches:g} inches" for inches in sizes or [described.diagonal_inches] if inches
        ),
    }


def _picture_heights(
    experiment: ExperimentRecord, screen: DeviceRecord, panel: Panel
) -> set[float]:
    """The pictures' calculated heights in pixels, for a player that reported none."""
    fitted = screen.facts.get("scaling") != "1:1"
    sizes = experiment.picture_sizes
    return {panel.picture_height(*size, fitted=fitted) for size in sizes}


def _sound(described: RoomDescription, screens: list[DeviceRecord]) -> dict[str, str | None]:
    plugged = [screen.facts.get("headphones") for screen in screens]
    systems = {True: "headphones", False: "the phone's speaker", None: None}
    places = {True: "none: headphones", False: "in the phone", None: None}
    return {
        "audio_system": _both(described.audio_system, _listed(systems[each] for each in plugged)),
        "speaker_placement": described.speaker_placement
        or _listed(places[each] for each in plugged),
    }


def _model(screen: DeviceRecord) -> str | None:
    """A screen's type. None for a TV that does not name itself and is known only by its socket."""
    if screen.panel and screen.panel.handheld and "user_agent" not in screen.facts:
        return f"phone, {screen.model}"
    return screen.facts.get("model")


def _both(told: str | None, found: str | None) -> str | None:
    return f"{told} ({found})" if told and found else told or found


def _listed(texts: Iterable[str | None]) -> str | None:
    return ", ".join(dict.fromkeys(filter(None, texts))) or None
