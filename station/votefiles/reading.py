"""From a path to votes: the kind of file, its encoding and its sheet."""

import re
from dataclasses import replace
from pathlib import Path

from station.analysis.votes import SIMULATED, Votes
from station.errors import InputError
from station.fileio import code_pages
from station.fileio.grid import Grid, number, read_grids
from station.fileio.text import NotUnicodeError, is_sqlite, read_text
from station.text import counted
from station.votefiles import avrateng, data_package, subjective_player, sujson, sureal
from station.votefiles.cells import NoVotesError, listing
from station.votefiles.choices import Choices
from station.votefiles.layouts import read_grid
from station.votefiles.subjects import with_spellings_joined

_NO_CHOICES = Choices()


def read_votes(path: Path, choices: Choices = _NO_CHOICES) -> Votes:
    """Read any lab's votes, or raise InputError naming the cell that is in doubt."""
    path = Path(path)
    try:
        votes = _read(path, choices)
    except NotUnicodeError as error:
        page = code_pages.likeliest(error.data)
        votes = _read(path, replace(choices, encoding=page))
        word = re.search(r"\w*[^\x00-\x7f]+\w*", error.data.decode(page))
        guess = (
            f"The text is not UTF-8. It was read as {page}, which gives "
            f"“{word[0] if word else ''}”. If that is wrong, give --encoding."
        )
        votes = replace(votes, notes=(*votes.notes, guess))
    _refuse_ignored_options(path, votes, choices)
    if votes.kind == "means":
        tally = f"Total: the mean scores of {counted(len(votes.table), 'stimulus')}."
        return replace(votes, notes=(*votes.notes, tally))
    votes = with_spellings_joined(votes)
    # AVHD's table has no place for the mark, but for the IDs that a station gives its rehearsals.
    if SIMULATED not in votes.notes and all(
        re.fullmatch(r"sim\d+", name) for name in votes.table["subject"].unique()
    ):
        votes = replace(votes, notes=(*votes.notes, SIMULATED))
    return replace(votes, notes=(*votes.notes, _tally(votes, choices)))


def _read(path: Path, choices: Choices) -> Votes:
    if package := data_package.describing(path):
        if choices == _NO_CHOICES:
            return data_package.read_package(package)
        if path.name != data_package.VOTES:
            raise InputError(
                f"{path} is a published data set, which can only be read completely",
                f"Remove the options for reading, or give them with its {data_package.VOTES}.",
            )
    if logs := subjective_player.logs_at(path):
        _refuse_table_options(path, choices)
        return subjective_player.read_logs(logs, choices)
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and contains no logs of SubjectivePlayer",
            "Give a file of votes, or a station's data folder.",
        )
    if path.suffix.lower() in (".json", ".py"):
        text = read_text(path, choices.encoding)
        if sujson.is_sujson(text):
            _refuse_table_options(path, replace(choices, where=()))
            return sujson.read_sujson(path, text, choices)
        _refuse_table_options(path, choices)
        return sureal.read_data_set(path, text, choices)
    return _read_table(path, choices)


def _read_table(path: Path, choices: Choices) -> Votes:
    if is_sqlite(path):
        if choices.sheet is not None:
            raise InputError(f"{path} is a database, and has no sheets", "Leave --sheet out.")
        return read_grid(avrateng.database_grid(path), choices)
    grids = read_grids(path, choices.encoding)
    if grids and grids[0].sheet is None:
        if choices.sheet is not None:
            raise InputError(f"{path} is text, and has no sheets", "Leave --sheet out.")
        return read_grid(grids[0], choices)
    if choices.sheet is None:
        grid, votes = _only_sheet_of_votes(path, grids, choices)
    else:
        grid = _chosen_sheet(path, grids, str(choices.sheet))
        votes = read_grid(grid, choices)
    others = [f"“{each.sheet}”" for each in grids if each is not grid]
    unread = f", and not {listing(others)}" if others else ""
    notes = (f"The sheet “{grid.sheet}” was read{unread}.", *votes.notes)
    return replace(votes, notes=notes, sheet=grid.sheet)


def _refuse_ignored_options(path: Path, votes: Votes, choices: Choices) -> None:
    """Refuse an option that had no effect, because the file says for itself what it holds."""
    of_pairs = votes.kind == "pairs"
    if choices.method and of_pairs and choices.method != "pc":
        cause = f"{path} contains pair comparisons, which --method {choices.method} does not give"
        raise InputError(cause, "Leave it out, or give pc.")
    if choices.layout and of_pairs != (choices.layout == "pairs"):
        cause = f"{path} contains {votes.kind}, and cannot be read with --layout {choices.layout}"
        raise InputError(cause, "Leave it out.")
    for part in choices.parts:
        if part in ("src", "hrc", "lab") and part not in votes.table:
            cause = f"{path}: the column for --column {part}= has empty cells"
            raise InputError(cause, "Fill them in, or name another column.")


def _refuse_table_options(path: Path, choices: Choices) -> None:
    if choices != Choices(
        None, choices.method, choices.missing, choices.scale, encoding=choices.encoding
    ):
        raise InputError(
            f"{path} has a fixed layout",
            "Give no options other than --method, --missing, --scale or --encoding.",
        )


def _chosen_sheet(path: Path, grids: list[Grid], wanted: str) -> Grid:
    named = {str(at): grid for at, grid in enumerate(grids, 1)}
    named |= {str(grid.sheet).strip().casefold(): grid for grid in grids}
    if found := named.get(wanted.strip().casefold()):
        return found
    raise InputError(f"{path} has no sheet “{wanted}”", _choose(grids))


def _choose(grids: list[Grid]) -> str:
    return f"Give --sheet one of: {listing((f'“{grid.sheet}”' for grid in grids), 60)}."


def _only_sheet_of_votes(path: Path, grids: list[Grid], choices: Choices) -> tuple[Grid, Votes]:
    shown = [grid for grid in grids if not grid.hidden and any(map(any, grid.rows))]
    if len(shown) == 1:
        return shown[0], read_grid(shown[0], choices)
    outcomes: list[tuple[Grid, Votes | InputError, int]] = []
    for grid in shown:
        try:
            votes = read_grid(grid, choices)
            outcomes.append((grid, votes, len(votes.table)))
        except NoVotesError:
            continue
        except InputError as error:
            size = sum(number(cell) is not None for row in grid.rows for cell in row)
            outcomes.append((grid, error, size))
    if not outcomes:
        raise InputError(f"No sheet of {path} contains votes of single subjects", _choose(grids))
    # Means are only read where no sheet may hold single votes.
    single = [each for each in outcomes if getattr(each[1], "kind", "") != "means"]
    outcomes = single or outcomes
    # A few numbers on a sheet of notes are no rival to a table of votes.
    largest = max(size for _, _, size in outcomes)
    rivals = [
        (grid, outcome)
        for grid, outcome, size in outcomes
        if size > largest / 4
        or (isinstance(outcome, Votes) and len(set(outcome.table.get("subject", ()))) > 2)
    ] or [outcomes[0][:2]]
    if len(rivals) > 1:
        raise InputError(
            f"Several sheets of {path} may contain votes", _choose([g for g, _ in rivals])
        )
    grid, outcome = rivals[0]
    if isinstance(outcome, InputError):
        raise outcome
    return grid, outcome


def _tally(votes: Votes, choices: Choices) -> str:
    table = votes.table
    values = table["first_won" if votes.kind == "pairs" else "score"]
    noun = {"ratings": "vote", "pairs": "comparison", "traces": "sample"}[votes.kind]
    tally = f"Total: {counted(int(values.count()), noun)} by "
    tally += counted(table["subject"].nunique(), "subject")
    if votes.kind != "pairs":
        tally += f" on {counted(table['stimulus'].nunique(), 'stimulus')}"
    if absent := int(values.isna().sum()):
        marks = ", ".join(["blank", *map(str, choices.missing)])
        tally += f", and {absent} missing ({marks} or a mark such as nan)"
    return tally + "."
