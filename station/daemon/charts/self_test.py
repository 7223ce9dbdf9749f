"""One screen's self-test of the picture while the daemon runs, and what follows from its result."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from devices.errors import ExplainedError
from devices.playback import Playback
from station.experiment.experiment import Experiment
from station.stimuli.colour import EXACT_PICTURE
from station.stimuli.picture_test import PictureTest, last_tests, save_tests


class SelfTest:
    def __init__(self, data_folder: Path, experiment: Experiment) -> None:
        self._folder = data_folder
        self._saved = last_tests(data_folder)
        depths = (each.get("bit_depth") for each in experiment.formats.values())
        self._deep = any(isinstance(bits, int) and bits > 8 for bits in depths)
        self.waived = EXACT_PICTURE in experiment.file.waivers or not experiment.formats
        """Whether a failure lets clips play. Calibration's patterns, which have no formats, do."""
        self.device: str | None = None
        """The screen's name, while there is one that can be read back."""
        self.setting: str | None = None
        """What the result depends on. None if that is not known."""
        self.wanted = False
        """Whether the supervisor is to run the test, or is running it."""
        self.obstacle: str | None = None
        """Why the last attempt gave no result."""

    @property
    def result(self) -> PictureTest | None:
        """The last result, if it is of this screen and this setting."""
        test = self._saved.get(self.device or "")
        return test if test and self.setting in (None, test.setting) else None

    @property
    def finding(self) -> str | None:
        if (test := self.result) is None:
            return None
        found = test.findings + (test.deep_findings if self._deep else [])
        return f"The picture on {test.device} is wrong. {found[0]}" if found else None

    @property
    def hold(self) -> str | None:
        if self.wanted:
            return "The picture is being tested."
        if self.finding is None or self.waived:
            return None
        return (
            f"{self.finding} Check its colour and graphics settings, and press f to test it again. "
            f"To use it as it is, waive the rule {EXACT_PICTURE}."
        )

    async def run(self, read_back: Callable[[], Awaitable[PictureTest]]) -> None:
        self.obstacle = None
        try:
            test = await read_back()
            test = test.model_copy(update={"device": self.device or test.device})
            self._saved[test.device] = test
            save_tests(self._folder, [test])
        except ExplainedError as error:
            self.obstacle = str(error)
        finally:
            self.wanted = False

    def marked(self, playback: Playback) -> Playback:
        """The record of a showing, as altered if this screen has failed its test."""
        if not (self.finding and playback.rendering):
            return playback
        rendering = playback.rendering.model_copy(update={"exact": False})
        return playback.model_copy(update={"rendering": rendering})
