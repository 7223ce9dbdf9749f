"""What the records say of still pictures: how they were shown, and for how long."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator

from devices.still import PAIR_MARK
from station.experiment.stills import showing_seconds
from station.results.model import Results
from station.store.records import Vote
from station.text import counted, some, span


def seconds_up(vote: Vote, place: int, *, until_vote: bool) -> float | None:
    """How long one of a trial's pictures was up in all, or None if that is unknown."""
    if until_vote or vote.viewing:
        seconds = vote.viewing.seconds if vote.viewing else None
        return seconds[place] if seconds and len(seconds) == len(vote.trial.stimuli) else None
    times = [each.playback.duration_s for each in vote.showings if place in each.stimuli]
    return None if None in times else round(sum(filter(None, times)), 3)


def decoded_hash(vote: Vote, place: int) -> str | None:
    """The hash of the decoded file that the player says it showed for one of the pictures."""
    for each in vote.showings:
        named = each.playback.rendering.playback_sha256 if each.playback.rendering else None
        if named and place in each.stimuli:
            return dict(zip(each.stimuli, named.split(PAIR_MARK), strict=False)).get(place)
    return None


def how_shown(results: Results) -> str:
    """A sentence for the report, on the time and the arrangement."""
    file, method = results.file, results.method
    told = "Each picture"
    if file.toggle:
        told = "The viewer toggled between the two pictures of a pair, in one place. The pair"
    elif method.side_by_side:
        told = "The two pictures of a pair stood side by side. The pair"
    if file.still_seconds:
        return f"{told} was shown for {file.still_seconds:g} s"
    return f"{told} stayed up until the vote, which opened after {showing_seconds(file):g} s"


def still_facts(results: Results) -> Iterator[tuple[str, str]]:
    """The report's facts on the pictures, in place of those on clips."""
    record, until_vote = results.experiment, results.file.still_seconds is None
    yield "Still pictures", how_shown(results)
    votes = [each for each in results.votes if not each.trial.training]
    times = [
        seconds_up(vote, place, until_vote=until_vote)
        for vote in votes
        for place in vote.trial.rated
    ]
    yield "Time that a picture was up", _spread(times, ".2f", " s")
    if results.file.toggle:
        toggles = [vote.viewing.toggles if vote.viewing else None for vote in votes]
        yield "Toggles in a trial", _spread(toggles, "g", "")
    formats = [
        record.formats[each.sha256] for each in record.stimuli if each.sha256 in record.formats
    ]
    kinds = (f"{e['codec']} {e['width']}×{e['height']} in {e['bit_depth']} bits" for e in formats)
    yield "Picture", _tally(kinds)
    steps = _tally(step for each in formats for step in each.get("still", ()))
    yield "Decoding", f"By the station, to 8-bit sRGB: {steps}"
    shown = (each.playback.rendering for vote in votes for each in vote.showings)
    scalings = sorted({each.scaling for each in shown if each and each.scaling})
    yield "Scaling of the pictures", some(scalings, 6) or "unknown"


def _spread(values: list[float | None] | list[int | None], form: str, unit: str) -> str:
    if not (known := [each for each in values if each is not None]):
        return "unknown"
    told = f"median {statistics.median(known):{form}}{unit}, range {span(known, form)}{unit}"
    unknown = len(values) - len(known)
    return f"{told}; unknown for {unknown:,} of {len(values):,}" if unknown else told


def _tally(kinds: Iterable[str]) -> str:
    common = Counter(kinds).most_common()
    return some([f"{kind} ({counted(count, 'file')})" for kind, count in common], 12)
