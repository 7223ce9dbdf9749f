"""Checking the store, and holding every seat while it cannot be written."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from station.daemon.alerts import Alerts
from station.daemon.background import JobError, run_job
from station.errors import StorageError
from station.store.store import Store

_RETRY_S = 1
CHECKED_AT_START = 20_000
"""How many records a start waits for. Subjects may be waiting too, and a store has no limit."""
_FOUND_DAMAGED = "station", "found damaged"


def check_before_serving(store: Store) -> None:
    """Refuse a damaged store. Of a large one, `finish_check` checks the older records."""
    topic, name = _FOUND_DAMAGED
    whole = store.last_seq <= CHECKED_AT_START or name in store.recall(topic)
    store.check(None if whole else CHECKED_AT_START)


async def finish_check(store: Store, alerts: Alerts) -> None:
    """Check all of a large store while the daemon serves. Damage stops the next start."""
    topic, name = _FOUND_DAMAGED
    with suppress(StorageError):
        if name in store.recall(topic):
            await store.forget(topic, name)
        elif store.last_seq > CHECKED_AT_START:
            try:
                await run_job(store, "check")
            except JobError as error:
                alerts.add(f"The older records could not be checked. {error}")
            except StorageError as error:
                alerts.add(f"Let the tests that are running end, and start no other. {error}")
                await store.remember(topic, name, True)


async def watch_storage(store: Store, alerts: Alerts, on_hold: Callable[[], None]) -> None:
    """Retry a store that fails. `on_hold` is called when `store.problem` comes or goes."""
    failed = asyncio.Event()
    store.on_problem = failed.set
    while True:
        if store.problem is None:
            await failed.wait()
        alerts.add(f"Nothing can be stored, so all seats are on hold. {store.problem}")
        on_hold()
        while store.problem:
            await asyncio.sleep(_RETRY_S)
            with suppress(StorageError):
                await store.try_again()
        failed.clear()
        alerts.add("Votes can be stored again.")
        on_hold()
