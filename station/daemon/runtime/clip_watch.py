"""Telling the technician of a clip's file that is changed or deleted while the daemon runs."""

import asyncio

from station.daemon.alerts import Alerts
from station.stimuli.job import Job
from station.stimuli.library import Library
from station.text import counted

_LOOK_EVERY_S = 2


async def watch_clips(library: Library, alerts: Alerts) -> None:
    """Alert the technician when a clip's file changes or comes back, until cancelled."""
    job = Job()
    try:
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            before = library.faults
            await asyncio.to_thread(library.look_again, job)
            now = library.faults
            if new := [path for path in now if path not in before]:
                details = " ".join(f"{path} {now[path]}." for path in new)
                alerts.add(changed_clips(len(new)), details)
            elif before and not now:
                alerts.add("All clip files are correct again.")
    finally:
        job.cancelled = True  # Or the daemon's end would wait for a large file's hash.


def changed_clips(count: int) -> str:
    """The warning's text. It names no file, since subjects may see it."""
    return (
        f"{counted(count, 'clip file')} changed or went missing. "
        "Press h to see which. Put the original back, or press A to amend the test."
    )
