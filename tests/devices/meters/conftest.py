from contextlib import ExitStack, closing

import pytest

from tests.devices.meters.rigs import KINDS


@pytest.fixture
def connect(tmp_path):
    """Gives a driver and the simulator at the other end of its cable."""
    with ExitStack() as stack:

        def connect(name, simulator=None, **options):
            kind = KINDS[name]
            simulated = stack.enter_context((simulator or kind.simulator)(tmp_path / "by-id"))
            return stack.enter_context(closing(kind.driver(simulated.port, **options))), simulated

        yield connect
