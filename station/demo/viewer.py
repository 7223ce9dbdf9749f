"""A simulated viewer: a script that speaks the terminal's protocol, and plays nothing."""

import asyncio
import hashlib
import json
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import httpx
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

Message = dict[str, Any]
Opinion = Callable[[Message], Awaitable[Message]]
"""A vote's `answers`, `samples` or `skip`, given the view that asks for it."""

_STOPPED = {"player": "simulated viewer", "outcome": "interrupted", "detail": "it lost its link"}


class SimulatedViewer:
    """Takes the seat that a page's URL names, and votes as `opinion` says."""

    retry_seconds = 0.2

    def __init__(self, url: str, opinion: Opinion, think_seconds: float = 0) -> None:
        parts = urlsplit(url)
        self.acknowledged: dict[str, Message] = {}
        """Votes, by presentation."""
        self.refusals: list[Message] = []
        self._address, self._token = parts.netloc, parts.fragment
        self._opinion = opinion
        self._think_seconds = think_seconds
        self._welcome: Message = {}
        self._durations: dict[str, float] = {}
        self._outbox: dict[str, Message] = {}

    async def attend(self) -> None:
        """Take part until cancelled, and reconnect whenever the link is lost."""
        while True:
            with suppress(OSError, WebSocketException, httpx.HTTPError):
                async with connect(f"ws://{self._address}/api/v1/terminal", proxy=None) as link:
                    await self._converse(link)
            await asyncio.sleep(self.retry_seconds)

    async def _converse(self, link: ClientConnection) -> None:
        await link.send(json.dumps({"type": "hello", "token": self._token, "simulated": True}))
        self._welcome = json.loads(await link.recv())
        if self._welcome["plays"]:
            self._durations = self._durations or await self._load()
            await link.send(json.dumps({"type": "state", "loading": {"ready": True}}))
        for message in self._outbox.values():
            await link.send(json.dumps(message))
        pressed = None
        async for text in link:
            message = json.loads(text)
            if message["type"] == "reply":
                await self._settle(link, message)
            elif request := await self._react(message, pressed):
                pressed = request.get("turn", pressed)
                if "id" in request:
                    self._outbox[request["id"]] = request
                await link.send(json.dumps(request))

    async def _react(self, view: Message, pressed: str | None) -> Message | None:
        """The message that answers a view, if it needs one."""
        phase, presentation = view["phase"], view["presentation"]
        request = {"id": f"{phase} {presentation}", "presentation": presentation}
        if view["done"] or request["id"] in self._outbox:
            return None
        if phase in ("notice", "ready") and not view["held"]:
            await asyncio.sleep((view["seconds_left"] or 0) + self._think_seconds)
            return {"type": "press", "turn": view["turn"], "subject": view["subject"]}
        if phase == "playing" and self._welcome["plays"]:
            asked_for = pressed == view["turn"] or view["follows"]
            *earlier, last = await self._watch(view["clips"]) if asked_for else [_STOPPED]
            return {**request, "type": "played", "playback": last, "earlier": earlier}
        if phase == "voting" and presentation not in self.acknowledged:
            return await self._vote(view, request)
        return None

    async def _vote(self, view: Message, request: Message) -> Message | None:
        began = time.monotonic()
        if self._welcome["continuous"]:
            return {**request, "type": "vote", **await self._opinion(view)}
        await asyncio.sleep(self._think_seconds)
        versions = sum(not each["further"] for each in view["questions"])
        unseen = [choice for choice in range(1, versions + 1) if choice not in view["watched"]]
        if self._welcome["free_choice"] and unseen:
            replay = {"type": "replay", "presentation": view["presentation"], "choice": unseen[0]}
            return None if view["held"] else replay | {"turn": view["turn"]}
        ballot = await self._opinion(view)
        return {**request, "type": "vote", "seconds": round(time.monotonic() - began, 3), **ballot}

    async def _settle(self, link: ClientConnection, reply: Message) -> None:
        """Handle the reply to a message in the outbox: send it again, or take it out."""
        request = self._outbox.get(reply["id"])
        if request and reply["retry"]:
            await asyncio.sleep(self.retry_seconds)
            await link.send(json.dumps(request))
        elif request:
            del self._outbox[reply["id"]]
            if not reply["ok"]:
                self.refusals.append(reply)
            elif request["type"] == "vote":
                self.acknowledged[request["presentation"]] = request

    async def _watch(self, clips: list[str]) -> list[Message]:
        """Wait as long as the clips last, and return playback records that claim no more."""
        grey = self._welcome["grey_seconds"] * (len(clips) - 1)
        await asyncio.sleep(sum(self._durations[clip.partition("+")[0]] for clip in clips) + grey)
        return [{"player": "simulated viewer", "outcome": "completed"}] * len(clips)

    async def _load(self) -> dict[str, float]:
        """Fetch every clip and check its hash. Returns the durations by clip."""
        async with httpx.AsyncClient(
            base_url=f"http://{self._address}/api/v1",
            headers={"Authorization": f"Bearer {self._token}"},
            timeout=60,
            trust_env=False,
            verify=False,  # Plain HTTP: this only spares loading the certificates.
        ) as http:
            clips = (await http.get("/clips")).raise_for_status().json()["clips"]
            for clip in clips:
                whole = hashlib.sha256()
                for index in range(len(clip["chunks"])):
                    whole.update((await http.get(f"/clips/{clip['id']}/{index}")).content)
                if whole.hexdigest() != clip["id"]:
                    raise httpx.DecodingError("a clip arrived damaged")
        return {clip["id"]: clip["duration"] for clip in clips}
