"""Judging a playback by its evidence."""

from devices.playback import Playback

_CLOCK_SLACK_S = 0.25


def flags(playback: Playback, duration: float) -> tuple[str, ...]:
    """What was wrong with a showing. What is unknown raises no flag."""
    slack = _CLOCK_SLACK_S + duration * 0.002
    found = {
        "dropped frames": bool(playback.frames_dropped),
        "stalled": bool(playback.stalls),
        "wrong duration": playback.duration_s is not None
        and abs(playback.duration_s - duration) > slack,
        "not full screen": playback.full_screen is False,
        "not visible": playback.visible is False,
    }
    return tuple(flag for flag, present in found.items() if present)


def cut_short(playback: Playback, duration: float, elapsed: float | None) -> Playback:
    """A player's word that a clip completed does not count before the clip can have ended."""
    spans = [span for span in (playback.duration_s, elapsed) if span is not None]
    if playback.outcome != "completed" or min(spans, default=duration) >= duration * 0.9 - 0.15:
        return playback
    detail = f"it ended after {min(spans):.1f} of {duration:.1f} s"
    return playback.model_copy(update={"outcome": "interrupted", "detail": detail})
