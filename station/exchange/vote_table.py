"""One vote per row, with its evidence."""

import pandas as pd

from station.exchange.results import Results
from station.store.records import Vote

_EVIDENCE = (
    "player",
    "frames_expected",
    "frames_dropped",
    "stalls",
    "first_frame_ms",
    "duration_s",
    "picture_width",
    "picture_height",
    "full_screen",
    "visible",
)
COLUMNS = (
    *("experiment", "subject", "file", "src", "hrc", "score", "valid", "simulated", "flags"),
    *("repeat", "session", "position", "seat", "time", "vote_seconds", "lux", "light_state"),
    *("db", "sha256", "device", "device_model", "calibration", "calibration_stale", *_EVIDENCE),
    *("presentation", "device_record", "station"),
)


def vote_table(results: Results) -> pd.DataFrame:
    """An empty cell means unknown."""
    valid = set(results.valid_subjects)
    rows = [
        _row(vote) | {"valid": vote.subject in valid, "station": results.station}
        for vote in results.votes
    ]
    cells = [[plain(row[column]) for column in COLUMNS] for row in rows]
    return pd.DataFrame(cells, columns=list(COLUMNS), dtype=object)


def plain(value: object) -> object:
    """Yes and no as 1 and 0, and a whole number without its point."""
    return int(value) if isinstance(value, bool | float) and float(value).is_integer() else value


def _row(vote: Vote) -> dict[str, object]:
    stimulus = vote.trial.stimuli[0]
    return {
        **vote.model_dump(include={"experiment", "subject", "score", "simulated", "repeat"}),
        **vote.model_dump(include={"seat", "vote_seconds", "presentation"}),
        **stimulus.model_dump(include={"file", "src", "hrc", "sha256"}),
        **vote.playback.model_dump(include=set(_EVIDENCE)),
        "flags": "; ".join(vote.flags),
        "session": vote.trial.session,
        "position": vote.trial.position,
        "time": vote.at.isoformat(timespec="milliseconds"),
        "lux": vote.light.lux if vote.light else None,
        "light_state": vote.light.state.value if vote.light else None,
        "db": vote.noise.db if vote.noise else None,
        **vote.shown_on.model_dump(include={"calibration", "calibration_stale"}),
        "device": vote.shown_on.device,
        "device_model": vote.shown_on.model,
        "device_record": vote.shown_on.record,
    }
