"""Writing a station's experiments to a folder. The daemon may be running meanwhile."""

from pathlib import Path

from station.errors import InputError, StorageError
from station.exchange.avhd import avhd_files
from station.exchange.results import Results, read_results
from station.exchange.vote_table import vote_table
from station.store.folder import DataFolder
from station.store.store import Store


def export(folder: DataFolder, out: Path, only: str | None = None) -> list[Results]:
    if not folder.has_store():
        raise InputError(
            f"{folder.path} holds no station data",
            "Run `station serve` first, or name the right station file or data folder.",
        )
    with Store(folder.database) as store:
        names = store.experiments()
        if only is not None and only not in names:
            known = ", ".join(names) or "none"
            raise InputError(f"{folder.path} has no experiment {only}", f"It has: {known}.")
        exported = [read_results(store, name) for name in ([only] if only else names)]
    for results in exported:
        table = vote_table(results).to_csv(index=False, lineterminator="\n")
        _write(out, f"{results.experiment.experiment}_votes.csv", table)
        for name, text in avhd_files(results):
            _write(out, name, text)
    return exported


def summary(results: Results) -> str:
    votes = results.votes
    text = (
        f"{results.experiment.experiment}: {len(votes)} votes, "
        f"{sum(bool(vote.flags) for vote in votes)} flagged; "
        f"{len(results.valid_subjects)} of {len(results.roster.subjects)} subjects in the table"
    )
    return f"{text} (SIMULATED)" if any(vote.simulated for vote in votes) else text


def _write(folder: Path, name: str, text: str) -> None:
    """Whole or not at all, so that a full disk does not spoil an earlier export."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / ".draft"
        draft.write_text(text, encoding="utf-8")
        draft.replace(folder / name)
    except OSError as error:
        raise StorageError(
            f"Cannot write {folder / name}: {error.strerror}",
            "Give --out a folder that you may write to, with free space.",
        ) from error
