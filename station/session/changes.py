"""The experiment as it is recorded, and the refusal of a change that is not."""

from collections.abc import Collection, Iterable, Sequence

from pydantic import BaseModel, ValidationError

from station.errors import InputError
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.steps import Stimulus
from station.experiment.wording import built_in
from station.rules.standards import Ruling
from station.session.roster import has_run_under_way
from station.store.parsing import NewerRecordError
from station.store.reader import StationReader
from station.store.records import ExperimentRecord, RunStarted, Subject, Vote
from station.text import some

_FREE_TO_CHANGE = {
    "stimuli",
    "subjects",
    "environment",
    "break_seconds",
    "waivers",
    "same_subjects_as",
}
"""None of these alters what a subject sees or is asked."""


def describe(experiment: Experiment, rulings: Sequence[Ruling]) -> ExperimentRecord:
    return ExperimentRecord(
        experiment=experiment.id,
        settings=experiment.file.model_dump(),
        stimuli=tuple(experiment.stimuli),
        details=dict(experiment.details),
        picture_sizes=experiment.picture_sizes,
        has_sound=experiment.has_sound,
        joined={" ".join(pair): sha256 for pair, sha256 in experiment.joined.items()},
        formats=experiment.formats,
        rulings=tuple(rulings),
        first_wording=experiment.first_wording,
        amendments=experiment.amendments,
    )


def as_recorded(record: ExperimentRecord) -> Experiment:
    """The experiment that a record describes, without its media."""
    known = built_in("en")
    texts = {name: text for name, text in record.settings.get("texts", {}).items() if name in known}
    try:
        file = ExperimentFile.model_validate(record.settings | {"texts": texts}, extra="ignore")
    except ValidationError as error:  # The version that stored it had accepted it.
        raise NewerRecordError(f"Experiment {record.experiment}", error) from error
    experiment = Experiment(file.make_method(), record.stimuli, {}, record.details)
    experiment.follow(record.amendments)
    experiment.first_wording = record.first_wording
    return experiment


def last_in_use(store: StationReader) -> str | None:
    """The experiment that was last served in a new form, or last had a run."""
    used = [
        (each.at, name)
        for name in store.experiments()
        for each in (*store.read(name, ExperimentRecord), *store.run_starts(name))
    ]
    return max(used)[1] if used else None


def other_experiments(store: StationReader, experiment: str) -> dict[str, Sequence[Stimulus]]:
    """The stimuli of each other experiment that has real subjects."""
    return {
        name: store.read(name, ExperimentRecord)[-1].stimuli
        for name in store.experiments()
        if name != experiment and any(not each.simulated for each in store.read(name, Subject))
    }


def refuse_changes(store: StationReader, now: Experiment) -> None:
    """Refuses a change that no amendment records. Otherwise `now` takes on the amendments."""
    if not (records := store.read(now.id, ExperimentRecord)):
        return
    before = as_recorded(records[-1])
    changes = [
        f"`{key}` (it was {as_written(was)})" for key, was in other_settings(before, now).items()
    ]
    changes += [f"{file} ({how})" for file, how in other_clips(before, now).items()]
    if other_instructions(before, now):
        changes.append("what the instructions say of stalls")
    if changes and has_begun(store, records[-1]):
        raise InputError(
            f"Experiment {now.id} has changed since its first run: {some(changes)}",
            "Run `station amend` to see the effect, and to record the change. Or put it "
            "back, or give the experiment a new `id` to start again. The votes so far are kept.",
        )
    now.follow(before.amendments)
    # An upgrade must not change what the later subjects of a test are told.
    now.first_wording = before.first_wording and store.holds(now.id, RunStarted)


def has_begun(store: StationReader, record: ExperimentRecord) -> bool:
    """Whether a change to this experiment needs an amendment."""
    name = record.experiment
    return bool(record.amendments or has_run_under_way(store, name) or store.holds(name, Vote))


def other_settings(
    before: Experiment, now: Experiment, apart_from: Collection[str] = ()
) -> dict[str, object]:
    """The settings that differ and bear on the votes, with their values from before."""
    then, later = (_without_bounds(each.file) for each in (before, now))
    return {
        key: getattr(before.file, key)
        for key in ExperimentFile.model_fields
        if key not in (*_FREE_TO_CHANGE, *apart_from) and getattr(then, key) != getattr(later, key)
    }


def other_instructions(before: Experiment, now: Experiment) -> bool:
    """Whether the list makes the built-in instructions gain or lose the paragraph on stalls."""
    keys = (before.file.interruptions, now.file.interruptions)
    if keys != (None, None) or now.file.instructions or before.first_wording:
        return False
    return before.has_interruptions(picture=True) != now.has_interruptions(picture=True)


def _without_bounds(file: ExperimentFile) -> ExperimentFile:
    """The file without its questionnaires' bounds, which a test under way may change."""
    unset = {"min": None, "max": None}
    forms = {"before": file.before, "after": file.after}
    return file.model_copy(
        update={
            key: [each.model_copy(update=unset) for each in form] for key, form in forms.items()
        }
    )


def other_clips(before: Experiment, now: Experiment) -> dict[str, str]:
    old, new = _by_file(before.stimuli), _by_file(now.stimuli)
    changes = {file: "changed" for file in old.keys() & new.keys() if old[file] != new[file]}
    changes |= dict.fromkeys(new.keys() - old.keys(), "new")
    changes |= dict.fromkeys(old.keys() - new.keys(), "gone")
    return dict(sorted(changes.items()))


def as_written(value: object) -> str:
    if isinstance(value, list | dict | BaseModel):
        return "different" if value else "not set"
    if value is None:
        return "not set"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _by_file(stimuli: Iterable[Stimulus]) -> dict[str, set[tuple[str, ...]]]:
    found: dict[str, set[tuple[str, ...]]] = {}
    for each in stimuli:
        found.setdefault(each.file, set()).add((each.src, each.hrc, each.role, each.sha256))
    return found
