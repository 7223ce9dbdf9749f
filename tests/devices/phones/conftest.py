from contextlib import contextmanager

import pytest

from devices.phones import AdbServer
from devices.sim.ports import free_port
from tests.devices.phones.bench import Bench


@contextmanager
def running_server():
    server = AdbServer(free_port(), isolated=True)
    server.start()
    try:
        yield server
    finally:
        server.stop()


@pytest.fixture(scope="session")
def shared_adb_server():
    with running_server() as server:
        yield server


@pytest.fixture
def bench(shared_adb_server):
    with Bench(shared_adb_server) as bench:
        yield bench


@pytest.fixture
def own_bench():
    """For tests that end the adb server."""
    with running_server() as server, Bench(server) as bench:
        yield bench
