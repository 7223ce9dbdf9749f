"""Long reads of the store, each in a process of low priority, so that they delay no seat."""

import asyncio
import json
import sys
import zlib
from asyncio.subprocess import DEVNULL, PIPE
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from station.daemon.logs import log
from station.errors import StorageError
from station.store.store import Store

Job = Literal["check", "votes"]
REFUSED = 3
"""The exit status of a job whose output is an error's cause and remedy, as JSON."""
_COMMAND = "nice", "-n", "10", sys.executable, "-P", "-m", "station.daemon.jobs"
_PIECE_BYTES = 2**13
_REMEDY = "Close other programs to free some memory, and try again."


class JobError(StorageError):
    """A job's process failed, which says nothing of the store."""


async def run_job(store: Store, job: Job, *arguments: str) -> Iterator[bytes]:
    """Run one of `station.daemon.jobs`, and return its output in pieces.

    Jobs take turns, so that their memory does not add up. The output waits in memory, compressed,
    as it must be had on a full disk too.
    """
    async with store.long_read:
        try:
            status, output, said = await _run(job, str(store.path.absolute()), *arguments)
        except OSError as error:
            raise JobError(f"No process could be started: {error.strerror}", _REMEDY) from error
        await store.scrub_if_due()
    if status == REFUSED:
        raise StorageError(*json.loads(output))
    if status:
        log.warning("The job “%s” ended with status %s. %s", job, status, said[-2000:])
        raise JobError("The process that reads the store was stopped", _REMEDY)
    return _decompressed(output)


async def _run(*arguments: str) -> tuple[int, bytes, str]:
    process = await asyncio.create_subprocess_exec(
        *_COMMAND, *arguments, stdin=DEVNULL, stdout=PIPE, stderr=PIPE
    )
    try:
        output, said = await process.communicate()
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate()
        raise
    return await process.wait(), output, said.decode(errors="replace")


def _decompressed(output: bytes) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    for start in range(0, len(output), _PIECE_BYTES):
        yield stream.decompress(output[start : start + _PIECE_BYTES])
