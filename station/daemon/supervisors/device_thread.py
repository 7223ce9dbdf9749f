"""One thread for each device, so that a hung one delays nothing but itself."""

import asyncio
import queue
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from devices.errors import DeviceError

Result = TypeVar("Result")
_Call = tuple[Callable[[], Any], Future[Any]]


class DeviceThread:
    def __init__(self, device: str) -> None:
        self._device = device
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        weakref.finalize(self, self._calls.put, None)
        # Not an executor: Python waits for those at exit, hung or not.
        threading.Thread(target=_work, args=(device, self._calls), name=device, daemon=True).start()

    def post(self, function: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._calls.put((function, future))
        return future

    async def call(self, function: Callable[[], Result], seconds: float | None = 60) -> Result:
        try:
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(self.post(function))
        except TimeoutError:
            raise DeviceError(
                f"{self._device} has stopped responding", "Unplug it and plug it in again."
            ) from None


def _work(device: str, calls: queue.SimpleQueue[_Call | None]) -> None:
    while call := calls.get():
        _answer(device, *call)
        del call  # It would keep the thread's owner, and so the thread, for ever.


def _answer(device: str, function: Callable[[], Result], future: Future[Result]) -> None:
    if not future.set_running_or_notify_cancel():
        return
    try:
        future.set_result(function())
    except DeviceError as error:
        future.set_exception(error)
    except Exception as error:  # A driver's bug must not end the other seats' tests.
        fault = DeviceError(f"{device}: {error!r}", "Please report this fault.")
        fault.__cause__ = error
        future.set_exception(fault)
