"""What every display driver does about deadlines and standby."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import ClassVar

from devices.displays import wake_on_lan
from devices.displays.display import CALL_SECONDS, check_by_hand
from devices.displays.pace import Pace, Timing
from devices.errors import DeviceError
from devices.serial_link import NoReplyError, UnreachableError

SILENCE = (NoReplyError, UnreachableError)


class DisplayDriver(ABC):
    TIMING: ClassVar[Timing]
    IDS: ClassVar[range] = range(0)
    """The first is the default. Empty if the protocol has no addresses."""
    WHEN_ASLEEP: ClassVar[str] = ""
    """What to add to the remedy when a silent display does not wake."""

    mac: str | None = None
    """Its address for Wake-on-LAN."""
    _silent_in_standby = False

    def __init__(self, name: str, port: str, set_id: int | None, timing: Timing | None) -> None:
        self.name = name
        if set_id is not None and set_id not in self.IDS:
            raise DeviceError(f"{self.name} cannot have the ID {set_id}", self._id_remedy())
        self.host = wake_on_lan.host_of(port)
        """None for a display that is not on the network."""
        self._timing = timing or self.TIMING
        self._pace = Pace(name, self._timing)
        self._silent = False

    @abstractmethod
    def _value(self, name: str) -> str | None:
        """Read a setting. None if there is no command for it, or the display will not tell."""

    def within(self, seconds: float) -> AbstractContextManager[None]:
        return self._pace.within(seconds)

    def get(self, name: str) -> str | None:
        try:
            with self.within(CALL_SECONDS):
                value = self._value(name)
        except SILENCE:
            if name != "power" or not (self._silent_in_standby or self.mac):
                raise
            self._silent = True
            return "off"  # A dead display shows itself by failing to switch on.
        self._silent = False
        return value

    def doubt(self, name: str, value: str) -> str | None:
        if self._silent and (name, value) == ("power", "off"):
            why = "The display does not answer. It is in standby, or the connection is bad."
            return f"{why} {check_by_hand(name, value)}"
        return None

    def _switch_on(self, order: Callable[[], object]) -> bool:
        """Give the order until the display takes other commands again.

        It is judged by read-back alone: a sleeping set may miss the order, or answer it late.
        """

        def wake() -> None:
            if self.mac and self.host:
                wake_on_lan.send(self.name, self.mac, self.host)
            with suppress(*SILENCE):
                order()
            self._pace.rest(self._timing.after_power)

        def awake() -> bool:
            power = None
            try:
                power = self._value("power")
            finally:
                if power != "on":
                    wake()
            return power == "on" and self._ready()

        wake()
        try:
            return self._wait_until(awake) or self._value("power") != "off"
        except SILENCE as error:
            hint = wake_on_lan.REMEDY if self.host else self.WHEN_ASLEEP
            raise type(error)(error.cause, f"{hint} {error.remedy}".strip()) from error

    def _ready(self) -> bool:
        """Whether a display that says it is on has finished starting."""
        return self._value("input") is not None

    def _wait_for_standby(self) -> None:
        if self.host:  # Without network standby, it leaves the network.
            self._silent_in_standby = True
        self._wait_until(lambda: self.get("power") not in ("on", None))

    def _wait_until(self, ready: Callable[[], bool]) -> bool:
        """Poll until `ready` is true, and say whether that came in time.

        Silence is expected during a power change, and is an error only at the end.
        """
        end = time.monotonic() + self._timing.boot
        while True:
            self._pace.rest(self._timing.after_power)
            try:
                if ready():
                    return True
            except SILENCE:
                if time.monotonic() >= end:
                    raise
            else:
                if time.monotonic() >= end:
                    return False

    def _id_remedy(self) -> str:
        if not self.IDS:
            return "Leave the ID out: this protocol has none."
        return (
            f"Give the ID from the display's menu, {self.IDS[0]} to {self.IDS[-1]}. "
            "A broadcast ID allows no read-back."
        )
