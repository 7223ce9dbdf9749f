"""Any pattern of late and lost replies, on a line that takes no time to time out."""

import random
from collections import deque
from contextlib import suppress

from devices.displays import serial_display
from devices.serial_link import NoReplyError

LEVELS = {
    "lg": {"backlight": "mg", "contrast": "kg"},
    "samsung-mdc": {"sharpness": 0x26, "contrast": 0x24},
    "sony": {"sharpness": 0x28, "contrast": 0x23},
    "nec": {"backlight": 0x10, "contrast": 0x12},
}


class LaggingLine:
    name = "A display"

    def __init__(self, tv, chance):
        self.tv = tv
        self.chance = chance
        self.trouble = 0.3
        self.on_the_way = deque()

    def open(self):
        pass

    close = open

    def ask(self, request, find, seconds):
        (whole,), _ = self.tv.split(request)
        if self.chance.random() >= self.trouble / 2:
            self.on_the_way.append(self.tv.answer(whole))
        received = b""
        while self.on_the_way and self.chance.random() >= self.trouble:
            received += self.on_the_way.popleft()
            if reply := find(received):
                return reply
        raise NoReplyError("Nothing came", "Wait.")


def test_a_reading_is_never_stale_or_anothers(simulate, connect, vendor, monkeypatch):
    tv, chance = simulate(vendor), random.Random(5)
    line = LaggingLine(tv, chance)
    monkeypatch.setattr(serial_display, "SerialLink", lambda *_: line)
    display = connect(vendor, tv.port)
    readings = 0
    for _ in range(500):
        name, command = chance.choice(list(LEVELS[vendor].items()))
        tv.state[command] = level = chance.randrange(101)
        with suppress(NoReplyError):
            found = display.get(name)
            assert found in (str(level), None)
            readings += found is not None
    assert readings > 100

    line.trouble = 0
    assert display.get(name) == str(level)
