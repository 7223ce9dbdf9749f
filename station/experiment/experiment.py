"""An experiment whose clips have been found and measured, and each subject's way through it."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from devices.playback import Clip
from station.experiment.adaptive_design import design_of
from station.experiment.amendments import Amendment
from station.experiment.file import ExperimentFile
from station.experiment.methods.method import Method
from station.experiment.scales import Question
from station.experiment.sources import has_stalls
from station.experiment.steps import Key, Notice, Step, Stimulus, Trial
from station.experiment.stills import are_stills, as_one, still_texts


class Experiment:
    """An experiment file with its method, stimuli and design."""

    def __init__(
        self,
        method: Method,
        stimuli: Sequence[Stimulus],
        clips: Mapping[str, Clip],
        details: Mapping[str, dict[str, str]],
    ) -> None:
        """`clips` is by hash, and `details` by file name."""
        assert isinstance(method.file, ExperimentFile)  # Bare settings have not been checked.
        self.file = method.file
        self.id = self.file.id
        self.method = method
        self.stimuli = stimuli
        self.clips = dict(clips)
        self.details = details
        self.stills = are_stills([each.file for each in stimuli])
        if self.stills:
            method.texts = still_texts(self.file)
        self.design = design_of(method, stimuli)
        self.amendments: tuple[Amendment, ...] = ()
        self.first_wording = False
        """It began when the built-in instructions spoke of no stalls, and keeps those."""
        self.formats: dict[str, dict[str, object]] = {}
        """What decoding found in each clip, by hash."""
        self.joined: dict[tuple[str, ...], str] = {}
        """The clip that shows two side by side, or a still's decoded file, by their hashes."""

    def follow(self, amendments: Sequence[Amendment]) -> None:
        """Take on the amendments that led to this file and these stimuli."""
        self.amendments = tuple(amendments)
        if amendments:
            self.design = design_of(self.method, self.stimuli, amendments[-1])

    @property
    def revision(self) -> int:
        return 1 + len(self.amendments)

    @property
    def test_count(self) -> int:
        return self.design.trials_a_day * self.file.days

    @property
    def picture_sizes(self) -> tuple[tuple[int, int], ...]:
        return tuple(sorted({(c.width, c.height) for c in self._played() if c.frames}))

    @property
    def frame_rates(self) -> list[float]:
        return sorted({clip.frame_rate for clip in self.clips.values()})

    @property
    def has_sound(self) -> bool:
        return any(clip.has_audio for clip in self._played())

    @property
    def instructions(self) -> tuple[str, ...]:
        return self.instructions_for(bool(self.picture_sizes), self.has_sound)

    def instructions_for(self, picture: bool, sound: bool) -> tuple[str, ...]:
        file, texts, judged = self.file, self.method.texts, self._judged(picture, sound)
        built_in = [self.method.task, f"{texts[f'judge_{judged}']} {texts['opinion']}"]
        if self.has_interruptions(picture=picture):
            if judged == "video" and not file.judge:  # The waiting is to be judged too.
                built_in[1] = texts["opinion"]
            built_in.insert(1, texts["interruptions"])
        if file.skip:
            built_in.append(texts["skip_advice"])
        if file.watch_again:
            built_in.append(texts["again_advice"])
        return (*file.scenario, *(file.instructions or built_in))

    def questionnaire(self, notice: Notice) -> tuple[Question, ...]:
        tables = {"before": self.file.before, "after": self.file.after}
        return self.method.own_questions(tables.get(notice.kind, []))

    def clips_for(self, trial: Trial, choice: int | None = None) -> list[Clip]:
        """The clips that play, one after another."""
        parts = self.method.parts(len(trial.stimuli), choice)
        hashes = (tuple(trial.stimuli[index].sha256 for index in part) for part in parts)
        if self.stills:
            decoded = ([self.clips[self.joined.get((e,), e)] for e in part] for part in hashes)
            return [as_one(pictures, self.file) for pictures in decoded]
        return [self.clips[self.joined.get(each, each[0])] for each in hashes]

    def playlist(
        self, order: int, rated: Collection[Key] = (), day: int = 1, *, returning: bool = False
    ) -> list[Step]:
        """Every step of a visit. `rated` has the trials that were done on earlier ones."""
        steps: list[Step] = []
        if self.file.consent and not returning:
            steps.append(Notice(kind="consent"))
        if self.file.before and not returning:
            steps.append(Notice(kind="before"))
        steps.append(Notice(kind="instructions"))
        if training := self.design.training():
            steps += [Notice(kind="training"), *training, Notice(kind="test")]
        left = [trial for trial in self.design.trials(order, day) if trial.key not in rated]
        for count, (_, trials) in enumerate(groupby(left, key=lambda trial: trial.session)):
            if count:
                steps.append(Notice(kind="break", seconds=self.file.break_seconds))
            session = list(trials)
            steps += [*self.design.stabilising(session[0]), *session]
        if self.file.after and day == self.file.days:
            steps.append(Notice(kind="after"))
        return steps

    def _judged(self, picture: bool, sound: bool) -> str:
        if self.file.judge:
            return self.file.judge
        if not picture:
            return "audio"
        about_picture = self.first_wording and self.file.standard != "p913"
        return "overall" if sound and not about_picture else "video"

    def has_interruptions(self, *, picture: bool) -> bool:
        """Whether the built-in instructions say that stalls are part of the test."""
        if self.file.interruptions is not None:
            return self.file.interruptions
        if self.first_wording:
            return False
        # AVHD is a test of adaptive streaming, and a list need not show which clips stall.
        return picture and (self.file.standard == "avhd" or has_stalls(self.stimuli, self.details))

    def _played(self) -> list[Clip]:
        return [self.clips[each] for each in self.joined.values() or self.clips]
