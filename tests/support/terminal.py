"""A terminal that a test works by hand, message by message."""

import itertools
import json
from urllib.parse import urlsplit

from websockets.sync.client import connect

from tests.support.waiting import LIMIT_S, wait_for

COMPLETED = {"player": "test", "outcome": "completed"}


class Terminal:
    def __init__(self, url, simulated=True):
        parts = urlsplit(url)
        self.token = parts.fragment
        self.heard = []
        self.view = {}
        self._ids = itertools.count()
        self._connection = connect(f"ws://{parts.netloc}/api/v1/terminal", proxy=None)
        self.link = self._connection.__enter__()
        self.link.send(json.dumps({"type": "hello", "token": self.token, "simulated": simulated}))

    def close(self):
        self._connection.__exit__(None, None, None)

    def hear(self):
        self.heard.append(self.link.recv(LIMIT_S))
        message = json.loads(self.heard[-1])
        if message["type"] == "view":
            self.view = message
        return message

    def ask(self, kind, **content):
        number = next(self._ids)
        self.link.send(json.dumps({"type": kind, "id": number, **content}))
        while (message := self.hear()).get("id") != number:
            pass
        return message

    def until(self, **wanted):
        while not wanted.items() <= self.view.items():
            self.hear()
        return self.view

    def loaded(self):
        assert self.ask("state", loading={"ready": True})["ok"]
        return self

    def press(self, phase):
        def taken():
            """A hold can begin just after the view that the press answers."""
            reply = self.ask("press", turn=self.until(phase=phase, held=False, done=False)["turn"])
            assert reply["ok"] or reply["code"] == "held", reply
            return reply["ok"]

        wait_for(taken, "the hold to end")

    def start_clip(self):
        self.press("ready")
        return self.until(phase="playing")["presentation"]

    def watch(self, **evidence):
        """For a clip so short that it may be reported at once."""
        presentation = self.start_clip()
        self.finish(presentation, **evidence)
        self.until(phase="voting")
        return presentation

    def finish(self, presentation, **evidence):
        assert self.ask("played", presentation=presentation, playback=COMPLETED | evidence)["ok"]
        while self.view["phase"] == "playing":
            self.hear()

    def vote(self, presentation, value):
        return self.ask("vote", presentation=presentation, answers={"quality": value}, seconds=1.5)

    def rate(self, value, **evidence):
        presentation = self.watch(**evidence)
        assert self.vote(presentation, value)["ok"]
        return presentation
