"""Holding every seat while the store cannot be written."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from station.daemon.alerts import Alerts
from station.errors import StorageError
from station.store.store import Store

_RETRY_S = 1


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
