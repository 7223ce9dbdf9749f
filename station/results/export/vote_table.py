"""The exported tables of votes and of slider samples, and the definition of each column."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from station.experiment.methods.method import Method
from station.experiment.steps import Stimulus
from station.fileio.escaping import csv_lines
from station.results.model import Rating, Results
from station.results.stills import decoded_hash, seconds_up
from station.session.setups import Setup
from station.store.records import Vote
from station.votefiles.records import PASSED

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class VoteRow:
    """What a column takes its value from: one rating, and the results that it belongs to."""

    results: Results
    rating: Rating

    @property
    def vote(self) -> Vote:
        return self.rating.vote

    @property
    def stimulus(self) -> Stimulus:
        return self.rating.stimulus

    @property
    def method(self) -> Method:
        return self.results.method

    @property
    def setup(self) -> Setup:
        return self.results.setup_by_run[self.vote.run]


Columns = dict[str, Callable[[VoteRow], object]]
"""Each column's name and how to get its value, in the order of the file."""

_FIRST_COLUMNS: Columns = {
    "experiment": lambda row: row.vote.experiment,
    "subject": lambda row: row.vote.subject,
    "file": lambda row: row.stimulus.file,
    "src": lambda row: row.stimulus.src,
    "hrc": lambda row: row.stimulus.hrc,
    "score": lambda row: row.rating.score,
    "valid": lambda row: row.results.is_valid(row.vote.subject) and not row.rating.dropped,
    "simulated": lambda row: row.vote.simulated,
    "flags": lambda row: "; ".join(row.vote.flags),
    "repeat": lambda row: row.vote.repeat,
    "session": lambda row: row.vote.trial.session,
    "position": lambda row: row.vote.trial.position,
    "seat": lambda row: row.vote.seat,
    "time": lambda row: row.vote.at.isoformat(timespec="milliseconds"),
    "vote_seconds": lambda row: row.vote.vote_seconds,
    "lux": lambda row: row.vote.light.lux if row.vote.light else None,
    "light_state": lambda row: row.vote.light.state.value if row.vote.light else None,
    "db": lambda row: row.vote.noise.db if row.vote.noise else None,
    "sha256": lambda row: row.stimulus.sha256,
    "device": lambda row: row.vote.shown_on.device,
    "device_model": lambda row: row.vote.shown_on.model,
    "calibration": lambda row: row.vote.shown_on.calibration,
    "calibration_stale": lambda row: row.vote.shown_on.calibration_stale,
    "player": lambda row: row.vote.playback.player,
    "frames_expected": lambda row: row.vote.playback.frames_expected,
    "frames_dropped": lambda row: row.vote.playback.frames_dropped,
    "stalls": lambda row: row.vote.playback.stalls,
    "first_frame_ms": lambda row: row.vote.playback.first_frame_ms,
    "duration_s": lambda row: row.vote.playback.duration_s,
    "picture_width": lambda row: row.vote.playback.picture_width,
    "picture_height": lambda row: row.vote.playback.picture_height,
    "full_screen": lambda row: row.vote.playback.full_screen,
    "visible": lambda row: row.vote.playback.visible,
    "presentation": lambda row: row.vote.presentation,
    "device_record": lambda row: row.vote.shown_on.record,
    "station": lambda row: row.results.station,
    "method": lambda row: row.results.file.method,
    "pilot": lambda row: row.results.panels.get(row.setup, row.results.panel).pilot,
    "role": lambda row: row.stimulus.role,
    "order": lambda row: row.results.roster.order_of(row.vote),
    "repetition": lambda row: row.vote.trial.repetition,
    "skipped": lambda row: row.vote.skipped,
    "replays": lambda row: row.vote.replays,
    "trial_seconds": lambda row: row.results.trial_seconds(row.vote),
    "place": lambda row: row.rating.place if row.method.free_choice else row.rating.place + 1,
    "side_by_side": lambda row: row.method.side_by_side,
    "scale_min": lambda row: row.method.score_range[0],
    "scale_max": lambda row: row.method.score_range[1],
    "screening": lambda row: (
        None if row.rating.dropped else _screening(row.results, row.vote.subject)
    ),
}
_PAIR_COLUMNS: Columns = {
    "first_file": lambda row: row.vote.trial.stimuli[0].file,
    "first_hrc": lambda row: row.vote.trial.stimuli[0].hrc,
    "second_file": lambda row: row.vote.trial.stimuli[-1].file,
    "second_hrc": lambda row: row.vote.trial.stimuli[-1].hrc,
}
_WEIGHT_COLUMNS: Columns = {
    "weighted_score": lambda row: row.results.weighted_score(row.rating),
    "weights": lambda row: "; ".join(
        f"{name}={plain(weight)}" for name, weight in row.results.file.weights.items()
    ),
}
# A new column goes at the end of these, so that no column of users' files changes its place.
_LAST_COLUMNS: Columns = {
    "setup": lambda row: row.setup,
    "timed_out": lambda row: row.vote.timed_out,
    "replay_seconds": lambda row: row.vote.replay_seconds,
    "frames_presented": lambda row: row.vote.playback.frames_presented,
    "longest_gap_ms": lambda row: row.vote.playback.longest_gap_ms,
    "decoder": lambda row: row.vote.playback.decoder,
    "revision": lambda row: row.vote.revision,
    "dropped": lambda row: row.rating.dropped,
}
_STILL_COLUMNS: Columns = {
    "decoded_sha256": lambda row: _decoded(row),
    "seconds_up": lambda row: _seconds_up(row, row.rating.place),
    "first_seconds_up": lambda row: _seconds_up(row, 0) if _is_pair(row) else None,
    "second_seconds_up": lambda row: _seconds_up(row, 1) if _is_pair(row) else None,
    "toggles": lambda row: row.vote.viewing.toggles if row.vote.viewing else None,
}
COLUMNS = _FIRST_COLUMNS | _LAST_COLUMNS
"""The columns that the table of votes has for every experiment."""

_TRACE_COLUMNS = (
    *("experiment", "subject", "file", "src", "hrc", "role", "repetition", "clip_time"),
    *("session_time", "score", "flags", "valid", "simulated", "method", "pilot"),
    *("station", "trial_seconds", "screening", "setup"),
    *("revision", "dropped"),
)
"""Each is a field of `Sample`, or else one of `COLUMNS`."""


def vote_lines(results: Results) -> Iterator[str]:
    """The CSV with a row for each rating, with its evidence. An empty cell means unknown."""
    return csv_lines(_vote_rows(results))


def trace_lines(results: Results) -> Iterator[str]:
    """The CSV with a row for each sample of a slider, with the answers that followed."""
    return csv_lines(_trace_rows(results))


def vote_table(results: Results) -> "pd.DataFrame":
    """The cells of `vote_lines`, before any is escaped."""
    import pandas as pd

    headings, *cells = _vote_rows(results)
    return pd.DataFrame(cells, columns=headings, dtype=object)


def _vote_rows(results: Results) -> Iterator[list[object]]:
    columns = columns_of(results)
    yield [*columns]
    for rating in results.ratings(with_dropped=True):
        row = VoteRow(results, rating)
        yield [plain(value(row)) for value in columns.values()]


def _trace_rows(results: Results) -> Iterator[list[object]]:
    answers = {f"answer_{each.id}": _answer_to(each.id) for each in results.file.questions}
    columns, names = COLUMNS | answers, [*_TRACE_COLUMNS, *answers]
    yield [*names]
    for rating, samples in results.traces(with_dropped=True):
        row = VoteRow(results, rating)
        values = {name: plain(columns[name](row)) for name in names if name in columns}
        for sample in samples:
            values |= {name: plain(value) for name, value in sample._asdict().items()}
            yield [values[name] for name in names]


def plain(value: object) -> object:
    """A value as it is written: yes and no as 1 and 0, and a whole number without its point."""
    return int(value) if isinstance(value, (bool, float)) and value % 1 == 0 else value


def columns_of(results: Results) -> Columns:
    method, columns = results.method, dict(_FIRST_COLUMNS)
    if method.compares or (method.shows_reference and not method.free_choice):
        columns |= _PAIR_COLUMNS
    if not method.free_choice:
        asked = (each.id for each in method.questions() if each.id != "quality")
        columns |= {f"answer_{question}": _answer_to(question) for question in asked}
    if results.file.weights:
        columns |= _WEIGHT_COLUMNS
    return columns | _LAST_COLUMNS | (_STILL_COLUMNS if results.roster.experiment.stills else {})


def _is_pair(row: VoteRow) -> bool:
    return len(row.vote.trial.stimuli) == 2 and not row.method.free_choice


def _seconds_up(row: VoteRow, place: int) -> float | None:
    return seconds_up(row.vote, place, until_vote=row.results.file.still_seconds is None)


def _decoded(row: VoteRow) -> str | None:
    return decoded_hash(row.vote, row.rating.place) or row.results.experiment.joined.get(
        row.stimulus.sha256
    )


def _answer_to(question: str) -> Callable[[VoteRow], object]:
    return lambda row: row.rating.answer(question)


def _screening(results: Results, subject: str) -> str | None:
    passed = results.panel.screened and results.is_valid(subject)
    return PASSED if passed else results.panel.screened_out.get(subject)
