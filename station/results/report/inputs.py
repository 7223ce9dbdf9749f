"""From a command's argument to its votes, be it a vote file or stations' data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.text import is_sqlite
from station.results.report.origin import file_and_hash, records_and_hash
from station.votefiles import Choices, read_votes
from station.votefiles.stimulus_tables import DescribedVotes

if TYPE_CHECKING:
    from station.results.study import Study


@dataclass(frozen=True)
class InputRequest:
    """What the user named as an input, with the options for reading it."""

    source: str
    """A path or a database's URL."""
    choices: Choices = field(default_factory=Choices)
    experiment: str | None = None
    labs: Sequence[str] = ()
    pooled: Sequence[str] = ()
    """The IDs of further experiments, to be analysed as one with the first."""

    @property
    def of_stations(self) -> bool:
        path = Path(self.source)
        if path.is_file() and not is_sqlite(path):
            return False
        from station.store.archive.sources import holds_stations  # A vote file needs no SQLAlchemy.

        return "://" in self.source or holds_stations(self.source)

    @property
    def is_workbook(self) -> bool:
        return Path(self.source).suffix.lower().startswith((".xls", ".ods"))

    def another(self, source: str) -> "InputRequest":
        """The request for a further run: an input of its own, or another experiment stored here."""
        if self.of_stations and not Path(source).exists() and "/" not in source:
            return replace(self, experiment=source, pooled=())
        other = InputRequest(source, self.choices)
        return InputRequest(source) if other.of_stations else other


@dataclass(frozen=True)
class Input:
    """An input that has been read. `study` is there if it came from stations' data."""

    name: str
    votes: Votes
    notes: list[str]
    study: "Study | None" = None
    warnings: Sequence[str] = ()
    files: Sequence[str] = ()
    """What was read, each with its hash."""
    source: str = ""
    """The store or archive that `study` is from."""

    def described(
        self,
        tables: Sequence[Path],
        pattern: str | None,
        scores: Sequence[Path],
        models: Sequence[str],
    ) -> "Input":
        """The input with more descriptions of its stimuli, and with models' scores."""
        found = DescribedVotes(self.votes)
        if pattern is not None:
            found.add_pattern(pattern)
        for table in tables:
            found.add_table(table)
        if scores:
            found.add_scores(scores, models)
        return replace(
            self,
            votes=replace(found.votes, models=tuple(models or found.models or self.votes.models)),
            notes=[*self.notes, *found.notes],
            warnings=[*self.warnings, *found.warnings],
            files=[*self.files, *map(file_and_hash, (*tables, *scores))],
        )

    def banners(self, rejected: Collection[str] = ()) -> list[str]:
        """What must mark every output. Without the `rejected`, it may be only a pilot study."""
        return self.study.banners(rejected) if self.study else self.votes.banners


def open_inputs(requests: Sequence[InputRequest]) -> list[Input]:
    """Read the inputs. An option goes to those that can use it, and is refused if none can."""
    files = [each for each in requests if not each.of_stations]
    if not files and any(replace(each.choices, where=()) != Choices() for each in requests):
        raise InputError(
            "The options for reading a vote file do not apply to a station's data",
            "Leave them out, or use them on the table that `station export` writes.",
        )
    if len(files) == len(requests) and any(each.experiment or each.labs for each in requests):
        raise InputError(
            "--experiment and --lab work only with a station's data or an archive",
            "Choose a vote file's rows with --where, as in --where lab=NAME.",
        )
    books = [each for each in files if each.is_workbook]
    inputs = []
    for each in requests:
        if each not in files:
            if any(each.choices.where == other.choices.where for other in files):
                # Beside a vote file, the conditions are on that file's columns.
                each = replace(each, choices=replace(each.choices, where=()))
            inputs.append(_of_study(_study(each), each.source, with_labs=bool(each.labs)))
        else:
            choices = (
                each.choices if each in books or not books else replace(each.choices, sheet=None)
            )
            inputs.append(_of_file(Path(each.source), choices))
        inputs[-1].notes.extend(_not_applied(requests[0], each))
    return inputs


def _not_applied(first: InputRequest, request: InputRequest) -> list[str]:
    """Notes on the options that narrow another input, and leave this one whole."""
    if request.of_stations:
        options = {
            "--where": () if request.choices.where else first.choices.where,
            "--rows": first.choices.rows,
        }
        options |= {"--lab": () if request.labs else first.labs}
    else:
        options = {"--lab": first.labs}
    return [f"{name} does not apply to this input." for name, given in options.items() if given]


def open_labs(request: InputRequest) -> dict[str, Input]:
    """Read each lab as an input of its own, so labs need not be alike. A vote file stays whole."""
    if not request.of_stations or replace(request.choices, where=()) != Choices():
        return by_name(open_inputs([request]))
    study = _study(request)
    if len(study.labs) == 1:
        raise InputError(
            f"There is nothing to compare with: only {study.labs[0].name} has votes of "
            f"{study.experiment}",
            "Give a second input, or another experiment with --experiment-b.",
        )
    return {
        lab.name: _of_study(
            replace(study, labs=[lab], notes=[] if place else study.notes), request.source
        )
        for place, lab in enumerate(study.labs)
    }


def by_name(inputs: Sequence[Input]) -> dict[str, Input]:
    """The inputs by the shortest names that tell them apart."""
    own = [each.study.experiment if each.study else Path(each.name).stem for each in inputs]
    with_labs = [each.study.full_name if each.study else "" for each in inputs]
    lettered = [f"{name} ({letter})" for name, letter in zip(own, "ABC", strict=False)]
    names = next(
        each for each in (own, with_labs, lettered) if len(set(each) - {""}) == len(inputs)
    )
    return dict(zip(names, inputs, strict=True))


def notes_of(inputs: Mapping[str, Input]) -> list[str]:
    whose = _whose({name: each.notes for name, each in inputs.items()})
    return [f"{', '.join(names)}: {note}" for note, names in whose.items()]


def banners_of(banners: Mapping[str, Sequence[str]]) -> list[str]:
    """Merge several inputs' banners. One that not all of them share says whose it is."""
    whose = _whose(banners)
    return [
        text if len(names) == len(banners) else f"{text} ({', '.join(names)})"
        for text, names in whose.items()
    ]


def _whose(texts_by_name: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    whose: dict[str, list[str]] = {}
    for name, texts in texts_by_name.items():
        for text in texts:
            whose.setdefault(text, []).append(name)
    return whose


def _study(request: InputRequest) -> "Study":
    from station.results.study import read_study

    return read_study(
        request.source,
        request.experiment,
        request.labs,
        pooled=request.pooled,
        where=request.choices.where,
    )


def _of_study(study: "Study", source: str, *, with_labs: bool = False) -> Input:
    notes = [
        f"Read from the records of experiment {study.full_name}.",
        "Training does not count. Subjects who did not finish, withdrew or were left out by the "
        "technician do not count. Simulated subjects count only if there is no real subject.",
        *study.notes,
    ]
    name, votes = study.full_name if with_labs else study.experiment, study.votes()
    files = [records_and_hash(source, study.full_name, votes)]
    return Input(name, votes, notes, study, warnings=study.warnings, files=files, source=source)


def _of_file(path: Path, choices: Choices) -> Input:
    votes, name = read_votes(path, choices), path.resolve().name
    notes = [note for note in votes.notes if note not in votes.banners]
    return Input(
        name, votes, [f"Read from {name}.", *notes], files=[file_and_hash(path, votes.sheet)]
    )
