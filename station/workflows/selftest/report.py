"""What a self-test found."""

from pydantic import BaseModel

from devices.playback import Playback


class Attempt(BaseModel):
    device: str
    simulated: bool
    format: str | None = None
    playback: Playback | None = None
    findings: list[str]
    notes: list[str] = []


class SelftestResult(BaseModel):
    frames: int
    dropped: int | None
    """None if any player cannot count, or any clip did not complete."""
    passed: bool
    attempts: list[Attempt]


def add_up(attempts: list[Attempt]) -> SelftestResult:
    playbacks = [each.playback for each in attempts if each.playback]
    counts = [each.frames_dropped for each in playbacks if each.outcome == "completed"]
    known = [count for count in counts if count is not None]
    return SelftestResult(
        frames=sum(each.frames_expected or 0 for each in playbacks),
        dropped=sum(known) if len(known) == len(attempts) else None,
        passed=not any(each.findings for each in attempts),
        attempts=attempts,
    )


def as_text(outcome: SelftestResult) -> str:
    lines = []
    for attempt in outcome.attempts:
        simulated = " (simulated)" if attempt.simulated else ""
        lines.append(", ".join(filter(None, [attempt.device + simulated, attempt.format])))
        if attempt.playback:
            lines.append(f"  {_figures(attempt.playback)}")
        lines += [f"  Finding: {finding}" for finding in attempt.findings]
        lines += [f"  Note: {note}" for note in attempt.notes]
    lines.append("No problem was found." if outcome.passed else "Fix this before a test.")
    return "\n".join(lines)


def _figures(playback: Playback) -> str:
    def known(value: float | None, unit: str = "") -> str:
        return "unknown" if value is None else f"{value:.0f}{unit}"

    size = f"{playback.picture_width}×{playback.picture_height}"
    return (
        f"frames {known(playback.frames_expected)}, dropped {known(playback.frames_dropped)}, "
        f"stalls {known(playback.stalls)}, first frame {known(playback.first_frame_ms, ' ms')}, "
        f"picture {size if playback.picture_width else 'unknown'}"
    )
