"""What the players recorded of the showings that were voted on."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from station.results.report.as_run import Fact
from station.results.report.tables import ReportTable, table
from station.store.records import Vote
from station.text import counted, some

_MOST_FLAGGED = 60
_HEADINGS = {
    "dropped": "Dropped frames",
    "first_frame": "Time from tap to first frame",
    "picture": "Picture size",
}


def playback_evidence(
    votes: Mapping[str, Sequence[Vote]], rated: Sequence[Vote], left_out: bool, redone: int
) -> list[ReportTable | dict[str, str]]:
    """The report's facts and tables on playback: flags, dropped frames and stalls.

    `votes` are by subject. `rated` are the same votes as the analysis counts them: one for each
    version of a SAMVIQ scene. `left_out` says whether the analysis drops the flagged ones.
    """
    every = [vote for own in votes.values() for vote in own]
    # Viewers at one TV share a showing.
    trials = list({vote.presentation: vote for vote in every}.values())
    screens: dict[tuple[str, str | None, str], list[Vote]] = {}
    for vote in trials:
        shown_on = vote.shown_on
        screens.setdefault((shown_on.device, shown_on.model, vote.playback.player), []).append(vote)
    by_screen = pd.DataFrame(_screen(*key, own) for key, own in screens.items())
    note = "The test trials of the valid subjects, by screen."
    parts: list[ReportTable | dict[str, str]] = [
        dict(_tally(rated, left_out)) | {"Trials repeated on request": str(redone)},
        table("", by_screen, note, _HEADINGS),
    ]
    viewers: dict[str, list[str]] = {}
    for name, own in votes.items():
        for vote in own:
            viewers.setdefault(vote.presentation, []).append(name)
    flagged = [
        {
            "subjects": ", ".join(viewers[vote.presentation]),
            "stimuli": some(each.file for each in vote.trial.judged),
            "flags": ", ".join(vote.flags),
        }
        for vote in trials
        if vote.flags
    ]
    if flagged:
        more = "A flag means that something went wrong while the stimulus was shown."
        if len(flagged) > _MOST_FLAGGED:
            more += f" Only the first {_MOST_FLAGGED} are shown. `station export` lists all."
        parts.append(table("Flagged trials", pd.DataFrame(flagged[:_MOST_FLAGGED]), more))
    return parts


def _tally(votes: Sequence[Vote], left_out: bool) -> Iterator[Fact]:
    def share(chosen: Iterable[object]) -> str:
        return f"{sum(map(bool, chosen)):,} of {counted(len(votes), 'trial')}"

    flags = Counter(flag for vote in votes if vote.scores for flag in vote.flags)
    kinds = ", ".join(f"{flag} ({count})" for flag, count in flags.most_common())
    fate = f": {kinds}. Their votes are {'left out' if left_out else 'counted'}" if flags else ""
    if unrated := sum(bool(vote.flags) for vote in votes if not vote.scores):
        fate += f". Flagged, but with no vote: {unrated:,} more"
    yield "Flagged", share(vote.flags and vote.scores for vote in votes) + fate
    yield "Restarted after an interruption", share(vote.repeat for vote in votes)
    yield "Without a vote", share(not vote.scores for vote in votes)


def _screen(device: str, model: str | None, player: str, trials: list[Vote]) -> dict[str, object]:
    played = [vote.playback for vote in trials]
    delays = [each.first_frame_ms for each in played if each.first_frame_ms is not None]
    sizes = {f"{e.picture_width}×{e.picture_height}" for e in played if e.picture_height}
    return {
        "screen": f"{device} ({model})" if model else device,
        "player": player,
        "trials": len(trials),
        "frames": _total([each.frames_expected for each in played]),
        "dropped": _total([each.frames_dropped for each in played]),
        "stalls": _total([each.stalls for each in played]),
        "first_frame": f"median {statistics.median(delays):.0f} ms, at most {max(delays):.0f} ms"
        if delays
        else "unknown",
        "picture": some(sorted(sizes), 3) or "unknown",
    }


def _total(counts: list[int | None]) -> str:
    if (unknown := counts.count(None)) == len(counts):
        return "unknown"
    total = f"{sum(filter(None, counts)):,}"
    return f"{total}, unknown in {counted(unknown, 'trial')}" if unknown else total
