"""An experiment whose clips have been found and measured, and each subject's way through it."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from devices.playback import Clip
from station.experiment.file import ExperimentFile
from station.experiment.methods.method import Method
from station.experiment.orders import Orders
from station.experiment.steps import Notice, Step, Stimulus, Trial

_USUAL_VOTING_S = 5
_FEWEST_TRAINING_CLIPS = 5


class Experiment:
    def __init__(
        self,
        file: ExperimentFile,
        method: Method,
        stimuli: Sequence[Stimulus],
        clips: Mapping[str, Clip],
        details: Mapping[str, dict[str, str]],
    ) -> None:
        """`clips` is by hash, and `details` by file name."""
        self.id = file.id
        self.file = file
        self.method = method
        self.stimuli = stimuli
        self.clips = clips
        self.details = details
        self._training = method.showings([each for each in stimuli if each.role == "training"])
        # Sorted, so that sorting the rows of the list changes no subject's order.
        tested = sorted((each for each in stimuli if each.role != "training"), key=lambda s: s.file)
        self._tests = method.showings(tested)
        self._orders = Orders([(shown[0].src, shown[0].hrc) for shown in self._tests], file.seed)

    @property
    def test_count(self) -> int:
        return len(self._tests)

    @property
    def picture_sizes(self) -> tuple[tuple[int, int], ...]:
        return tuple(sorted({(c.width, c.height) for c in self.clips.values() if c.frames}))

    def playlist(self, order: int, rated: Collection[tuple[str, ...]] = ()) -> list[Step]:
        """Every step of a visit. `rated` has the files of each trial done on an earlier one."""
        steps: list[Step] = [Notice(kind="instructions")]
        if self._training:
            steps.append(Notice(kind="training"))
            steps += _numbered(self._training, session=0)
            steps.append(Notice(kind="test"))
        left = [trial for trial in self._test_trials(order) if trial.files not in rated]
        for count, (_, trials) in enumerate(groupby(left, key=lambda trial: trial.session)):
            if count:
                steps.append(Notice(kind="break", seconds=self.file.break_seconds))
            steps += trials
        return steps

    def warnings(self) -> list[str]:
        found = []
        if len(self._training) < _FEWEST_TRAINING_CLIPS:
            found.append(
                f"The procedure asks for {_FEWEST_TRAINING_CLIPS} training clips, and the list "
                f"has {len(self._training)}. Give more clips the role `training`."
            )
        if clashes := self._orders.clashes(self._orders.order(1)):
            found.append(
                f"In this design the same source or HRC plays twice running (at {clashes} of the "
                f"first order's {self.test_count - 1} changes). More of either would avoid it."
            )
        return found

    def _test_trials(self, order: int) -> list[Trial]:
        """The fewest sessions that keep the time limit, with trials shared evenly among them."""
        shown = [self._tests[index] for index in self._orders.order(order)]
        voting = self.file.voting_seconds or _USUAL_VOTING_S
        seconds = [sum(each.duration for each in stimuli) + voting for stimuli in shown]
        limit = self.file.session_minutes * 60
        for count in range(min(math.ceil(sum(seconds) / limit), len(shown)), len(shown) + 1):
            sessions = [
                slice(len(shown) * index // count, len(shown) * (index + 1) // count)
                for index in range(count)
            ]
            if all(sum(seconds[session]) <= limit for session in sessions):
                break
        return [
            trial
            for number, session in enumerate(sessions, 1)
            for trial in _numbered(shown[session], number)
        ]


def _numbered(showings: Sequence[tuple[Stimulus, ...]], session: int) -> list[Trial]:
    return [
        Trial(stimuli=stimuli, session=session, position=position)
        for position, stimuli in enumerate(showings, 1)
    ]
