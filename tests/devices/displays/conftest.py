from contextlib import ExitStack, closing

import pytest

from devices.displays import DRIVERS
from devices.displays.dialogue import Timing
from devices.sim import lg, nec, samsung_mdc, sony
from tests.support.simulator_clock import time_replies_by_the_simulator

# The simulator, the options under which it reads everything back, and its key for power.
SIMULATORS = {
    "lg": (lg.SimulatedLg, {}, "ka"),
    "samsung-mdc": (samsung_mdc.SimulatedSamsung, {"unverified": True}, samsung_mdc.POWER),
    "sony": (sony.SimulatedSony, {"unverified": True}, sony.POWER),
    "nec": (nec.SimulatedNec, {}, nec.POWER),
}


@pytest.fixture(autouse=True)
def _steady_time_outs(monkeypatch):
    time_replies_by_the_simulator(monkeypatch)


@pytest.fixture(params=SIMULATORS)
def vendor(request):
    return request.param


@pytest.fixture
def simulate(tmp_path):
    with ExitStack() as stack:

        def simulate(vendor, on=True, **options):
            simulator, usual, power = SIMULATORS[vendor]
            tv = stack.enter_context(simulator(tmp_path / vendor, **usual | options))
            if on:
                tv.state[power] = 1
            return tv

        yield simulate


@pytest.fixture
def connect():
    """A driver that never pauses. Tests that sit out a silence shorten `reply`."""
    with ExitStack() as stack:

        def connect(vendor, port, set_id=None, **seconds):
            quick = {"reply": 5, "busy": 0, "after_input": 0, "after_power": 0} | seconds
            display = DRIVERS[vendor](str(port), set_id, Timing(**quick))
            return stack.enter_context(closing(display))

        yield connect
