"""The result of reading charts back from a screen. It is kept for the pre-flight list."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from threading import Lock

from pydantic import BaseModel, TypeAdapter

from devices.playback import Rendering
from station.fileio.saving import write_if_possible

MOST_CODES = 2
"""How far a pixel may be from the standard's value, of 255 or, at 10 bits, of 1023."""
NO_DEEP_CLIPS = "It cannot be used for 10-bit clips."
_FILE = "picture-tests.json"


class ChartResult(BaseModel, frozen=True):
    chart: str
    bits: int
    """The depth of the codes that the errors are in."""
    errors: dict[str, float] = {}
    """The largest in each part of the chart. Empty if it could not be read back."""
    problem: str | None = None
    rendering: Rendering | None = None

    @property
    def finding(self) -> str | None:
        if self.problem:
            return f"{self.chart}: {self.problem}"
        wrong = [f"{part} by {e:g}" for part, e in self.errors.items() if e > MOST_CODES]
        if not wrong:
            return None
        return f"{self.chart}: it is off in {', '.join(wrong)} codes of {2**self.bits - 1}."


class PictureTest(BaseModel, frozen=True):
    """One screen's self-test."""

    device: str
    """A phone's name in the station, or the name of the TV's screen."""
    setting: str
    """What the result depends on, such as the player's version and the screen's mode."""
    simulated: bool
    day: date
    charts: list[ChartResult]
    findings: list[str]
    deep_findings: list[str] = []
    """Those that matter only to a test with clips of over 8 bits."""
    notes: list[str]

    @property
    def summary(self) -> str:
        right = [chart for chart in self.charts if not chart.finding]
        worst = max((e for chart in right for e in chart.errors.values()), default=0)
        return f"{len(right)} charts were read back, at most {worst:g} codes off."


_SAVED = TypeAdapter(dict[str, PictureTest])
_SAVING = Lock()


def last_tests(data_folder: Path) -> dict[str, PictureTest]:
    """Each device's last result."""
    with suppress(OSError, ValueError):
        return _SAVED.validate_json((data_folder / _FILE).read_bytes())
    return {}


def save_tests(data_folder: Path, tests: Iterable[PictureTest]) -> None:
    with _SAVING:
        saved = last_tests(data_folder) | {each.device: each for each in tests}
        write_if_possible(data_folder / _FILE, _SAVED.dump_json(saved))
