"""What keeps the whole run short and steady."""

import fcntl
import gc
import os
import sys
import time

import pytest

pytest_plugins = ["tests.support.quick"]

# Some containers forbid bytecode files. Each of the hundreds of processes that the tests start
# would then compile the project anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# As `station` sets it, before NumPy loads: idle threads would spin on the cores that tests share.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Some results depend on the day, so the tests run in a time zone that is far from its midnight.
os.environ["TZ"] = "UTC0" if 6 <= time.gmtime().tm_hour < 18 else "<+12>-12"
time.tzset()

_USUAL_THRESHOLD = gc.get_threshold()
_SECONDS_ON_A_BENCH = 5


@pytest.fixture(scope="session", autouse=True)
def _cache_apart_from_the_user_s(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_configure(config):
    """Give each worker a session of its own, since Linux shares the cores out by session.

    In one session, all the workers and their simulators would get no more than a single daemon.
    """
    if hasattr(config, "workerinput"):
        os.setsid()


def pytest_sessionstart():
    gc.set_threshold(200_000)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """Let one worker compile a file and its imports, while the others wait for the bytecode."""
    if not isinstance(collector, pytest.Module | pytest.Directory):
        return (yield)
    descriptor = os.open(collector.path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        return (yield)
    finally:
        os.close(descriptor)


def pytest_collection_finish():
    """Exempt all that is imported from the cycle collector, since it stays anyway."""
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLD)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Deal the long tests out first, so that none begins when the other workers have finished.

    Work stealing starts each worker on an equal stretch of the list.
    """
    workers = getattr(config, "workerinput", {}).get("workercount", 1)
    if workers == 1:
        return
    shares = [[] for _ in range(workers)]
    for item in sorted(filter(_seconds, items), key=_seconds, reverse=True):
        min(shares, key=lambda share: sum(map(_seconds, share))).append(item)
    short, dealt = [item for item in items if not _seconds(item)], []
    for number, share in enumerate(shares):
        room = max(0, (len(items) - len(dealt)) // (workers - number) - len(share))
        dealt += share + short[:room]
        del short[:room]
    items[:] = dealt + short


def _seconds(item):
    if marker := item.get_closest_marker("lasts"):
        return marker.args[0]
    return _SECONDS_ON_A_BENCH if {"make_bench", "make_browser"} & set(item.fixturenames) else 0
