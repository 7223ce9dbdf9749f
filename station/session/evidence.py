"""Judging a playback by what its player reported."""

from collections.abc import Callable, Sequence
from typing import Any

from devices.playback import Playback

ALTERED = "picture altered"
_CLOCK_SLACK_S = 0.25


def flags(playback: Playback, duration: float) -> tuple[str, ...]:
    """What was wrong with a showing. What is unknown raises no flag."""
    slack = _CLOCK_SLACK_S + duration * 0.002
    found = {
        "dropped frames": bool(playback.frames_dropped),
        "frames not presented": not playback.frames_dropped
        and playback.frames_presented is not None
        and playback.frames_presented < (playback.frames_expected or 0),
        "stalled": bool(playback.stalls),
        "wrong duration": playback.duration_s is not None
        and abs(playback.duration_s - duration) > slack,
        ALTERED: playback.rendering is not None and playback.rendering.exact is False,
        "not full screen": playback.full_screen is False,
        "not visible": playback.visible is False,
    }
    return tuple(flag for flag, present in found.items() if present)


def never_shown(playback: Playback, duration: float, took: float | None) -> bool:
    """Whether nothing reached the screen. Of a player that hung, that is not known."""
    if playback.outcome == "completed" or playback.first_frame_ms is not None:
        return False
    if playback.duration_s is not None:
        return playback.duration_s == 0
    return playback.outcome == "failed" and took is not None and took < duration


def cut_short(playback: Playback, duration: float, took: float | None) -> Playback:
    """The playback, as interrupted if it was reported before the clip can have ended."""
    if playback.outcome != "completed" or took is None or took >= duration * 0.9 - 0.15:
        return playback
    return interrupted(playback, f"it ended after {took:.1f} of {duration:.1f} s")


def interrupted(playback: Playback, detail: str) -> Playback:
    return playback.model_copy(update={"outcome": "interrupted", "detail": detail})


def together(parts: Sequence[Playback]) -> Playback:
    """Several clips' evidence as one. What is unknown of one is unknown of all."""

    def over_all(name: str, combine: Callable[[list[Any]], object]) -> object:
        values = [getattr(part, name) for part in parts]
        if any(value is False for value in values):
            return False
        return None if None in values else combine(values)

    ending = next((part for part in parts if part.outcome != "completed"), parts[-1])
    ways: dict[str, Callable[[list[Any]], object]] = {
        **dict.fromkeys(("frames_expected", "frames_dropped", "frames_presented", "stalls"), sum),
        "longest_gap_ms": max,
        "decoder": lambda names: " + ".join(dict.fromkeys(names))[:200],
        **dict.fromkeys(("full_screen", "visible"), all),
        **dict.fromkeys(("picture_width", "picture_height"), min),
        "duration_s": lambda spans: round(sum(spans), 3),
    }
    combined = {name: over_all(name, combine) for name, combine in ways.items()}
    return ending.model_copy(update=combined | {"first_frame_ms": parts[0].first_frame_ms})
