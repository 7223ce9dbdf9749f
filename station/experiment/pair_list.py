"""The user's own list of the pairs to compare."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from station.errors import ErrorCollector, InputError
from station.experiment.design import tested_stimuli
from station.experiment.file import ExperimentFile
from station.experiment.methods.method import by_source
from station.experiment.steps import Stimulus
from station.fileio.paths import written_path
from station.fileio.table import Row, read_table
from station.fileio.toml_file import suggest
from station.text import some

_SIDES = ("first", "second")
_OPTIONAL = ("src", "note")
_ALIASES = {"source": "src"} | dict.fromkeys(
    ("notes", "remark", "remarks", "comment", "comments"), "note"
)
_MOST_OFFERED = 12

_Pair = tuple[Stimulus, Stimulus]


def with_listed_pairs(
    file: ExperimentFile, path: Path, stimuli: Sequence[Stimulus]
) -> ExperimentFile:
    """The settings of the file at `path`, with its list of pairs read and given as pairs of files.

    In that form the list is stored with the experiment.
    """
    tested = tested_stimuli(stimuli)
    if isinstance(file.pairs, list):
        rows = [
            Row(f"{path}, pair {number}", dict(zip(_SIDES, pair, strict=True)), surplus=False)
            for number, pair in enumerate(file.pairs, 1)
        ]
    elif file.pairing == "listed":
        path = written_path(path.parent, file.pairs)
        names = {name for each in tested for name in (each.file, each.hrc)}
        rows = read_table(path, _SIDES, _ALIASES, lambda row: row.cells["first"] in names)
    else:
        return file
    return file.model_copy(update={"pairs": _files_of(rows, tested, path)})


def _files_of(rows: Sequence[Row], tested: Sequence[Stimulus], path: Path) -> list[list[str]]:
    if not rows:
        raise InputError(f"{path} lists no pair", "Add a line for each pair to compare.")
    if unknown := [name for name in rows[0].cells if name not in (*_SIDES, *_OPTIONAL)]:
        cause = f"{path}: a list of pairs has no column `{unknown[0]}`"
        raise InputError(
            cause, "Keep only the columns first, second and, if you need them, src and note."
        )
    errors, scenes = ErrorCollector(), by_source(tested)
    listed: dict[tuple[str, ...], str] = {}
    for row in rows:
        with errors.collecting():
            for pair in _pairs_in(row, scenes):
                files = tuple(sorted(each.file for each in pair))
                if files in listed:
                    raise InputError(
                        f"{row.where}: {' and '.join(files)} are a pair already ({listed[files]})",
                        "List each pair once. The station balances its order, and with "
                        "`replications = 2` each subject sees both orders.",
                    )
                listed[files] = row.where
    errors.raise_any()
    if unused := sorted({each.file for each in tested}.difference(*listed)):
        remedy = "Add a pair for each, or take them out of the list of stimuli."
        raise InputError(f"{path}: no pair has {some(unused)}", remedy)
    return [list(files) for files in sorted(listed)]


def _pairs_in(row: Row, scenes: dict[str, list[Stimulus]]) -> Iterator[_Pair]:
    """A row names two files, or two HRCs. Those are a pair in each source that has both."""
    names = [row.cells[side] for side in _SIDES]
    if row.surplus or not all(names):
        raise InputError(f"{row.where}: that is not one pair", "Name two files, or two HRCs.")
    if src := row.cells.get("src"):
        if src not in scenes:
            raise InputError(f"{row.where}: no test clip has the source {src}", _offer(src, scenes))
        scenes = {src: scenes[src]}
    clips = [each for versions in scenes.values() for each in versions]
    firsts, seconds = (_named(name, clips, row) for name in names)
    if not firsts.keys() & seconds.keys():
        cause = f"{row.where}: {' and '.join(names)} are not clips of one source"
        raise InputError(cause, "A pair is two versions of the same source.")
    for src in filter(seconds.__contains__, firsts):
        if firsts[src] == seconds[src]:
            cause = f"{row.where}: {firsts[src].file} would be compared with itself"
            raise InputError(cause, "Name two different clips.")
        yield firsts[src], seconds[src]


def _named(name: str, clips: Sequence[Stimulus], row: Row) -> dict[str, Stimulus]:
    """The clip that has this file name, or else those that have this HRC, by source."""
    found = [e for e in clips if e.file == name] or [e for e in clips if e.hrc == name]
    if not found:
        known = dict.fromkeys([*(each.hrc for each in clips), *(each.file for each in clips)])
        of_source = f" of source {src}" if (src := row.cells.get("src")) else ""
        cause = f"{row.where}: no test clip{of_source} has the file or HRC {name}"
        raise InputError(cause, _offer(name, known))
    return {each.src: each for each in found}


def _offer(name: str, known: Collection[str]) -> str:
    remedy = suggest(name, list(known))
    brief = remedy.endswith("?") or len(known) <= _MOST_OFFERED
    return remedy if brief else "Write it as the list of stimuli does."
