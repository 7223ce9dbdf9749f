"""What every player is given, and the evidence that it gives back."""

from typing import Annotated, Literal, Protocol

from pydantic import BaseModel, Field

from devices.clip import Clip as Clip

Count = Annotated[int, Field(ge=0, le=10**9)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


Phrase = Annotated[str, Field(max_length=300)]


class Rendering(BaseModel, frozen=True):
    """How a clip's picture reached the screen. None means unknown."""

    output: Phrase
    decoder: Phrase | None = None
    screen_depth: Count | None = None
    """Bits for each of red, green and blue."""
    screen_mode: Phrase | None = None
    scaling: Phrase | None = None
    deinterlacing: Phrase | None = None
    conversion: Phrase | None = None
    clip_sha256: Phrase | None = None
    playback_sha256: Phrase | None = None
    """Of the file that was played. It is the clip's own unless a playback file was made."""
    exact: bool | None = None
    """False if the player is known to alter this clip's colours."""


class Playback(BaseModel, frozen=True):
    """One showing of one clip. None means unknown, never zero."""

    player: str = Field(max_length=200)
    outcome: Literal["completed", "interrupted", "failed"]
    detail: str | None = Field(default=None, max_length=1000)
    """Why it did not complete."""
    frames_expected: Count | None = None
    frames_dropped: Count | None = None
    stalls: Count | None = None
    first_frame_ms: Amount | None = None
    duration_s: Amount | None = None
    """From the first frame to the end, by the clock."""
    picture_width: Count | None = None
    """In the panel's pixels, without the grey around the picture."""
    picture_height: Count | None = None
    full_screen: bool | None = None
    """Whether it was full screen throughout."""
    visible: bool | None = None
    rendering: Rendering | None = None
    frames_presented: Count | None = None
    """The frames that reached the screen, as counted by Android's compositor."""
    longest_gap_ms: Amount | None = None
    """The longest time between two of those frames."""
    decoder: str | None = Field(default=None, max_length=200)
    """Android's name for the video decoder that ran."""


class StillViewing(BaseModel, frozen=True):
    """What was up of a still that stayed until the vote, from its first showing on."""

    seconds: tuple[Amount, ...] | None = Field(default=None, min_length=1, max_length=2)
    """For each of the trial's pictures. None means unknown."""
    toggles: Count | None = None
    """How often a viewer changed over between the two of a toggled pair."""
    disturbed: bool = False
    """For a part of that time, it was gone, covered or of another size."""


class Player(Protocol):
    """A player that the daemon drives. Calls block, and each ends by itself."""

    def cue(self, clip: Clip) -> None:
        """Get ready to play this clip next, showing nothing yet. Optional; never raises."""

    def play(self, clip: Clip) -> Playback:
        """Show the clip to its end. Any fault is an outcome, not an exception."""

    def stop(self) -> None:
        """From another thread: make a running `play` return as interrupted. Does not block."""
