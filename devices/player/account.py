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
SOONEST_REDRAW_S = 0.05
CLOCK_LEAD_S = 0.01  # libVLC sets its clock this far ahead
EARLY_END_TOLERANCE_S = 0.15
# libVLC reports the end when its queues are empty, and overlooks frames inside the decoder.
FRAMES_IN_DECODER = 16


@dataclass
class Account:
    clip: Clip
    draws: list[float] = field(default_factory=list)
    late: list[Late] = field(default_factory=list)
    clock_started: float | None = None
    ended: float | None = None
    sound_opened: bool = False
    late_frames: int = 0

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

    @property
    def frame_period(self) -> float:
        return 1 / self.clip.frame_rate if self.clip.frame_rate else 0

    def over_at(self) -> float | None:
        """When the last frame will have had its time on screen; None while that is unknown."""
        if self.clock_started is None:
            return None
        if not self.clip.frames:
            return self.ended
        if self.ended is not None and self._ended_early():
            return self.ended
        period = self.frame_period
        on_schedule = self.clock_started + self.clip.frames * period
        all_handled = len(self.draws) + self.late_frames >= self.clip.frames
        if all_handled and self._began_on_schedule(self.clock_started):
            return max(on_schedule, self.draws[-1] + period)
        if self.ended is None:
            return None
        # libVLC reports the end as soon as the last frame is next in line.
        return max(on_schedule, self.ended + 2 * period + CLOCK_LEAD_S)

    def surely_over(self, now: float) -> bool:
        """Whether every frame came, none can have been a redraw, and the sound has had its time."""
        return (
            self.clock_started is not None
            and now - self.clock_started >= self.clip.duration - self.frame_period
            and len(self.draws) >= self.clip.frames > 0
            and self.draws[-1] > self.clock_started + (self.clip.frames - 1.5) * self.frame_period
            and all(after - before < SOONEST_REDRAW_S for before, after in pairwise(self.draws[1:]))
        )

    def frames_dropped(self) -> int:
        # libVLC's own statistics miss the last second of a clip.
        return max(self.late_frames, self.clip.frames - len(self.draws))

    def stalls(self) -> int:
        """How often picture or sound fell at least `STALL_S` behind."""
        holdups = [(late.time - late.seconds, late.time) for late in self.late]
        holdups += [(before + self.frame_period, after) for before, after in pairwise(self.draws)]
        if self.draws and self.clock_started is not None:
            holdups.append((self.draws[0], self.clock_started))
        count, stalled_until = 0, float("-inf")
        for start, end in sorted(holdups):
            if end - start >= STALL_S:
                count += start > stalled_until
                stalled_until = max(stalled_until, end)
        return count

    def check_whole(self, *, draws_known: bool) -> None:
        """Raise unless the finished clip was played from start to end."""
        handled = len(self.draws) + self.late_frames
        remedy = "Check that the file is complete, and replace it if not."
        if self._ended_early():
            cause = f"The clip ended after {self._played():.2f} s of {self.clip.duration:.2f} s"
        elif draws_known and self.clip.frames and handled < max(self.clip.frames - 1, 1):
            cause = f"Only {handled} of the clip's {self.clip.frames} frames could be played"
            remedy += " If it is complete, this computer may be too slow for it."
        elif self.clip.has_audio and not self.sound_opened:
            cause = "The clip's sound could not be played"
        else:
            return
        raise DeviceError(cause, remedy)

    def _began_on_schedule(self, start: float) -> bool:
        """Whether the clip's first frames came on time.

        Some files hold their first frame, and then end as much later. Redraws fill that gap.
        """
        period = self.frame_period
        return period < SOONEST_REDRAW_S and all(
            any(abs(draw - start - frame * period) < period / 3 for draw in self.draws[:9])
            for frame in (1, 2, 3)
        )

    def _played(self) -> float:
        return max((self.ended or 0) - (self.clock_started or 0), 0)

    def _ended_early(self) -> bool:
        tolerance = FRAMES_IN_DECODER * self.frame_period + EARLY_END_TOLERANCE_S
        return self.ended is not None and self._played() < self.clip.duration - tolerance
