"""Deciding an amendment: what changed, what follows, and which items stay the same."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence

from station.errors import InputError
from station.experiment.amendments import Amendment, Change
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.settings import QuestionTable
from station.experiment.steps import Stimulus
from station.session.changes import (
    as_recorded,
    as_written,
    has_begun,
    other_instructions,
    other_settings,
    refuse_changes,
)
from station.store.reader import StationReader
from station.store.records import ExperimentRecord
from station.text import counted, some

_TEXTS = {"labels", "numbers", "prompt", "language", "judge", "interruptions", "texts"}
_TEXTS |= {"scenario", "instructions", "consent", "before", "after"}
_SETTINGS = {"session_minutes", "stabilising_trials", "weights", "comparisons", "visit_minutes"}
ORDER_KEYS = {"id", "seed", "design", "order", "groups", "replications", "fowr", "pairs"}
"""These say who sees what and when, and not what a vote means."""

_SAME_TEST = "It is the same test. Each vote is stored with the number of its revision."
_FOLLOWS = {
    "renamed": "It is the same test. All results use the new name, for the earlier votes too.",
    "dropped": "Nobody sees it again. Its votes are marked in the export, and are not analysed.",
    "replaced": "Nobody sees the old clip again. Its votes are marked in the export, and are "
    "not analysed.",
    "added": "Later subjects get it.",
}
_OTHER_PAIRS = (
    "Later subjects get the new pairs, and earlier ones can come back for them. The votes on a "
    "pair that was removed are marked in the export, and are not analysed."
)
_NO_VOTES = " The new clip starts with no votes."
_VOTES_AGAIN = " The clip that is put back has its earlier votes again."
_NEW_ID = "Undo the change, or give the experiment a new `id`. In both cases, the votes are kept."


def propose(store: StationReader, now: Experiment, reason: str) -> Amendment | None:
    """The amendment that leads from the stored experiment to `now`. None if it needs none."""
    records = store.read(now.id, ExperimentRecord)
    if not records or not has_begun(store, records[-1]):
        return None
    *earlier, before = map(as_recorded, {len(e.amendments): e for e in records}.values())
    if fixed := fixed_settings(before, now):
        raise _another_test(now.id, fixed)
    pairs = _pair_clips(before.stimuli, now.stimuli)
    items = _lasting_names(now, before, earlier)
    known = _known_clips(now, items, earlier)
    changes = (*_setting_changes(before, now), *_clip_changes(before, now, pairs, known))
    if not changes:
        return None
    successors = _successors(before, now, pairs, items)
    selections = _selections(before, now, items, successors)
    # In the earlier order, so that a new name or new bytes change nobody's order of trials.
    places = {successors.get(item.name): place for place, item in enumerate(before.design.items)}
    return Amendment(
        revision=before.revision + 1,
        reason=reason,
        changes=changes,
        items=dict(sorted(items.items(), key=lambda pair: places.get(pair[1], len(places)))),
        selections=selections,
    )


def refuse_unamended(store: StationReader, now: Experiment) -> None:
    """As `refuse_changes`, but a change that cannot be amended is refused for that reason."""
    try:
        refuse_changes(store, now)
    except InputError:
        propose(store, now, "")
        raise


def refuse_another_method(store: StationReader, file: ExperimentFile) -> None:
    """Refuses a change of method from the file alone, as the list may not suit the new one."""
    records = store.read(file.id, ExperimentRecord)
    if not records or not has_begun(store, records[-1]):
        return
    if (was := records[-1].settings["method"]) != file.method:
        raise _another_test(file.id, {"method": was})


def _another_test(experiment: str, settings: Mapping[str, object]) -> InputError:
    told = (f"`{key}` (it was {as_written(was)})" for key, was in settings.items())
    return InputError(
        f"Changing {some(told)} would make experiment {experiment} another test. "
        "New votes could not be compared with the earlier ones",
        _NEW_ID,
    )


def fixed_settings(before: Experiment, now: Experiment) -> dict[str, object]:
    """The settings that differ and make it another test, with their values from before."""
    fixed = other_settings(before, now, _TEXTS | _SETTINGS)
    if _unworded(before.file.questions) == _unworded(now.file.questions):
        fixed.pop("questions", None)
    if before.method.levels == now.method.levels:  # The default may have been written out.
        fixed.pop("scale", None)
    if before.file.pairing == now.file.pairing:  # A list of pairs may gain and lose some.
        fixed.pop("pairs", None)
    return fixed


def _unworded(questions: Sequence[QuestionTable]) -> list[object]:
    return [
        (each.id, each.scale, each.only_after, each.scale == "choice" and len(each.labels or ()))
        for each in questions
    ]


def _setting_changes(before: Experiment, now: Experiment) -> Iterator[Change]:
    for key, was in other_settings(before, now).items():
        what = f"`{key}` {_difference(was, getattr(now.file, key))}"
        kind = "text" if key in _TEXTS or key == "questions" else "setting"
        yield Change(kind=kind, name=key, what=what, follows=_what_follows(key, before, now))
    if other_instructions(before, now):
        verb = "gain" if now.has_interruptions(picture=True) else "lose"
        what = f"The built-in instructions {verb} their paragraph on stalls"
        yield Change(kind="text", name="interruptions", what=what, follows=_SAME_TEST)


def _what_follows(key: str, before: Experiment, now: Experiment) -> str:
    if key == "pairs":
        return _OTHER_PAIRS
    if key not in ("comparisons", "visit_minutes"):
        return _SAME_TEST
    was, count = before.test_count, now.test_count
    more = " Earlier subjects still count, and can come back for more." if count > was else ""
    return f"It is the same test. Each subject makes {counted(count, 'comparison')}.{more}"


def _difference(was: object, now: object) -> str:
    old, new = _lines(was), _lines(now)
    gone, come = [e for e in old if e not in new], [e for e in new if e not in old]
    if not gone and not come:
        return "is in another order"
    return f"had {', '.join(gone) or 'nothing'} and has {', '.join(come) or 'nothing'} in its place"


def _lines(value: object) -> list[str]:
    """A setting's parts as they are written, so that only those that differ need be told."""
    if isinstance(value, QuestionTable):
        parts = value.model_dump(exclude={"id"}, exclude_none=True)
        return [f"{value.id}.{line}" for line in _lines(parts)]
    if isinstance(value, dict):
        return [f"{key} = {each!r}" for key, each in value.items()]
    if isinstance(value, list) and value and isinstance(value[0], list):
        return [" with ".join(pair) for pair in value]
    if isinstance(value, list):
        return [line for each in value for line in _lines(each)]
    return [] if value is None else [as_written(value)]


def _pair_clips(old: Sequence[Stimulus], new: Sequence[Stimulus]) -> dict[Stimulus, Stimulus]:
    """Each earlier clip's successor: the same bytes, or else new bytes in its place."""
    pairs: dict[Stimulus, Stimulus] = {}
    for fields in (("sha256", "file"), ("sha256", "hrc"), ("sha256",), ("file",), ("src", "hrc")):
        taken = set(pairs.values())
        free = {_fields(each, fields): each for each in reversed(new) if each not in taken}
        for each in old:
            if each not in pairs and (match := free.pop(_fields(each, fields), None)):
                pairs[each] = match
    return pairs


def _fields(clip: Stimulus, names: Sequence[str]) -> Hashable:
    return clip.role == "training", *(getattr(clip, name) for name in names)


def _known_clips(
    now: Experiment, names: Mapping[str, str], earlier: Sequence[Experiment]
) -> set[str]:
    """The hashes of the clips that an earlier revision showed in the same trial as `now` does."""
    items = (item for revision in earlier for item in revision.design.items)
    then = {(item.name, each.sha256) for item in items for each in item.stimuli}
    shown = {(names[item.name], each.sha256) for item in now.design.items for each in item.stimuli}
    return {sha256 for _, sha256 in then & shown}


def _clip_changes(
    before: Experiment, now: Experiment, pairs: Mapping[Stimulus, Stimulus], known: Collection[str]
) -> Iterator[Change]:
    for old in before.stimuli:
        if (new := pairs.get(old)) is None:
            yield _clip_change(now, "dropped", old, "is dropped")
        elif new.sha256 != old.sha256:
            by = "" if new.file == old.file else f" by {new.file}"
            hashes = f"SHA-256 {old.sha256[:8]} before, {new.sha256[:8]} after"
            votes = _VOTES_AGAIN if new.sha256 in known else _NO_VOTES
            yield _clip_change(now, "replaced", old, f"is replaced{by} ({hashes})", votes)
        elif names := [
            f"{name} {getattr(new, name)} in place of {getattr(old, name)}"
            for name in ("file", "src", "hrc", "role")
            if getattr(new, name) != getattr(old, name)
        ]:
            yield _clip_change(now, "renamed", old, f"has {' and '.join(names)}")
    successors = set(pairs.values())
    for new in (each for each in now.stimuli if each not in successors):
        votes = _VOTES_AGAIN if new.sha256 in known else ""
        yield _clip_change(now, "added", new, "is added", votes)


def _clip_change(now: Experiment, kind: str, clip: Stimulus, what: str, votes: str = "") -> Change:
    follows, method = _FOLLOWS[kind] + votes, now.method
    if clip.role == "training":
        what, follows = f"{what}, in the training", "It is the same test: training does not count."
    elif kind == "replaced" and clip.role == "reference" and method.shows_reference:
        follows += " The same applies to every trial that shows this reference."
    elif kind in ("replaced", "added") and method.free_choice:
        follows += " Earlier subjects can come back for a new scene, but not for a new version."
    elif kind in ("replaced", "added") and now.file.pairing == "adaptive":
        follows += " Earlier subjects can come back only if you raise the number of comparisons."
    elif kind in ("replaced", "added"):
        follows += " Earlier subjects can come back to rate only the new clips."
    return Change(kind=kind, name=clip.file, what=f"{clip.file} {what}", follows=follows)


def _lasting_names(
    now: Experiment, before: Experiment, earlier: Sequence[Experiment]
) -> dict[str, str]:
    """Each item's lasting name. A clip that returns as it was gets its name and votes back."""
    names: dict[str, str] = {}
    for revision in (before, *reversed(earlier)):
        pairs = _pair_clips(revision.stimuli, now.stimuli)
        same = {old: new for old, new in pairs.items() if old.sha256 == new.sha256}
        taken = set(names.values())
        for old, new in _pair_items(revision, now, same).items():
            if old not in taken:
                names.setdefault(new, old)
    used = {item.name for revision in (before, *earlier) for item in revision.design.items}
    for item in now.design.items:
        fresh = f"{item.name} (revision {before.revision + 1})" if item.name in used else item.name
        names.setdefault(item.name, fresh)
    return names


def _pair_items(
    before: Experiment, now: Experiment, clips: Mapping[Stimulus, Stimulus]
) -> dict[str, str]:
    """The name of each earlier item's successor, given those of the clips."""

    def defining(stimuli: tuple[Stimulus | None, ...]) -> Hashable:
        # A SAMVIQ scene stays the same while its versions come and go.
        if now.method.free_choice:
            return stimuli[:1]
        return stimuli if now.file.pairing == "all" else frozenset(stimuli)

    new = {defining(item.stimuli): item.name for item in now.design.items}
    old = {item.name: defining(tuple(map(clips.get, item.stimuli))) for item in before.design.items}
    return {name: new[stimuli] for name, stimuli in old.items() if stimuli in new}


def _successors(
    before: Experiment,
    now: Experiment,
    clips: Mapping[Stimulus, Stimulus],
    names: Mapping[str, str],
) -> dict[str, str]:
    """The item that takes each earlier one's place, both by their lasting names."""
    return {old: names[new] for old, new in _pair_items(before, now, clips).items()}


def _selections(
    before: Experiment, now: Experiment, names: Mapping[str, str], successors: Mapping[str, str]
) -> tuple[tuple[str, ...], ...]:
    """Who sees what. Every item stays in its selections, and a new one gets those with room."""
    design = before.design
    selections = [
        [successors[item.name] for item in design.selected(number) if item.name in successors]
        for number in range(design.selections)
    ]
    items = {names[item.name]: item for item in now.design.items}
    kept = set(successors.values())
    new = [name for name in items if name not in kept]
    if now.file.design != "unrepeated":
        return ((*selections[0], *new),)
    for turn, src in enumerate(dict.fromkeys(items[name].src for name in new)):
        scene = [name for name, item in items.items() if item.src == src]
        turn %= len(selections)
        _share_out(scene, src, selections[turn:] + selections[:turn])
    if not all(selections):
        raise InputError("Some subjects would have no clip left to rate", _NEW_ID)
    return tuple(map(tuple, selections))


def _share_out(scene: Sequence[str], src: str, selections: Sequence[list[str]]) -> None:
    """Gives each item of a source a selection, as a subject may see only one of them."""
    uses = Counter(name for each in selections for name in each if name in scene)
    for each in (each for each in selections if not set(each) & set(scene)):
        each.append(name := min(scene, key=uses.__getitem__))
        uses[name] += 1
    for name in (name for name in scene if not uses[name]):
        spare = max(scene, key=uses.__getitem__)
        if uses[spare] < 2:
            raise InputError(
                f"Source {src} would have {len(scene)} clips. Each subject sees one of them, and "
                f"the subjects are in {len(selections)} groups",
                "Drop another clip of that source, or give the experiment a new `id`.",
            )
        holder = next(each for each in reversed(selections) if spare in each)
        holder[holder.index(spare)] = name
        uses.update({spare: -1, name: 1})
