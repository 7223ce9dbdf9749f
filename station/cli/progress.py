"""Progress, on stderr and only where somebody watches."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.progress import track

from station.experiment.stimulus_list import Listed


def checking_clips(clips: Sequence[Listed]) -> Iterable[Listed]:
    console = Console(stderr=True)
    quiet = not console.is_terminal
    return track(clips, "Checking clips", console=console, transient=True, disable=quiet)
