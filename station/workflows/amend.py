"""Amending an experiment, through the daemon if it runs and otherwise directly in the store."""

import asyncio
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from station.client import Client, UnreachableError
from station.config import StationConfig
from station.daemon.admission import amended_record
from station.errors import InputError, RefusalError, StorageError
from station.experiment.amendments import Amendment
from station.fileio.data_folder import DataFolder, FolderBusyError
from station.stimuli.loading import Progress
from station.store.maintenance import store_of
from station.store.opening import open_store
from station.store.store import read_store

_RESTART_S, _LOOK_EVERY_S = 120, 0.2


def file_in_use(folder: DataFolder) -> Path | None:
    """The experiment file that the daemon serves, or that the technician last chose."""
    with suppress(UnreachableError, RefusalError), closing(Client(folder)) as client:
        return Path(client.files().experiment)
    return folder.chosen


def preview(config: StationConfig, file: Path, progress: Progress) -> Amendment | None:
    """What `record` would store, but for the reason. None if there is nothing to amend."""
    with read_store(store_of(DataFolder(config.data_folder))) as store:
        store.check()
        amended = amended_record(config, store, file, "", progress=progress)
    return amended.amendments[-1] if amended else None


def record(config: StationConfig, file: Path, shown: Amendment, reason: str) -> str:
    """Store the amendment that was shown. Returns a sentence on how the test goes on."""
    folder, changes = DataFolder(config.data_folder), [each.what for each in shown.changes]
    # The lease keeps a daemon that is between two experiments from finding the folder locked.
    with folder.lease(), ExitStack() as held, suppress(FolderBusyError):
        held.enter_context(folder.locked())
        with open_store(folder) as store:
            amended = amended_record(config, store, file, reason, changes)
            assert amended is not None
            asyncio.run(store.append(amended))
        return "Continue with `station serve`."
    with closing(Client(folder)) as client:
        try:
            served = client.amend(str(file.absolute()), reason, changes)
        except RefusalError as error:
            raise InputError(error.cause, error.remedy) from error
        except UnreachableError as error:
            raise StorageError(
                f"Another process is using {folder.path}, and did not confirm the amendment",
                "Wait until the daemon has started, or a calibration or self-test has ended. Then "
                "run this again, as the daemon's user.",
            ) from error
        return _await_restart(client, shown) if served else "The daemon serves another experiment."


def _await_restart(client: Client, amendment: Amendment) -> str:
    deadline = time.monotonic() + _RESTART_S
    while time.monotonic() < deadline:
        with suppress(UnreachableError, RefusalError):
            if client.revision() >= amendment.revision:
                return "The daemon serves it, and unfinished runs continue."
        time.sleep(_LOOK_EVERY_S)
    return "The daemon has not restarted yet. Look at its log."
