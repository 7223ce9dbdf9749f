"""A bench whose daemon can be given a wrong clock and a full disk."""

import asyncio
import os
import resource
import signal
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import time_machine

from station.client import UnreachableError
from station.daemon.runtime.runner import Runner
from station.errors import RefusalError, StorageError
from tests.support.forked import ForkingBench

_clock = None
"""In the daemon's process."""


class FaultyBench(ForkingBench):
    clock_ahead_s = 0
    tamper = None
    """A function that each daemon calls first."""

    def launch(self, experiment, first=()):
        first = [partial(_set_clock, self.clock_ahead_s), self.tamper, *first]
        super().launch(experiment, list(filter(None, first)))

    def status(self):
        with suppress(UnreachableError):
            return self.client.status()

    def jump_clock(self, seconds):
        self.clock_ahead_s += seconds
        self.daemon.order(partial(_shift_clock, seconds))

    def fill_disk(self, room_up_to=0):
        """The kernel then fails the daemon's every write past that byte of any file."""
        _limit_files(self.daemon.pid, room_up_to)

    def free_disk(self):
        _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
        for pid in (self.daemon.pid, *self._helpers()):  # They inherit the limit.
            _limit_files(pid, most)

    def crash_player(self):
        """Whether there was one."""
        players = [pid for pid, line in self._helpers().items() if "devices.player.engine" in line]
        for pid in players:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return bool(players)

    def _helpers(self):
        """The command line of each of the daemon's own children."""
        found = {}
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                parent = (process / "stat").read_bytes().rpartition(b")")[2].split()[1]
                if int(parent) == self.daemon.pid:
                    found[int(process.name)] = (process / "cmdline").read_text()
        return found


def acknowledge_before_storing():
    """A `tamper`, which the audit has to catch."""
    vote, waiting = Runner.vote, []

    async def store_later(*arguments):
        await asyncio.sleep(1)
        with suppress(RefusalError, StorageError):
            await vote(*arguments)

    async def acknowledge(*arguments):
        waiting.append(asyncio.create_task(store_later(*arguments)))

    Runner.vote = acknowledge


def _limit_files(pid, size):
    with suppress(ProcessLookupError):
        _, most = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, most))


def _set_clock(ahead_s):
    global _clock
    _clock = time_machine.travel(time.time() + ahead_s).start()


def _shift_clock(seconds):
    _clock.shift(seconds)
