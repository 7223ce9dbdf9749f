"""Carries out the daemon's commands, which arrive on a socket given as standard input."""

import os
import queue
import threading
from multiprocessing.connection import Connection

from devices.errors import DeviceError
from devices.player.engine.deck import Deck
from devices.player.engine.probe import probe_shape
from devices.player.messages import (
    Command,
    Fault,
    Go,
    Load,
    Notice,
    Open,
    Opened,
    Probe,
    Probed,
    Reveal,
    Unload,
)


class Daemon:
    def __init__(self) -> None:
        self.commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._connection: Connection[Notice, Command] = Connection(0)
        self._sending = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, notice: Notice) -> None:
        with self._sending:
            self._connection.send(notice)

    def _listen(self) -> None:
        try:
            while True:
                self.commands.put(self._connection.recv())
        finally:
            # The daemon is gone. Leave at once: an orderly exit would wait for a stuck libVLC.
            os._exit(0)


def main() -> None:
    daemon = Daemon()
    while True:
        try:
            match daemon.commands.get():
                case Open() as settings:
                    deck = Deck(settings, daemon.tell)
                    daemon.tell(Opened(deck.name))
                case Probe(clip):
                    daemon.tell(Probed(probe_shape(clip)))
                case Load(clip, aspect_ratio):
                    deck.load(clip, aspect_ratio)
                case Reveal():
                    deck.reveal()
                case Go():
                    deck.go()
                case Unload():
                    deck.unload()
        except DeviceError as error:
            daemon.tell(Fault(error.cause, error.remedy))


if __name__ == "__main__":
    main()
