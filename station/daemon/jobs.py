"""The process that `background` starts. It checks the store, and may then write a table."""

import gc
import json
import os
import signal
import sys
import threading
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from devices.errors import ExplainedError
from station.daemon.background import REFUSED
from station.store.store import StoreReader, read_store


def _votes(store: StoreReader, experiment: str) -> Iterable[str]:
    from station.results.export.vote_table import vote_lines
    from station.results.model import read_results

    return vote_lines(read_results(store, experiment))


def _end_with_daemon(daemon: int) -> None:
    while os.getppid() == daemon:
        time.sleep(0.5)
    os._exit(1)


def main(job: str, path: str, *arguments: str) -> int:
    gc.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C may not stop the daemon either.
    threading.Thread(target=_end_with_daemon, args=[os.getppid()], daemon=True).start()
    with suppress(OSError):  # When memory runs out, the kernel is to end this, and not the daemon.
        Path("/proc/self/oom_score_adj").write_text("1000")
    try:
        with read_store(Path(path)) as store:
            store.check()
            lines = _votes(store, *arguments) if job == "votes" else ()
            stream = zlib.compressobj(1)
            pieces = list(filter(None, (stream.compress(line.encode()) for line in lines)))
    except ExplainedError as error:
        print(json.dumps([error.cause, error.remedy]))
        return REFUSED
    sys.stdout.buffer.writelines([*pieces, stream.flush()])
    return 0


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    os._exit(status)  # Freeing every record would take long.
