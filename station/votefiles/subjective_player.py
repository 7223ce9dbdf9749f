"""SubjectivePlayer's logs: a file for each visit, with the subject's ID only in its name."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.grid import number
from station.fileio.nested import parse_json
from station.fileio.text import read_bytes, read_text
from station.text import counted
from station.votefiles import labels
from station.votefiles.cells import CATEGORIES, listing
from station.votefiles.choices import Choices
from station.votefiles.scales import ScaleEnds, check_scale

_HEADER = re.compile(
    rb"(\xef\xbb\xbf)?(video_position,video_name,rating|VIDEO[;,]VIDEONAME[;,]RATING"
    rb"|USERID[;,]VIDEONAME[;,]TIMESTAMP[;,]RATING)"
)
_NAME = re.compile(r"(.+?)_\d{8}-\d{4,6}_(.*)")
_KINDS: dict[str, tuple[str, ScaleEnds]] = {
    "time": ("sscqe", (1, 5)),
    "continuous": ("acr", (0, 100)),
    "dsis": ("dcr", (1, 5)),
    "acr": ("acr", (1, 5)),
}


@dataclass(frozen=True)
class _Entry:
    subject: str
    stimulus: str
    score: float
    clock: float
    showing: tuple[Path, str]
    where: str


def logs_at(path: Path) -> list[Path]:
    """The logs that a file, a folder of logs or the app's whole folder stands for."""
    files = [*path.glob("*"), *path.glob("SubjectiveLogs/*")] if path.is_dir() else [path]
    return sorted(each for each in files if each.is_file() and _HEADER.match(read_bytes(each, 80)))


def read_logs(logs: list[Path], choices: Choices) -> Votes:
    kinds = {_kind(log) for log in logs}
    if len(kinds) > 1:
        raise InputError(
            f"{logs[0].parent} contains logs of several methods: {listing(sorted(kinds))}",
            "Put each method's logs in a folder of their own.",
        )
    method, scale = _KINDS[kinds.pop()]
    entries: list[_Entry] = []
    unchecked, trained = [], 0
    for log in logs:
        own = _entries(log, choices, categories=method != "sscqe" and scale == (1, 5))
        training = _training_clips(log)
        if training is None:
            unchecked.append(_subject(log))
        tests = _after_training(own, training or Counter())
        trained += len({each.showing for each in own}) - len({each.showing for each in tests})
        entries += tests
    if not entries:
        raise InputError(f"{logs[0]} contains no votes", "Give the logs of a test.")
    table = pd.DataFrame([(each.subject, each.stimulus, each.score) for each in entries])
    table.columns = pd.Index(["subject", "stimulus", "score"])
    notes = [f"These are SubjectivePlayer's results, from {counted(len(logs), 'log')}."]
    if trained:
        notes.append(f"Left out as training, by the playlists: {counted(trained, 'showing')}.")
    if unchecked:
        notes.append(
            f"Training votes are not marked in the logs, and may be among those of "
            f"{listing(dict.fromkeys(unchecked))}, whose subject_ID.json or .cfg is not with them."
        )
    if method == "sscqe":
        notes += _add_times(table, entries)
    else:
        notes += labels.number_repetitions(table)
    stated = replace(choices, scale=choices.scale or scale)
    known, on_scale = check_scale(table, stated, lambda at: entries[at].where)
    notes += [*on_scale, *labels.with_design_from_names(table)]
    if any(_is_first_version(log) for log in logs) and scale == (1, 5) and method != "sscqe":
        notes.append("Logs of version 1.0 count from 0, so 1 was added to their votes.")
    return Votes(
        "traces" if method == "sscqe" else "ratings",
        table,
        choices.method or method,
        known,
        notes=tuple(notes),
    )


def _subject(log: Path) -> str:
    return match[1] if (match := _NAME.fullmatch(log.stem)) else log.stem


def _kind(log: Path) -> str:
    if b"USERID" in read_bytes(log, 12):
        return "time"
    label = match[2].lower() if (match := _NAME.fullmatch(log.stem)) else ""
    return next((kind for kind in _KINDS if kind in label), "acr")


def _is_first_version(log: Path) -> bool:
    return b"VIDEO;" in read_bytes(log, 12)


def _entries(log: Path, choices: Choices, *, categories: bool) -> list[_Entry]:
    header, *lines = read_text(log, choices.encoding).split("\n")
    separator = ";" if ";" in header else ","
    names = header.strip().lower().split(separator)
    missing = {str(each) for each in choices.missing} | {""}
    entries = []
    for line_number, line in enumerate(lines, 2):
        where, cells = f"{log}, line {line_number}", line.strip().split(separator)
        if not any(cells) or cells[:2] == ["-1", "BREAK"]:
            continue
        if len(cells) < len(names):
            raise InputError(f"{where} is incomplete", "Correct it, or remove it.")
        # The name is never quoted, so it is whatever the fields around it leave.
        after = len(cells) - len(names) + 2
        row = dict(zip(names[2:], cells[after:], strict=True))
        clip, rating = separator.join(cells[1:after]).strip('"'), row["rating"].strip()
        score = np.nan if rating in missing else number(rating)
        if score is not None and categories and separator == ";":
            score += 1
        if score is None and separator == ";":  # Later versions wrote the wrong label.
            score = CATEGORIES.get(rating.casefold())
        if score is None:
            raise InputError(f"{where}: {rating!r} is not a vote", "Replace it with its number.")
        clock = _clock(row.get("rated_at") or row.get("timestamp", ""))
        showing = (log, clip if names[0] == "userid" else cells[0])
        entries.append(_Entry(_subject(log), clip, score, clock, showing, where))
    return entries


def _clock(text: str) -> float:
    if (milliseconds := number(text)) is not None:
        return milliseconds / 1000
    try:
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        return np.nan


def _add_times(table: pd.DataFrame, entries: list[_Entry]) -> list[str]:
    starts: dict[tuple[Path, str], float] = {}
    showings: dict[tuple[str, str], list[tuple[Path, str]]] = {}
    for each in entries:
        if np.isnan(each.clock):
            raise InputError(f"{each.where} has no time", "Correct it, or remove it.")
        if each.showing not in starts:
            starts[each.showing] = each.clock
            showings.setdefault((each.subject, each.stimulus), []).append(each.showing)
    table["time"] = [each.clock - starts[each.showing] for each in entries]
    table["repetition"] = [showings[e.subject, e.stimulus].index(e.showing) + 1 for e in entries]
    return ["Times count from each clip's first sample, by the phone's clock."]


def _training_clips(log: Path) -> Counter[str] | None:
    """The training clips in the subject's playlist, or None if the playlist cannot be found."""
    folders = (log.parent, log.resolve().parent.parent / "SubjectiveCfg")
    paths = [
        folder / f"subject_{_subject(log)}{suffix}"
        for folder in folders
        for suffix in (".json", ".cfg")
    ]
    path = next((each for each in paths if each.is_file()), None)
    if path is None:
        return None
    text = read_text(path)
    try:
        playlist = (
            parse_json(path, text)["playlist"] if path.suffix == ".json" else text.split("\n")
        )
        items = [each.strip() for each in playlist]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} contains no playlist", "Correct it, or move it out of the folder."
        ) from error
    clips: Counter[str] = Counter()
    training = False
    for item in items:
        if item.upper() in ("TRAINING_START", "TRAINING_END"):
            training = item.upper() == "TRAINING_START"
        elif training:
            clips[item] += 1
    return clips


def _after_training(entries: list[_Entry], training: Counter[str]) -> list[_Entry]:
    """The entries less training, found by name: positions shift when the phone lacks a clip."""
    is_training: dict[tuple[Path, str], bool] = {}
    for each in entries:
        if each.showing not in is_training:
            is_training[each.showing] = training[each.stimulus] > 0
            training[each.stimulus] -= 1
    return [each for each in entries if not is_training[each.showing]]
