from contextlib import ExitStack, closing

import pytest

from tests.devices.meters.rigs import KINDS
from tests.support.simulator_clock import time_replies_by_the_simulator


@pytest.fixture
def connect(tmp_path, monkeypatch):
    """Gives a driver and the simulator at the other end of its cable."""
    time_replies_by_the_simulator(monkeypatch)
    with ExitStack() as stack:

        def connect(name, simulator=None, **options):
            kind = KINDS[name]
            simulated = stack.enter_context((simulator or kind.simulator)(tmp_path / "by-id"))
            return stack.enter_context(closing(kind.driver(simulated.port, **options))), simulated

        yield connect
