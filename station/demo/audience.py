"""Simulated viewers at their seats, in a thread of their own."""

import asyncio
import random
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Self

from station.client import Client
from station.demo.viewer import Message, Opinion, SimulatedViewer


class Audience:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._attending: list[Future[None]] = []

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        asyncio.run_coroutine_threadsafe(_cancel_the_others(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        for attending in self._attending:
            if attending.done() and not attending.cancelled():
                attending.result()  # Raises what went wrong in a viewer.

    def seat(self, url: str, opinion: Opinion, think_seconds: float = 0) -> SimulatedViewer:
        viewer = SimulatedViewer(url, opinion, think_seconds)
        self._attending.append(asyncio.run_coroutine_threadsafe(viewer.attend(), self._loop))
        return viewer


async def _cancel_the_others() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


class Taste:
    """Likes a higher bit rate, give or take. Having no eyes, it looks each clip up in the feed."""

    def __init__(self, client: Client, bit_rates: Mapping[str, float]) -> None:
        """`bit_rates` is by hash."""
        ranked = sorted(bit_rates, key=lambda sha256: bit_rates[sha256])
        steps = max(1, len(ranked) - 1)
        self._quality = {sha256: 1 + 4 * rank / steps for rank, sha256 in enumerate(ranked)}
        self._client = client
        self._cursor = 0
        self._shown: dict[str, str] = {}
        self._random = random.Random(0)

    async def __call__(self, view: Message) -> float:
        if view["presentation"] not in self._shown:
            for entry in await asyncio.to_thread(list, self._client.feed(self._cursor)):
                self._cursor, record = entry["seq"], entry["record"]
                if entry["kind"] == "presentation":
                    self._shown[record["id"]] = record["trial"]["stimuli"][0]["sha256"]
        quality = self._quality[self._shown[view["presentation"]]]
        return min(5, max(1, round(self._random.gauss(quality, 0.5))))
