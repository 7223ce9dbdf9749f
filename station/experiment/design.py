"""Who sees what, in which order, which way round, and in which session."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from station.errors import InputError
from station.experiment.amendments import Amendment
from station.experiment.latin import LatinSquare
from station.experiment.methods.method import Item, Method, by_source
from station.experiment.orders import Orders
from station.experiment.stable_random import StableRandom
from station.experiment.steps import Key, Step, Stimulus, Trial
from station.text import some

_INSTRUCTIONS_S = 300
"""Consent, pre-screening and instructions: the station's own guess, like the next."""
_QUESTION_S = 15


class Place(NamedTuple):
    """An item at its place in one subject's order."""

    session: int
    position: int
    repetition: int
    item: Item
    """Arranged as it is shown."""


class Design:
    """The items of a test, and their sessions and orders. Orders count from 1."""

    def __init__(
        self, method: Method, stimuli: Sequence[Stimulus], amendment: Amendment | None = None
    ) -> None:
        """`amendment` is the one that led to these stimuli."""
        self._method = method
        self._amendment = amendment
        self._file = method.file
        # Sorted, so that sorting the rows of the list changes no subject's order.
        tested = sorted(tested_stimuli(stimuli), key=lambda each: each.file)
        practised = [each for each in stimuli if each.role == "training"]
        references = _references(method, stimuli)
        sources = {each.src for each in practised}
        practised += [
            each
            for src, each in references.items()
            if src in sources and (method.shows_reference or method.compares or each not in tested)
        ]
        self.items = method.items(tested, references)
        self.training_items = method.training_items(practised, references)
        if not self.items:
            raise InputError("The list has only references", "Add the clips to be rated.")
        if self._file.stabilising_trials and not self.training_items:
            raise InputError(
                "Stabilising trials show the training clips, and the list has none",
                "Give some clips the role `training`, or remove `stabilising_trials`.",
            )
        if amendment:
            named = {item.name: item for item in self.items}
            self.items = [named[own]._replace(name=name) for own, name in amendment.items.items()]
        self._by_name = {item.name: item for item in self.items}
        ranks = StableRandom(self._file.seed, "sides").shuffled(len(self.items))
        if self._file.pairing == "once":  # These items have each clip first as often as second.
            ranks = [0] * len(ranks)
        self._ranks = {item.name: rank for item, rank in zip(self.items, ranks, strict=True)}
        self._selection = cache(self._select)

    @cached_property
    def selections(self) -> int:
        """How many subjects it takes to rate every stimulus once. Above 1 for unrepeated scenes."""
        if self._amendment:
            return len(self._amendment.selections)
        if self._file.design != "unrepeated":
            return 1
        return max(Counter(item.src for item in self.items).values())

    def selection_of(self, order: int) -> int:
        """Which of the selections an order shows, from 0."""
        return (order - 1) % self.selections

    def selected(self, selection: int) -> list[Item]:
        """The items that a selection shows, each once."""
        if self._amendment:
            return [self._by_name[name] for name in self._amendment.selections[selection]]
        if self.selections == 1:
            return self.items
        scenes: dict[str, list[Item]] = {}
        for item in sorted(self.items, key=lambda each: (each.src, each.hrc)):
            scenes.setdefault(item.src, []).append(item)
        return [each[(n + selection) % len(each)] for n, each in enumerate(scenes.values())]

    def keys(self, order: int, day: int) -> set[Key]:
        """The keys of a day's trials, without the work of drawing their order."""
        count = self._file.replications
        repetitions = range((day - 1) * count + 1, day * count + 1)
        items = self.selected(self.selection_of(order))
        return {(item.name, str(each)) for item in items for each in repetitions}

    def item_named(self, name: str) -> Item | None:
        return self._by_name.get(name)

    def current(self, trial: Trial) -> Trial | None:
        """A test trial of any revision, with its clips' present names. None if it was dropped."""
        if not self._amendment:
            return trial
        if (item := self.item_named(trial.item_name)) is None:
            return None
        stimuli = tuple(_present(each, item) for each in trial.stimuli)
        return trial if stimuli == trial.stimuli else trial.model_copy(update={"stimuli": stimuli})

    def has(self, stimulus: Stimulus) -> bool:
        """Whether a stimulus of a current trial is in the test. A SAMVIQ version may have gone."""
        return not self._amendment or stimulus in self._stimuli

    def may_show(self, trial: Trial) -> bool:
        """Whether a trial that was planned in any revision is still to be shown as it is."""
        if trial.training:
            items = self.training_items
        else:
            items = [item] if (item := self.item_named(trial.item_name)) else []
        if self._method.free_choice:
            return any({*hashes_of(trial.stimuli)} <= {*hashes_of(e.stimuli)} for e in items)
        shown = (each for item in items for each in self._method.arrangements(item))
        return any(hashes_of(each.stimuli) == hashes_of(trial.stimuli) for each in shown)

    @cached_property
    def _stimuli(self) -> set[Stimulus]:
        return {each for item in self.items for each in item.stimuli}

    @property
    def trials_a_day(self) -> int:
        return len(self.selected(0)) * self._file.replications

    @property
    def cycle(self) -> int | None:
        """How many orders there are before they repeat. None if each subject has their own."""
        if self._file.order == "groups":
            return self.selections * self._file.groups * self._group_sessions
        return self.selections * self.trials_a_day if self._file.order == "latin" else None

    def training(self) -> list[Trial]:
        return [
            _trial(Place(0, n, 1, self._practised(item, n)))
            for n, item in enumerate(self.training_items, 1)
        ]

    def stabilising(self, first: Trial) -> list[Trial]:
        """The trials that open a session, before its `first` test trial: training clips in turn."""
        count, items = self._file.stabilising_trials, self.training_items
        chosen = [items[((first.session - 1) * count + n) % len(items)] for n in range(count)]
        ahead = first.judged[0]
        chosen.sort(key=lambda item: item.src == ahead.src or item.hrc == ahead.hrc, reverse=True)
        places = (
            Place(first.session, n, 0, self._practised(item, n)) for n, item in enumerate(chosen, 1)
        )
        return [_trial(each).model_copy(update={"stabilising": True}) for each in places]

    def _practised(self, item: Item, number: int) -> Item:
        """A training item as it is shown. Training pairs have each clip on both sides already."""
        turned = number % 2 == 0 and not self._method.compares
        return self._method.arrange(item, turned, (self._file.seed, number))

    @property
    def formalities_seconds(self) -> float:
        """The planned time of a visit's instructions and questionnaires."""
        return _INSTRUCTIONS_S + _QUESTION_S * (len(self._file.before) + len(self._file.after))

    @cached_property
    def stabilising_seconds(self) -> float:
        """The planned time of a session's stabilising trials, at the most."""
        longest = max(map(self._method.planned_seconds, self.training_items), default=0)
        return self._file.stabilising_trials * longest

    def trials(self, order: int, day: int = 1) -> list[Trial]:
        return list(map(_trial, self.places(order, day)))

    def places(self, order: int, day: int = 1) -> Iterator[Place]:
        turn, seed = (order - 1) // self.selections, self._file.seed
        shown = dict.fromkeys(self._ranks, (day - 1) * self._file.replications)
        for session, items in enumerate(self.sessions(order, day), 1):
            for position, item in enumerate(items, 1):
                shown[item.name] = repetition = shown[item.name] + 1
                turned = (self._ranks[item.name] + turn + repetition) % 2 == 1
                arranged = self._method.arrange(item, turned, (seed, order, item.name, repetition))
                yield Place(session, position, repetition, arranged)

    def sessions(self, order: int, day: int = 1) -> list[list[Item]]:
        turn, selection = divmod(order - 1, self.selections)
        if self._file.fowr:  # Each day goes on where the whole panel left off.
            turn += (day - 1) * (int(self._file.fowr[0]) | 1)
        if self._file.order != "groups":
            return self._split(self._sequence(selection, turn + 1))
        turn, group = divmod(turn, self._file.groups)
        sessions = self._split(self._sequence(selection, group + 1), self._group_sessions)
        first = turn % len(sessions)
        return sessions[first:] + sessions[:first]

    def clashes(self, order: int) -> int:
        """How often a source or an HRC plays twice running, within a session."""
        items, orders = self._selection(self.selection_of(order))
        indices = {item.name: index for index, item in enumerate(items)}
        return sum(
            orders.neighbours.clashes([indices[item.name] for item in session])
            for session in self.sessions(order)
        )

    def seconds(self, items: Sequence[Item]) -> float:
        return sum(map(self._method.planned_seconds, items))

    def remaining(self, steps: Sequence[Step]) -> float:
        """The planned seconds of a visit's steps."""
        return sum(
            self._seconds_of(step) if isinstance(step, Trial) else step.seconds for step in steps
        )

    def _seconds_of(self, trial: Trial) -> float:
        if (planned := self._planned.get((trial.item, trial.training))) is not None:
            return planned
        # It was planned in an earlier revision.
        return self._method.planned_seconds(Item(trial.item, trial.stimuli, trial.rated, "", ""))

    @cached_property
    def _group_sessions(self) -> int:
        groups = range(1, self._file.groups + 1)
        return max(len(self._split(self._sequence(0, group))) for group in groups)

    def _select(self, selection: int) -> tuple[list[Item], Orders | LatinSquare]:
        items = self.selected(selection) * self._file.replications
        maker = LatinSquare if self._file.order == "latin" else Orders
        return items, maker([(item.src, item.hrc) for item in items], (self._file.seed, selection))

    def _sequence(self, selection: int, number: int) -> list[Item]:
        items, orders = self._selection(selection)
        return [items[index] for index in orders.order(number)]

    def _split(self, items: list[Item], at_least: int = 1) -> list[list[Item]]:
        """The fewest sessions that keep the time limit, with trials shared evenly among them."""
        seconds = [self._planned[item.name, False] for item in items]
        limit, size = self._file.session_minutes * 60, len(items)
        if self.stabilising_seconds:
            limit = max(limit - self.stabilising_seconds, min(seconds))
        fewest = max(at_least, math.ceil(sum(min(each, limit) for each in seconds) / limit - 1e-9))
        for count in range(min(fewest, size), size + 1):
            cuts = [slice(size * n // count, size * (n + 1) // count) for n in range(count)]
            if all(sum(seconds[cut]) <= limit or cut.stop - cut.start == 1 for cut in cuts):
                break
        return [items[cut] for cut in cuts]

    @cached_property
    def _planned(self) -> dict[tuple[str, bool], float]:
        """Each item's planned seconds, by its name and whether it is for training."""
        return {
            (item.name, training): self._method.planned_seconds(item)
            for training, items in ((False, self.items), (True, self.training_items))
            for item in items
        }


def _trial(place: Place) -> Trial:
    return Trial(
        stimuli=place.item.stimuli,
        rated=place.item.rated,
        session=place.session,
        position=place.position,
        item=place.item.name,
        repetition=place.repetition,
    )


def hashes_of(stimuli: Sequence[Stimulus]) -> tuple[str, ...]:
    return tuple(each.sha256 for each in stimuli)


def _present(stimulus: Stimulus, item: Item) -> Stimulus:
    """The item's stimulus with these bytes. If two have them, the one with the most alike names."""
    return max(
        (each for each in item.stimuli if each.sha256 == stimulus.sha256),
        key=lambda e: (e.file == stimulus.file, e.role == stimulus.role, e.hrc == stimulus.hrc),
        default=stimulus,
    )


def tested_stimuli(stimuli: Sequence[Stimulus]) -> list[Stimulus]:
    """The stimuli without the training clips, and without references that only those need."""
    roles = {src: {each.role for each in clips} for src, clips in by_source(stimuli).items()}
    return [
        each
        for each in stimuli
        if each.role != "training" and roles[each.src] != {"training", "reference"}
    ]


def _references(method: Method, stimuli: Sequence[Stimulus]) -> dict[str, Stimulus]:
    found = by_source([each for each in stimuli if each.role == "reference"])
    if method.needs_references:
        name = method.file.method
        if several := [src for src, clips in found.items() if len(clips) > 1]:
            raise InputError(
                f"Source {several[0]} has more than one reference, and {name} needs just one",
                "Give the others the role `test`.",
            )
        # A hidden reference is only one more clip to rate, which training can do without.
        needy = stimuli if method.shows_reference else tested_stimuli(stimuli)
        if missing := sorted({each.src for each in needy} - found.keys()):
            raise InputError(
                f"{name} needs a reference for each source, and there is none for {some(missing)}",
                "List each one's original with the role `reference`. In a folder, name it hrc0, "
                "and keep it outside `training`.",
            )
    return {src: clips[0] for src, clips in found.items()}
