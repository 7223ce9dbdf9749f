"""Simulated viewers behind a link that doubles, delays and reorders messages, or falls silent."""

import asyncio
import json
from collections import Counter, deque
from contextlib import suppress

from websockets.exceptions import ConnectionClosed

from station.demo.viewer import SimulatedViewer
from station.experiment.methods.continuous import sample_count

_DOUBLED, _DELAYED, _STALE = 0.15, 0.15, 0.1
_LONGEST_DELAY_S = 0.4


class TroubledViewer(SimulatedViewer):
    retry_seconds = 0.5  # As the page.

    def __init__(self, url, rng, on_acknowledged):
        super().__init__(url, self._guess)
        self.troubles = Counter()
        self.sent = {}
        """Every vote, by presentation, whether or not it was acknowledged."""
        self.confirmed = {}
        """By presentation: who sat here, and the last vote that they gave on it."""
        self.played = {}
        """By presentation: the hashes of the clips that it was last told to play, in order."""
        self.refused = set()
        """The presentations whose votes they were told do not count."""
        self.person = self.next_person = None
        """Who sits here, and whom the technician has sent to sit here next."""
        self.wrong_ids = []
        self.silence_s = 0
        """For so long, the link will carry nothing from the moment of the next vote."""
        self.history = deque(maxlen=12)
        """Its latest requests. Any may turn up again, also on a later connection."""
        self.rng = rng
        self._on_acknowledged = on_acknowledged

    @property
    def waiting(self):
        """Whether a vote has had no answer yet."""
        return any(each["type"] == "vote" for each in list(self._outbox.values()))

    async def _react(self, view, pressed):
        if view["identify"]:
            self.person = self.next_person
            if view["subject"] != self.person:
                self.wrong_ids.append((self.person, view["subject"]))
        if view["phase"] == "playing" and view["clips"]:
            self.played[view["presentation"]] = view["clips"]
        request = await super()._react(view, pressed)
        if request and request["type"] == "vote":
            self.confirmed[request["presentation"]] = self.person, request
        return request

    async def _guess(self, view):
        if view["duration"]:
            instants = range(sample_count(view["duration"]))
            return {"samples": [self._any(view["questions"][0]) for _ in instants]}
        return {"answers": {each["id"]: self._any(each) for each in view["questions"]}}

    def _any(self, question):
        return self.rng.choice([each["value"] for each in question["choices"]] or range(101))

    async def _converse(self, link):
        troubled = _TroubledLink(link, self)
        try:
            await super()._converse(troubled)
        finally:
            for late in troubled.under_way:
                late.cancel()

    async def _settle(self, link, reply):
        before, request = len(self.acknowledged), self._outbox.get(reply["id"], {})
        await super()._settle(link, reply)
        if request.get("type") == "vote" and not (reply["ok"] or reply["retry"]):
            self.refused.add(request["presentation"])
        if len(self.acknowledged) > before:
            self._on_acknowledged()


class _TroubledLink:
    """Requests and replies overtake each other. Views, which only one socket carries, cannot."""

    def __init__(self, link, viewer):
        self.recv = link.recv
        self.under_way = set()
        self._link, self._viewer = link, viewer

    async def send(self, text):
        request, viewer = json.loads(text), self._viewer
        if request["type"] == "hello":
            return await self._link.send(text)
        if request["type"] == "vote":
            viewer.sent.setdefault(request["presentation"], []).append(request)
            if seconds := viewer.silence_s:
                viewer.silence_s = 0
                viewer.troubles["silent links"] += 1
                await asyncio.sleep(seconds)  # Nor does the viewer hear anything meanwhile.
        if viewer.history and self._befalls("stale messages", _STALE):
            await self._link.send(viewer.rng.choice(viewer.history))
        viewer.history.append(text)
        return await self._carry(self._link.send, text)

    async def __aiter__(self):
        arrived = asyncio.Queue()
        self._start(self._listen(arrived))
        while (text := await arrived.get()) is not None:
            yield text

    async def _listen(self, arrived):
        try:
            async for text in self._link:
                if json.loads(text)["type"] == "reply":
                    await self._carry(arrived.put, text)
                    continue
                if self._befalls("delayed messages", _DELAYED):
                    await asyncio.sleep(self._delay())
                await arrived.put(text)
        finally:
            arrived.put_nowait(None)

    async def _carry(self, deliver, text):
        async def late(delay):
            await asyncio.sleep(delay)
            await deliver(text)

        if self._befalls("doubled messages", _DOUBLED):
            self._start(late(self._delay()))
        if self._befalls("delayed messages", _DELAYED):
            self._start(late(self._delay()))
        else:
            await deliver(text)

    def _start(self, work):
        def done(task):
            self.under_way.discard(task)
            with suppress(asyncio.CancelledError, ConnectionClosed):
                task.result()

        task = asyncio.create_task(work)
        self.under_way.add(task)
        task.add_done_callback(done)

    def _befalls(self, trouble, chance):
        befalls = self._viewer.rng.random() < chance
        self._viewer.troubles[trouble] += befalls
        return befalls

    def _delay(self):
        return self._viewer.rng.uniform(0, _LONGEST_DELAY_S)
