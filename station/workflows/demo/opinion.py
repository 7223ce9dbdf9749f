"""What simulated viewers think of a clip."""

import asyncio
import random
from collections.abc import Callable, Mapping

from station.client import Client, UnreachableError
from station.demo.viewer import Message, Opinion
from station.experiment.methods.continuous import sample_count

_NOISE_SD = 0.125
_UNNOTICED = 0.05
_RETRY_S = 0.2


class SimulatedOpinion:
    """A simulated viewer's opinion: a clip's rank by bit rate, with some noise.

    The page is blind, so it looks up each trial's clips in the feed.
    """

    def __init__(self, client: Client, bit_rates: Mapping[str, float], seed: str) -> None:
        """`bit_rates` has each clip's, by its hash."""
        ranked = sorted(bit_rates, key=lambda sha256: bit_rates[sha256])
        steps = max(1, len(ranked) - 1)
        self._quality = {sha256: rank / steps for rank, sha256 in enumerate(ranked)}
        self._client = client
        self._cursor = 0
        self._trials: dict[str, Message] = {}
        self._seed = seed
        self._chances: dict[str | None, random.Random] = {}

    @staticmethod
    def blind(seed: str) -> Opinion:
        """Answers at random, for a station whose feed is not at hand."""
        draw = random.Random(seed).random

        async def opinion(view: Message) -> Message:
            return _ballot(view, lambda _: draw())

        return opinion

    async def __call__(self, view: Message, *, careless: bool = False) -> Message:
        while view["presentation"] not in self._trials:
            try:
                entries = await asyncio.to_thread(list, self._client.feed(self._cursor))
            except UnreachableError:  # The daemon is slow, or is restarting after an amendment.
                await asyncio.sleep(_RETRY_S)
                continue
            for entry in entries:
                self._cursor, record = entry["seq"], entry["record"]
                if entry["kind"] == "presentation":
                    self._trials[record["id"]] = record["trial"]
        trial = self._trials[view["presentation"]]
        # Each subject has their own, so that votes do not depend on who is quicker.
        subject = view.get("subject")
        chance = self._chances.setdefault(subject, random.Random(f"{self._seed} {subject}"))
        seen = [_with_noise(self._quality[each["sha256"]], chance) for each in trial["stimuli"]]
        if careless:
            seen = [chance.random() for _ in seen]
        judged = seen[trial["rated"][0]]
        if view["duration"]:
            return _ballot(view, lambda _: _with_noise(judged, chance))
        versions = [each["id"] for each in view["questions"] if each["id"].isupper()]
        opinions = dict(zip(reversed(versions), reversed(seen), strict=False))
        opinions["comparison"] = 0.5 + (seen[-1] - seen[0]) / 2
        ballot = _ballot(view, lambda question: opinions.get(question, judged))
        if (first := view["questions"][0])["id"] == "preference":
            ballot["answers"]["preference"] = _preference(first, seen[-1] - seen[0])
        return ballot


def _with_noise(quality: float, chance: random.Random) -> float:
    return min(1, max(0, chance.gauss(quality, _NOISE_SD)))


def _preference(question: Message, lead: float) -> float:
    """The choice between two clips, of which the second looks better by `lead`."""
    first, *tie, second = (float(choice["value"]) for choice in question["choices"])
    if tie and abs(lead) < _UNNOTICED:
        return tie[0]
    return second if lead > 0 else first


def _ballot(view: Message, share: Callable[[str], float]) -> Message:
    """The answers or samples that a view asks for. `share` gives an opinion, by question."""
    questions, ballot = view["questions"], {}
    if view["duration"]:
        slider, *questions = questions
        instants = range(sample_count(view["duration"]))
        ballot["samples"] = [_on_scale(slider, share(slider["id"])) for _ in instants]
    answers: dict[str, float] = {}
    for question in questions:
        if question["only_after"] is None or answers.get(question["only_after"]) == 1:
            answers[question["id"]] = _on_scale(question, share(question["id"]))
    return {**ballot, "answers": answers}


def _on_scale(question: Message, share: float) -> float:
    """The value that lies this share of the way up a question's scale."""
    values = sorted(choice["value"] for choice in question["choices"]) or range(101)
    return float(values[round(share * (len(values) - 1))])
