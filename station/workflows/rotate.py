"""Replacing tokens, through the daemon if it runs and otherwise directly in the data folder."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing

from station.client import Client
from station.errors import InputError
from station.fileio.data_folder import DataFolder, FolderBusyError


def rotate_tokens(folder: DataFolder, names: Sequence[str]) -> Iterator[str]:
    """Replace the named tokens, and yield each name once it is done. "all" means every token."""
    if not (known := folder.token_names()):
        remedy = "Run `station serve` first, or name the right station file or data folder."
        raise InputError(f"{folder.path} contains no tokens", remedy)
    if not set(names) <= {*known, "all"}:
        # What was given is not repeated, as it may be the token itself.
        raise InputError(
            "There is no token of that name", f"Give `all`, or one of: {', '.join(known)}."
        )
    with ExitStack() as held:
        renew: Callable[[str], object] = folder.renew_token
        try:
            held.enter_context(folder.locked())
        except FolderBusyError:
            renew = held.enter_context(closing(Client(folder))).rotate
        for name in known:
            if name in names or "all" in names:
                renew(name)
                yield name
