"""What a run needs of the place where its clips are shown."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Protocol

from devices.playback import Clip, Playback
from station.daemon.change_signal import ChangeSignal
from station.store.records import ShownOn

FlagPresentation = Callable[[str], Awaitable[None]]


class Screen(Protocol):
    changes: ChangeSignal
    plays_in_page: bool
    """Whether the page plays and reports. If so, `cue`, `play` and `stop` do not apply."""

    @property
    def hold(self) -> str | None:
        """Why no clip may start, with the remedy."""

    @property
    def shown_on(self) -> ShownOn | None:
        """The device and its state, as a vote records them. None until that state is stored."""

    @property
    def awaits_first_frame(self) -> bool:
        """Whether it is known that no clip has been drawn yet."""
        return False

    def session_began(self) -> None: ...

    def session_ended(self) -> None: ...

    def clip_began(self) -> None:
        """Leave the device in peace from now on."""

    def clip_ended(self, flag: FlagPresentation | None) -> None:
        """Check the device, and call any `flag` if it has drifted since the clip began."""

    async def witness(self, parts: Sequence[Playback], *, gapless: bool) -> Sequence[Playback]:
        """The page's reports on a trial's clips, with what the device itself saw of them."""

    def cue(self, clip: Clip, following: Clip | None = None) -> None: ...

    async def caption(self, text: str, fallback: str = "") -> None:
        """Show a clip's name on the grey, or none. `fallback` is the name in English."""

    async def until_cued(self, clip: Clip) -> bool:
        """Whether `play` will now show the first frame at once."""

    async def play(self, clip: Clip) -> Playback: ...

    async def play_on(
        self, clip: Clip, following: Clip | None, starts: Callable[[], None]
    ) -> Playback:
        """Play for a continuous method. The last frame stays until `following`, or for 3 s."""

    def stop(self) -> None: ...
