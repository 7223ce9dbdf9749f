"""What a method decides: what a trial shows, what is asked, and how an answer is scored."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

from station.analysis.scales import SCORINGS
from station.experiment.scales import Levels, Question, label_counts, one_of, rating
from station.experiment.settings import QuestionTable, Settings
from station.experiment.steps import Stimulus, Trial
from station.experiment.wording import built_in

References = Mapping[str, Stimulus]
"""Each source's reference, by the source's name."""
Part = tuple[int, ...]
"""The stimuli that are on the screen at once, as indices into a trial's."""

VOTING_OPTIONS = frozenset(
    {"prompt", "questions", "weights", "voting_seconds", "skip", "watch_again"}
)
_USUAL_VOTING_S = 5
_LEAD_IN_S = 1.0


class Item(NamedTuple):
    """What one vote is about."""

    name: str
    stimuli: tuple[Stimulus, ...]
    rated: tuple[int, ...]
    src: str
    hrc: str
    """With `src`, what neighbouring trials must not share."""


class Method(ABC):
    """A test method, as one experiment's settings have set it up.

    A subclass that gives a `name` takes `continuous`, `compares` and the need for hidden references
    from that name's `Scoring`. One that gives none states them itself.
    """

    _name: ClassVar[str]
    summary: ClassVar[str]
    """One line for someone who has read no standard."""
    options: ClassVar[frozenset[str]] = VOTING_OPTIONS | {"design"}
    """The keys of the experiment file that this method takes, of those that only some do."""
    scales: ClassVar[tuple[Levels, ...]] = ()
    """The rating scales that it offers, with the default first."""
    needs_references: ClassVar[bool] = False
    shows_reference: ClassVar[bool] = False
    """Each trial shows the reference, and so training needs references too."""
    continuous: ClassVar[bool] = False
    """A slider is sampled while the clips play, and each clip follows the last by itself."""
    free_choice: ClassVar[bool] = False
    """The one viewer chooses which of a trial's stimuli plays next."""
    compares: ClassVar[bool] = False
    """The score says which of two stimuli won, and rates neither."""

    def __init_subclass__(cls, name: str | None = None, **options: object) -> None:
        super().__init_subclass__(**options)
        if name is None:
            return
        if name not in SCORINGS:
            raise TypeError(f"Add a line for the method {name} to station.analysis.scales.SCORINGS")
        cls._name, scoring = name, SCORINGS[name]
        cls.continuous = scoring.kind == "traces"
        cls.compares = scoring.kind == "pairs"
        cls.needs_references |= scoring.needs_reference or cls.shows_reference

    def __init__(self, file: Settings) -> None:
        self.file = file
        self._questions: dict[int, tuple[Question, ...]] = {}

    @classmethod
    def label_counts(cls, levels: Levels | None) -> set[int]:
        return label_counts(levels or cls.scales[0])

    @cached_property
    def texts(self) -> dict[str, str]:
        return built_in(self.file.language) | self.file.texts

    @property
    def side_by_side(self) -> bool:
        return self.file.side_by_side

    @property
    def levels(self) -> Levels | None:
        return self.file.scale or next(iter(self.scales), None)

    @cached_property
    def score_range(self) -> tuple[float, float]:
        return self._asked(1)[0].span

    @property
    @abstractmethod
    def task(self) -> str:
        """The paragraph of the instructions that explains it."""

    def items(self, stimuli: Sequence[Stimulus], references: References) -> list[Item]:
        """What is to be voted on, in no order. `stimuli` includes their sources' references."""
        return [Item(each.file, (each,), (0,), each.src, each.hrc) for each in stimuli]

    def training_items(self, stimuli: Sequence[Stimulus], references: References) -> list[Item]:
        return self.items(stimuli, references)

    def arrange(self, item: Item, turned: bool, seed: object) -> Item:
        """An item as one subject sees it. `turned` is true for half of the items and subjects."""
        return item

    def arrangements(self, item: Item) -> set[Item]:
        return {self.arrange(item, turned, None) for turned in (False, True)}

    def parts(self, count: int, choice: int | None = None) -> list[Part]:
        """What plays, with grey between, for a trial of `count` stimuli."""
        together = self.side_by_side or self.file.toggle
        return [tuple(range(count))] if together else [(n,) for n in range(count)]

    def captions(
        self, count: int, choice: int | None = None, *, english: bool = False
    ) -> tuple[str, ...]:
        """The name on the grey before each of `parts`. Empty where a trial has only one picture."""
        parts, texts = self.parts(count, choice), built_in("en") if english else self.texts
        if count == 1 or any(len(part) > 1 for part in parts) or not self.file.grey_seconds:
            return ()
        return tuple(self._caption(index, texts) for (index,) in parts)

    def lead_in_seconds(self, count: int) -> float:
        """How long the first caption is shown. The others last as long as the grey."""
        return min(_LEAD_IN_S, self.file.grey_seconds) if self.captions(count) else 0

    def playing_seconds(self, stimuli: Sequence[Stimulus], choice: int | None = None) -> float:
        parts = self.parts(len(stimuli), choice)
        grey = self.file.grey_seconds * (len(parts) - 1)
        return sum(stimuli[part[0]].duration for part in parts) + grey

    def planned_seconds(self, item: Item) -> float:
        further = _USUAL_VOTING_S * len(self.file.questions)
        voting = self.file.voting_seconds or _USUAL_VOTING_S + further
        return self.playing_seconds(item.stimuli) + voting

    def questions(self, rated: int = 1) -> tuple[Question, ...]:
        """All that is asked after a trial in which `rated` stimuli are judged."""
        if rated not in self._questions:
            own = self.own_questions(self.file.questions)
            self._questions[rated] = (*self._asked(rated), *own)
        return self._questions[rated]

    def own_questions(self, tables: Sequence[QuestionTable]) -> tuple[Question, ...]:
        return tuple(
            self._own_question(table).model_copy(
                update={"only_after": table.only_after, "further": True}
            )
            for table in tables
        )

    def scores(self, trial: Trial, answers: Mapping[str, float]) -> tuple[float, ...]:
        """A score for each stimulus that is judged, with any hidden order undone."""
        return (answers["quality"],)

    @abstractmethod
    def _asked(self, rated: int) -> tuple[Question, ...]:
        """The method's own questions, for a trial in which `rated` stimuli are judged."""

    def _caption(self, index: int, texts: Mapping[str, str]) -> str:
        """The name of a trial's stimulus. It goes by the place alone, to keep the test blind."""
        return str(index + 1)

    def _labels(self, name: str) -> list[str]:
        return self._built_in_labels(name) if self.file.labels is None else self.file.labels

    def _built_in_labels(self, name: str) -> list[str]:
        return self.texts[name].split("|")

    def _prompt(self, name: str) -> str:
        return self.file.prompt or self.texts[name]

    def _rating(self, name: str, prompt: str, labels: str = "quality_labels") -> Question:
        assert self.levels is not None
        return self._numbered(rating(name, prompt, self.levels, self._labels(labels)))

    def _version_rating(self, version: str) -> Question:
        prompt = self.texts["version_prompt"].replace("{version}", version)
        return self._rating(version, prompt)

    def _numbered(self, question: Question) -> Question:
        return question.model_copy(update={"numbers": self.file.numbers})

    def _own_question(self, table: QuestionTable) -> Question:
        name, prompt, labels = table.id, table.prompt, table.labels
        match table.scale:
            case "number":
                return Question(
                    id=name, prompt=prompt, kind="number", minimum=table.min or 0, maximum=table.max
                )
            case "text":
                return Question(id=name, prompt=prompt, kind="text")
            case "yes-no":
                labels = labels or self._built_in_labels("yes_no_labels")
                return one_of(name, prompt, (1, 0), labels)
            case "choice":
                assert labels is not None
                return one_of(name, prompt, range(1, len(labels) + 1), labels)
            case levels:
                labels = self._built_in_labels("quality_labels") if labels is None else labels
                return self._numbered(rating(name, prompt, levels, labels))


def fixed_range(name: str) -> tuple[int, int]:
    """The lowest and highest score of a method whose `Scoring` fixes them."""
    ends = SCORINGS[name].scale
    assert ends is not None
    return int(ends[0]), int(ends[1])


def by_source(stimuli: Sequence[Stimulus]) -> dict[str, list[Stimulus]]:
    scenes: dict[str, list[Stimulus]] = {}
    for each in stimuli:
        scenes.setdefault(each.src, []).append(each)
    return scenes
