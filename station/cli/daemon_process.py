"""`station serve`: the daemon, with its signals, its log and its word to systemd."""

import asyncio
import gc
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from devices.errors import ExplainedError
from station.cli import garbage
from station.cli.options import EXPERIMENT_FILE
from station.cli.stop_question import StopQuestion, under_way
from station.cli.termination import exiting_on_termination
from station.daemon.logs import log, start_logging
from station.daemon.memory import keep_giving_back, use_one_heap
from station.daemon.systemd import ServiceManager
from station.errors import SeveralErrors

if TYPE_CHECKING:
    from station.daemon.ports import Ports
    from station.daemon.runtime.runtime import Runtime

_STOPPING = "Stopping, and restoring the devices"
_LOOK_EVERY_S = 0.2


def run_daemon(station: Path, experiment: Path | None) -> None:
    """With no `experiment`, the one that the technician last chose, or else the usual file."""
    use_one_heap()
    start_logging()
    manager, interrupt = ServiceManager(), signal.getsignal(signal.SIGINT)
    runtime = _serve(manager, station, experiment, None)
    while runtime and runtime.successor:
        signal.signal(signal.SIGINT, interrupt)
        gc.unfreeze()
        with exiting_on_termination(status=0):
            manager.status("Waiting until another command has finished with the devices")
            while not (claim := runtime.folder.reclaim()):
                manager.alive()
                time.sleep(_LOOK_EVERY_S)
        # Until it answers, it could not be asked to step aside again.
        with claim:
            runtime = _serve(manager, station, runtime.successor, runtime, on_ready=claim.close)


def _serve(
    manager: ServiceManager,
    station: Path,
    experiment: Path | None,
    before: "Runtime | None",
    on_ready: Callable[[], None] = lambda: None,
) -> "Runtime | None":
    """Gives the runtime once it has closed, or None if the daemon was told to stop."""

    def ready(url: str) -> None:
        on_ready()
        StopQuestion(runtime.runs.busy_seats)
        garbage.collect_as_usual()
        keep_giving_back()
        serving = f"Serving experiment {runtime.experiment.id} at {url}"
        manager.ready(serving)
        # Whoever read the first line may have closed the pipe since.
        (log.info if before else typer.echo)(serving)

    def stopping() -> None:
        manager.stopping(_STOPPING)
        _log_stop(runtime.runs.busy_seats())

    with exiting_on_termination(status=0) as terminated, manager.starting(), ExitStack() as opened:
        from station.daemon import assembly

        def open_with(file: Path | None) -> "tuple[Runtime, Ports]":
            bar, again = _progress(manager), before is not None
            return opened.enter_context(
                assembly.open_station(station, file, EXPERIMENT_FILE, bar, again=again)
            )

        try:
            runtime, ports = open_with(experiment)
        except (ExplainedError, SeveralErrors) as error:
            if not (before and before.files) or before.files.experiment == experiment:
                raise
            runtime, ports = open_with(before.files.experiment)
            runtime.alerts.add(f"That experiment cannot be served, so nothing changed. {error}")
        if before is None and experiment:
            runtime.folder.choose(None)
        elif before and runtime.files and runtime.files != before.files:
            runtime.folder.choose(runtime.files.experiment)
        for warning in runtime.warnings.of_design():
            log.warning("Warning: %s", warning)
        # Python drops an exit that is raised while a finaliser runs.
        if not terminated.is_set():
            asyncio.run(assembly.serve(runtime, ports, ready, stopping, terminated))
    return None if terminated.is_set() else runtime


def _log_stop(busy_seats: Sequence[int]) -> None:
    if busy_seats:
        log.warning(under_way(busy_seats))
    log.info(_STOPPING)


def _progress(manager: ServiceManager) -> Callable[[str], Callable[[Sequence[Any]], Iterable[Any]]]:
    from station.cli.progress import bar

    def titled(title: str) -> Callable[[Sequence[Any]], Iterable[Any]]:
        def counted(steps: Sequence[Any]) -> Iterator[Any]:
            for number, step in enumerate(bar(title)(steps), 1):
                manager.status(f"{title}: {number} of {len(steps)}")
                yield step

        return counted

    return titled
