"""A bench whose daemon starts cheaply, by `forking`.

The demo's tests and the appliance's start theirs as a user does, and so do the benchmarks.
"""

import os
import signal
import threading
from contextlib import suppress
from functools import partial

from station.workflows.demo.bench import write_toml
from tests.support.bench import WatchedBench
from tests.support.forking import FORKS, fork_station


class ForkedDaemon:
    """Has as much of `Popen` as a bench uses. It calls each of `first` before it serves."""

    def __init__(self, arguments, log, first=()):
        orders, self._orders = FORKS.Pipe(duplex=False)
        self._output, output = FORKS.Pipe(duplex=False)
        # A pipe, since the limit that stands for a full disk would stop a log file too.
        heard, errors = FORKS.Pipe(duplex=False)
        first = [os.setsid, *first, partial(_take_orders, orders)]
        with orders, output, errors:
            self._process = fork_station(arguments, {1: output, 2: errors}, first)
        self._copying = threading.Thread(target=_copy, args=(heard, log), daemon=True)
        self._copying.start()
        self.pid, self.kill = self._process.pid, self._process.kill
        self.terminate = self._process.terminate

    def comes_up(self):
        return bool(os.read(self._output.fileno(), 2**16))

    def order(self, function):
        """Have it called in the daemon's process."""
        self._orders.send(function)

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds=None):
        self._process.join(seconds)
        if self.poll() is None:
            raise TimeoutError(f"The daemon still runs after {seconds} s")
        self._copying.join(seconds)
        return self.poll()


class ForkingBench(WatchedBench):
    def launch(self, experiment, first=()):
        """Without waiting for it to answer."""
        write_toml(self.station_file, self.station)
        self.log.touch()
        arguments = ["serve", *filter(None, [experiment]), "--station", self.station_file]
        self.daemon = ForkedDaemon(list(map(str, arguments)), self.log, first)

    def serve(self, experiment, first=()):
        self.launch(experiment, first)
        if not self.daemon.comes_up():
            self.daemon.wait()
            self.require_daemon()


def _copy(heard, log):
    with heard, log.open("ab", buffering=0) as file:
        while said := os.read(heard.fileno(), 2**16):
            file.write(said)


def _take_orders(orders):
    threading.Thread(target=_obey, args=(orders,), daemon=True).start()


def _obey(orders):
    with suppress(EOFError):
        while True:
            orders.recv()()
    os.kill(os.getpid(), signal.SIGTERM)  # The bench has gone.
