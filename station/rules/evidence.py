"""The facts that rules are judged on: before a test, at a subject's enrolment, and after it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from devices.settings import Setting
from station.experiment.design import tested_stimuli
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.methods.method import Item
from station.experiment.steps import Stimulus
from station.stimuli.facts import Facts
from station.stimuli.players import Player


@dataclass(frozen=True)
class Plan:
    """What is known before anyone has watched."""

    experiment: Experiment
    subjects: int | None = None
    """How many are planned, if not as many as the experiment file says."""
    clips: Sequence[tuple[Stimulus, Facts]] = ()
    """Each stimulus with what decoding found in it. Empty if the clips were not opened."""
    player: Player | None = None
    """What will play those very files, if that is known."""
    others: Mapping[str, Sequence[Stimulus]] | None = None
    """The stimuli of other experiments, if there is a station or a file to compare with."""
    on_tv: bool = False
    """Whether a TV will show the clips, alone or side by side."""
    phone_player: Player | None = None
    """What will show them on phones or in browsers, alone or side by side, if anything will."""

    @property
    def file(self) -> ExperimentFile:
        return self.experiment.file

    @cached_property
    def tested(self) -> list[Stimulus]:
        return tested_stimuli(self.experiment.stimuli)


@dataclass(frozen=True)
class Candidate:
    """What pre-screening found out about a person. None means that it was not checked."""

    consent: bool | None
    acuity_passed: bool | None
    acuity_errors: int | None
    colour_vision_passed: bool | None
    colour_plates_missed: int | None
    knows_language: bool | None
    expert: bool | None
    recent_test: bool | None
    """By their own word, as the station knows nothing of other labs."""
    recent_test_here: str | None
    """The test, in words, that they took at this station within six months."""


class PanelSize(NamedTuple):
    """How many subjects count, and how many the least rated stimulus has and needs."""

    valid: int
    raters: int
    required: int


class TrialChange(NamedTuple):
    """Two items that a subject saw one after the other."""

    subject: str
    first: Item
    second: Item


class ScreenUse(NamedTuple):
    """A state of a screen in which a subject voted."""

    subject: str
    device: str
    settings: Sequence[Setting]
    headphones: bool | None


@dataclass(frozen=True)
class Conduct:
    """What really happened in a test on one set-up. Its votes are those of the valid subjects."""

    file: ExperimentFile

    panel: PanelSize
    """As the station counts."""
    analysed_panel: PanelSize
    """As the analysis counts, or as the station does if there is no analysis."""
    rules_passed: Mapping[str, Collection[str]]
    """For each valid subject, the keys of the pre-screening rules that they passed."""
    rejected: Collection[str] | None
    """The subjects whom the station rejected, or None if it did not screen."""
    screening_by_analysis: str | None
    """How an analysis screened, in words, if not as the station did."""

    order_uses: Counter[int]
    """How many valid subjects had each order."""
    order_cycle: int | None
    largest_group: int
    """The most viewers who shared a run."""
    trial_changes: Sequence[TrialChange]
    session_seconds: Sequence[float]
    visit_seconds: Sequence[float]

    votes: int
    frames_dropped: Sequence[int | None]
    """For each vote on a clip with a picture. None where they were not counted."""
    votes_flagged_for_light: int
    lux: Sequence[float]
    """For each vote that has a reading."""

    screens: Sequence[ScreenUse]
    screen_differences: Sequence[str]
    screen_models: Collection[str]
    audio_system: str | None
    unrecorded: Sequence[str]
    """The items that the environment record lacks."""
    unconnected_sources: Sequence[str] = ()
    """In pair comparison: those whose clips the votes do not join into one scale."""
