"""What happened during one showing, and what follows from it. No I/O and no clock.

There are two witnesses. libVLC logs each frame that it drops for being late. The X server reports
each time the picture is drawn, which exposes frames that were lost without a word. Draws alone
would not do: libVLC draws a picture again when no new one has come for some 80 ms.
"""

from dataclasses import dataclass, field
from itertools import pairwise

from devices.errors import DeviceError
from devices.playback import Clip
from devices.player.messages import ClockStarted, Ended, Late, Notice, SoundOpened

STALL_S = 0.1
SOONEST_REDRAW_S = 0.055
CLOCK_LEAD_S = 0.01  # libVLC sets its clock this far ahead
EARLY_END_TOLERANCE_S = 0.15


@dataclass
class Account:
    clip: Clip
    draws: list[float] = field(default_factory=list)
    late: list[Late] = field(default_factory=list)
    clock_started: float | None = None
    ended: float | None = None
    sound_opened: bool = False
    late_frames: int = 0
    _surely_new_frames: int = 0

    def note(self, notice: Notice) -> None:
        match notice:
            case ClockStarted(time):
                self.clock_started = time + CLOCK_LEAD_S
            case Late():
                self.late.append(notice)
                self.late_frames += notice.is_frame
            case Ended(time):
                self.ended = time
            case SoundOpened():
                self.sound_opened = True

    def note_draw(self, time: float) -> None:
        self._surely_new_frames += not self.draws or time - self.draws[-1] < SOONEST_REDRAW_S
        self.draws.append(time)

    @property
    def frame_period(self) -> float:
        return 1 / self.clip.frame_rate if self.clip.frame_rate else 0

    def over_at(self) -> float | None:
        """When the last frame will have had its time on screen; None while that is unknown."""
        if self.clock_started is None:
            return None
        if not self.clip.frames:
            return self.ended
        on_schedule = self.clock_started + self.clip.frames * self.frame_period
        if self.draws and self._surely_new_frames + self.late_frames >= self.clip.frames:
            return max(on_schedule, self.draws[-1] + self.frame_period)
        if self.ended is None:
            return None
        # libVLC reports the end while the last frame may still be waiting for its turn.
        last_frame_shown = self.ended + self.frame_period + CLOCK_LEAD_S
        return min(max(on_schedule, last_frame_shown), last_frame_shown + self.frame_period)

    def frames_dropped(self) -> int:
        return max(self.late_frames, self.clip.frames - len(self.draws))

    def stalls(self) -> int:
        """How often picture or sound fell at least `STALL_S` behind."""
        holdups = [(late.time - late.seconds, late.time) for late in self.late]
        holdups += [(before + self.frame_period, after) for before, after in pairwise(self.draws)]
        count, stalled_until = 0, float("-inf")
        for start, end in sorted(holdups):
            if end - start >= STALL_S:
                count += start > stalled_until
                stalled_until = max(stalled_until, end)
        return count

    def check_whole(self, *, draws_known: bool) -> None:
        """Raise unless the clip, which libVLC says has ended, was played from start to end."""
        played = (self.ended or 0) - (self.clock_started or 0)
        handled = len(self.draws) + self.late_frames
        if played < self.clip.duration - 2 * self.frame_period - EARLY_END_TOLERANCE_S:
            cause = f"The clip ended after {played:.2f} s of {self.clip.duration:.2f} s"
        elif draws_known and handled < self.clip.frames - 1:
            cause = f"Only {handled} of the clip's {self.clip.frames} frames could be played"
        elif self.clip.has_audio and not self.sound_opened:
            cause = "The clip's sound could not be played"
        else:
            return
        raise DeviceError(cause, "Check that the file is whole, and replace it if not.")
