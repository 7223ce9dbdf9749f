"""From sending a vote to its acknowledgement, at 24 terminals, beside a bare FastAPI route.

    python -m tests.benchmarks.durable_vote

All the while libVLC plays, a 25th phone fetches clips from the daemon through adb, the lux meter
hangs, and the technician's screen asks for the status. Each round, each terminal watches a clip and
votes, and at a like moment posts the same vote to the baseline: one durable SQLite insert.
"""

import argparse
import asyncio
import json
import multiprocessing
import os
import random
import sqlite3
import statistics
import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from websockets.asyncio.client import connect

from devices.sim.ports import free_port
from tests.support.processes import listening

TERMINALS = 24
TARGET_RATIO = 1.5
ROUND_S = 4
"""A real trial takes about 15 s."""
USB_2 = 40e6
PATTERNS = ("scattered", "all at once")
SIZE, CLIP_S = (640, 360), 5
LARGE_CLIP_BYTES = 2**25
SPAWN = multiprocessing.get_context("spawn")


def serve_baseline(path, port):
    import uvicorn
    from fastapi import FastAPI

    os.setsid()  # As the daemon has: Linux shares the processors out by session.
    store = sqlite3.connect(path, isolation_level=None)
    store.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE votes (body)"
    )
    app = FastAPI()

    @app.post("/votes", status_code=204)
    async def add(vote: dict) -> None:
        store.execute("INSERT INTO votes VALUES (?)", [json.dumps(vote)])

    uvicorn.run(app, port=port, log_level="error", timeout_keep_alive=600)


class Terminal:
    def __init__(self, link, baseline):
        self._link, self._baseline, self._view = link, baseline, {}

    async def ask(self, kind, **content):
        await self._link.send(json.dumps({"type": kind, "id": kind, **content}))
        while (message := await self._hear())["type"] != "reply":
            pass
        assert message["ok"], message

    async def until(self, phase):
        while self._view.get("phase") != phase or self._view["held"]:
            await self._hear()
        return self._view

    async def press(self, phase):
        await self.ask("press", turn=(await self.until(phase))["turn"])

    async def watch(self):
        await self.press("ready")
        shown = (await self.until("playing"))["presentation"]
        playback = {"player": "benchmark", "outcome": "completed"}
        await self.ask("played", presentation=shown, playback=playback)
        await self.until("voting")
        return {"presentation": shown, "answers": {"quality": 3}, "seconds": 1}

    async def vote(self, vote):
        await self.ask("vote", **vote)

    async def post(self, vote):
        """By hand, since an HTTP client's own time would flatter the station."""
        (reader, writer), body = self._baseline, json.dumps(vote)
        head = "POST /votes HTTP/1.1\r\nHost: baseline\r\nContent-Type: application/json\r\n"
        writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
        assert (await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 204")

    async def _hear(self):
        message = json.loads(await self._link.recv())
        if message["type"] == "view":
            self._view = message
        return message


async def attend(url, baseline_port, rounds, round_s, together, times):
    """Scattered, its rounds have their own phase. All at once, it waits for the others to vote."""
    parts = urlsplit(url)
    rng = random.Random(url)
    async with connect(f"ws://{parts.netloc}/api/v1/terminal", proxy=None) as link:
        await link.send(json.dumps({"type": "hello", "token": parts.fragment, "simulated": True}))
        terminal = Terminal(link, await asyncio.open_connection("127.0.0.1", baseline_port))
        await terminal.ask("state", loading={"ready": True})
        await terminal.press("notice")
        for pattern in PATTERNS:
            await together.wait()
            for _ in range(rounds):
                await asyncio.sleep(rng.uniform(0, round_s * 2 / 3))
                vote = await terminal.watch()
                for name, send in (("station", terminal.vote), ("baseline", terminal.post)):
                    if pattern == "scattered":
                        await asyncio.sleep(rng.uniform(0, round_s * 2 / 3))
                    else:
                        await together.wait()
                        await asyncio.sleep(round_s / 6)
                        await together.wait()
                    began = time.perf_counter()
                    await send(vote)
                    times[pattern, name].append(1000 * (time.perf_counter() - began))


def vote_times(urls, baseline_port, rounds, round_s):
    """In a process of its own, so as not to wait for the simulated phones' threads."""

    async def everyone():
        together = asyncio.Barrier(len(urls))
        await asyncio.gather(
            *(attend(url, baseline_port, rounds, round_s, together, times) for url in urls)
        )

    times = defaultdict(list)
    asyncio.run(everyone())
    return times


def keep_playing(folder, started, over):
    from calibration.numbered_clip import write_numbered_clip
    from devices.player.options import PlayerOptions
    from devices.player.tv_player import TvPlayer
    from devices.sim.screen import VirtualScreen

    width, height = SIZE
    clip = write_numbered_clip(
        folder / "playing.mp4", width=width, height=height, frame_rate=30, seconds=CLIP_S
    )
    with (
        VirtualScreen(*SIZE) as screen,
        closing(TvPlayer(PlayerOptions(display=screen.display, audio_device="none"))) as player,
    ):
        outcomes = []
        player.cue(clip)
        started.set()
        while not over.is_set():
            outcomes.append(player.play(clip).outcome)
    return f"{outcomes.count('completed')} of {len(outcomes)} clips played"


def keep_fetching(url, over):
    import httpx

    parts, fetched, began = urlsplit(url), 0, time.monotonic()
    with httpx.Client(
        base_url=f"http://{parts.netloc}/api/v1",
        headers={"Authorization": f"Bearer {parts.fragment}"},
        timeout=60,
        trust_env=False,
    ) as http:
        listed = http.get("/clips").json()
        clip, count = max(listed["clips"], key=lambda each: each["size"]), listed["chunks_at_once"]
        while not over.is_set():
            for index in range(0, len(clip["chunks"]), count):
                with http.stream("GET", f"/clips/{clip['id']}/{index}?count={count}") as answer:
                    fetched += sum(map(len, answer.raise_for_status().iter_raw()))
    return f"a transfer at {fetched / (time.monotonic() - began) / 1e6:.0f} MB/s"


def keep_looking(client, over):
    while not over.wait(0.5):
        light = client.status().light
    return f"the meter: {light.state}"


def measure(folder, rounds):
    from tests.support.bench import WatchedBench
    from tests.support.experiments import pad, small_experiment

    seats, port = range(1, TERMINALS + 1), free_port()
    playing, over = threading.Event(), threading.Event()
    baseline = SPAWN.Process(target=serve_baseline, args=(folder / "bare.db", port), daemon=True)
    baseline.start()
    experiment = small_experiment(folder, rounds, len(PATTERNS))
    pad(folder / "secret_0_0.mp4", os.urandom(LARGE_CLIP_BYTES))
    with (
        WatchedBench(folder, "mobile", ["android14"] * (TERMINALS + 1)) as bench,
        ThreadPoolExecutor() as load,
        ProcessPoolExecutor(1, SPAWN) as terminals,
    ):
        bench.serve(experiment)
        bench.wait_for(lambda: listening(port), "the baseline")
        loading = bench.page_url(TERMINALS + 1)
        bench.phone_at(TERMINALS + 1).link_bytes_per_second = USB_2
        bench.meter.garble = lambda reply: []
        voting = terminals.submit(
            vote_times, [bench.url(seat) for seat in seats], port, rounds, ROUND_S
        )
        bench.until_ready(*seats)
        loads = [
            load.submit(keep_playing, folder, playing, over),
            load.submit(keep_fetching, loading, over),
            load.submit(keep_looking, bench.client, over),
        ]
        try:
            bench.wait_for(playing.is_set, "the player")
            for seat in seats:
                bench.begin(seat)
            times = voting.result()
        finally:
            over.set()
        print(f"Meanwhile: {'; '.join(each.result() for each in loads)}")
        assert len(bench.records("vote")) == TERMINALS * rounds * len(PATTERNS)
    baseline.terminate()
    baseline.join()
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=20, choices=range(2, 61), metavar="N")
    with tempfile.TemporaryDirectory() as name:
        times = measure(Path(name), parser.parse_args().rounds)
    met = True
    for pattern in PATTERNS:
        p99 = {}
        for name in ("station", "baseline"):
            taken = times[pattern, name]
            p99[name] = statistics.quantiles(taken, n=100, method="inclusive")[-1]
            figures = f"median {statistics.median(taken):5.1f} ms, p99 {p99[name]:5.1f} ms"
            print(f"{pattern:12} {name:9} {len(taken)} votes: {figures}")
        ratio = p99["station"] / p99["baseline"]
        print(f"{pattern:12} p99 is {ratio:.2f}× the baseline's")
        met &= ratio <= TARGET_RATIO
    print(f"Target, p99 within {TARGET_RATIO}× the baseline's: {'met' if met else 'missed'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
