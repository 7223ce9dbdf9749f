"""One experiment as the analysis takes it: chosen from a store or an archive, and pooled."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

import pandas as pd

from station.analysis.votes import SIMULATED, Votes, in_design_order
from station.errors import InputError
from station.experiment.steps import Stimulus
from station.results.amendments import partly_seen
from station.results.analysis_table import analysis_table, kind_of
from station.results.environment import Environment, read_environment
from station.results.model import Results, pilot_label, read_results
from station.results.narrowing import unwanted
from station.session.amending import ORDER_KEYS, fixed_settings
from station.session.changes import other_clips, other_settings
from station.session.panel import SubjectPanel, fewest_raters
from station.session.run import Run
from station.session.setups import SETUPS, Setup
from station.store.archive.sources import open_stations
from station.store.reader import StationReader
from station.store.records import Subject
from station.text import some
from station.votefiles import labels

_EACH_LABS_OWN = ("id", "seed", "language", "comparisons", "visit_minutes")


@dataclass(frozen=True)
class LabResults:
    """The test at one station, on one set-up."""

    name: str
    """The station's name, with the set-up if it used several, such as north:tv."""
    environment: Environment
    station: str
    """What its subjects' IDs are unique in: the station and, where several are pooled, the ID."""
    pooled_from: str | None = None
    """The station and set-up, where experiments are pooled and so `name` has the ID."""

    @property
    def where(self) -> str:
        """Words to append that name it, such as "at north" or, among experiments, "for XYZ"."""
        return f"{'for' if self.pooled_from else 'at'} {self.name}"

    @property
    def opening(self) -> str:
        """The same words, to begin a sentence."""
        return self.where[0].upper() + self.where[1:]

    @property
    def results(self) -> Results:
        return self.environment.results

    @property
    def candidates(self) -> list[str]:
        """The subjects whose votes count, unless screening takes them out."""
        panel = self.results.panel
        finished = {*panel.valid, *panel.screened_out} - self._left_out
        return [name for name in self.results.roster.subjects if name in finished]

    @cached_property
    def _left_out(self) -> set[str]:
        if not (results := self.results).left_out:
            return set()
        return {vote.subject for vote in results.all_votes} - {v.subject for v in results.votes}

    @cached_property
    def clips_left_out(self) -> set[str]:
        """The hashes of the clips on which every vote is left out."""
        if not (results := self.results).left_out:
            return set()
        voted = {each.sha256 for vote in results.all_votes for each in vote.trial.judged}
        return voted - {each.sha256 for each in _counting(results)}

    def standing(self, subject: str) -> str:
        return (
            "left out by --where" if subject in self._left_out else self.results.standing(subject)
        )

    @property
    def runs(self) -> list[Run]:
        runs = (run for name in self.candidates for run in self.results.roster.runs_of(name))
        return [run for run in runs if run.started.setup == self.results.setup]

    @property
    def simulated(self) -> bool:
        candidates = set(self.candidates)
        votes = (vote for vote in self.results.votes if vote.subject in candidates)
        return self.environment.simulated or any(vote.simulated for vote in votes)


@dataclass(frozen=True)
class Study:
    """One experiment at one or more labs."""

    labs: list[LabResults]
    notes: list[str]
    """Sentences on the stations that were left out."""

    @property
    def experiment(self) -> str:
        """Its ID, or those of all that are pooled."""
        return " + ".join(dict.fromkeys(lab.results.file.id for lab in self.labs))

    @property
    def full_name(self) -> str:
        """Its experiments and where they ran, such as "XYZ + XYZ2 at north"."""
        places: dict[str, list[str]] = {}
        for lab in self.labs:
            places.setdefault(lab.results.file.id, []).append(lab.pooled_from or lab.name)
        ids: dict[str, list[str]] = {}
        for experiment, own in places.items():
            ids.setdefault(", ".join(own), []).append(experiment)
        return " + ".join(f"{' + '.join(own)} at {place}" for place, own in ids.items())

    @property
    def setups(self) -> list[Setup | None]:
        return list(dict.fromkeys(lab.results.setup for lab in self.labs))

    @property
    def warnings(self) -> list[str]:
        warnings = [*self._setup_warnings(), *self._pooling_warnings()]
        for lab in self.labs:
            if text := partly_seen(lab.results, lab.candidates):
                warnings.append(f"{lab.name}: {text}" if len(self.labs) > 1 else text)
        return warnings

    def _pooling_warnings(self) -> Iterator[str]:
        first, *others = (lab.results.roster.experiment for lab in self.labs)
        if keys := [key for each in others for key in other_settings(first, each, _EACH_LABS_OWN)]:
            yield f"The pooled tests differ in {some((f'`{key}`' for key in keys), 20)}."
        if len({lab.results.file.id for lab in self.labs}) > 1:
            rated = [{each.file for each in _counting(lab.results)} for lab in self.labs]
            if partly := sorted(set().union(*rated) - rated[0].intersection(*rated)):
                yield f"Only some of the pooled experiments have these stimuli: {some(partly, 20)}."

    def _setup_warnings(self) -> list[str]:
        if len(self.setups) == 1:
            return []
        labs = ", ".join(
            f"{lab.name} is {SETUPS[setup].where}"
            for lab in self.labs
            if (setup := lab.results.setup)
        )
        return [
            f"These results pool subjects at phones with subjects at a TV: {labs}. "
            "Choose one with --lab, or compare them with `station compare`."
        ]

    @cached_property
    def _several_stations(self) -> bool:
        return len({lab.station for lab in self.labs}) > 1

    def called(self, lab: LabResults, subject: str) -> str:
        """A subject's name in the pooled results."""
        return f"{lab.station} {subject}" if self._several_stations else subject

    def subject_setups(self) -> dict[str, Setup | None]:
        return {self.called(lab, n): lab.results.setup for lab in self.labs for n in lab.candidates}

    def kept(self, lab: LabResults, rejected: Collection[str]) -> list[str]:
        return [name for name in lab.candidates if self.called(lab, name) not in rejected]

    def panels(self, rejected: Collection[str]) -> dict[Setup | None, SubjectPanel]:
        """Each set-up's panel over all labs, less those rejected by the analysis or a station."""
        return {
            setup: self._panel([lab for lab in self.labs if lab.results.setup == setup], rejected)
            for setup in self.setups
        }

    def _panel(self, labs: Sequence[LabResults], rejected: Collection[str]) -> SubjectPanel:
        valid = [
            (lab, [n for n in self.kept(lab, rejected) if n not in lab.results.panel.rejected])
            for lab in labs
        ]
        return replace(
            labs[0].results.panel,
            valid=[self.called(lab, name) for lab, names in valid for name in names],
            required=max(lab.results.panel.required for lab in labs),
            raters=fewest_raters(
                [(lab.results.roster, names) for lab, names in valid],
                {each for lab in labs for each in lab.clips_left_out},
            ),
        )

    def banners(self, rejected: Collection[str]) -> list[str]:
        banners = [SIMULATED] if any(lab.simulated for lab in self.labs) else []
        if pilot := pilot_label(self.panels(rejected)):
            banners.append(pilot)
        return banners

    def votes(self) -> Votes:
        """The votes of all labs, pooled for the analysis."""
        self._refuse_unlike()
        results = self.labs[0].results
        kind, (low, high) = kind_of(results.method), results.method.score_range
        return Votes(
            kind,
            in_design_order(pd.concat(map(self._table, self.labs), ignore_index=True)),
            results.file.method,
            scale=None if kind == "pairs" else (float(low), float(high)),
            descriptions=_descriptions(self.labs),
            notes=tuple(self.notes),
            weights=results.file.weights,
            from_station=True,
        )

    def _table(self, lab: LabResults) -> pd.DataFrame:
        table = analysis_table(lab.results, lab.candidates)
        if not self._several_stations:
            return table
        subjects = [self.called(lab, name) for name in table["subject"]]
        return table.assign(lab=lab.station, subject=subjects)

    def _refuse_unlike(self) -> None:
        for first, lab in combinations(self.labs, 2):
            both = first.results.roster.experiment, lab.results.roster.experiment
            remedy = "Choose among them with --lab, or compare them with `station compare`."
            if both[0].id == both[1].id:
                unlike = [f"`{key}`" for key in other_settings(*both, _EACH_LABS_OWN)]
                unlike += other_clips(*both)
            elif unlike := [f"`{key}`" for key in fixed_settings(*both) if key not in ORDER_KEYS]:
                remedy = "They are different tests. Compare them with `station compare`."
            else:
                unlike = _namesakes(first.results, lab.results)
                remedy = (
                    "Each name is used for two different clips. Leave both out with --where "
                    "file!=NAME, or one with --where sha256!=HASH. If only a source or an HRC has "
                    "another name, correct that with `station amend`."
                )
            if unlike:
                raise InputError(
                    f"Experiment {self.experiment} cannot be pooled, because {first.name} and "
                    f"{lab.name} differ in {some(unlike)}",
                    remedy,
                )


def _counting(results: Results) -> set[Stimulus]:
    """The stimuli that have a vote which is neither dropped nor left out."""
    if results.method.compares:
        return {each for vote in results.votes for each in vote.trial.judged}
    return {each.stimulus for each in results.ratings()}


def _namesakes(first: Results, second: Results) -> list[str]:
    """The files that two experiments both have, but with other bytes, source or HRC."""
    theirs = {each.file: each for each in _counting(second)}
    return sorted(each.file for each in _counting(first) if theirs.get(each.file, each) != each)


def read_study(
    source: str,
    experiment: str | None,
    labs: Sequence[str] = (),
    *,
    pooled: Sequence[str] = (),
    where: Sequence[str] = (),
) -> Study:
    """Read an experiment from a station's data or an archive.

    With no `experiment` there must be only one, and no `labs` means all that ran it. `pooled` has
    the IDs of further experiments, and `where` conditions on the exported table's columns.
    """
    with open_stations(source) as readers:
        chosen = dict(_choose(readers, each, labs) for each in (experiment, *pooled))
        found = [lab for n, held in chosen.items() for each in held for lab in _labs(each, n, labs)]
    name = " + ".join(chosen)
    study = _of_those_that_count(found, name, labs)
    if len(chosen) > 1:
        study = replace(study, labs=_named_by_experiment(study.labs))
    return _narrowed(study, where) if where else study


def _named_by_experiment(labs: Sequence[LabResults]) -> list[LabResults]:
    """Each experiment numbers its subjects from 1, so each counts as a lab of its own."""
    several = len({lab.station for lab in labs}) > 1
    named = []
    for lab in labs:
        own = lab.results.file.id
        station = f"{own} at {lab.station}" if several else own
        setup = lab.name.removeprefix(lab.station)
        named.append(replace(lab, name=station + setup, station=station, pooled_from=lab.name))
    return named


def _narrowed(study: Study, where: Sequence[str]) -> Study:
    parts = [(lab.results, partial(study.called, lab)) for lab in study.labs]
    left_out, notes = unwanted(parts, where)
    labs = [
        replace(lab, environment=replace(lab.environment, results=replace(lab.results, left_out=e)))
        for lab, e in zip(study.labs, left_out, strict=True)
    ]
    if not (labs := [lab for lab in labs if not _why_left_out(lab, False)]):
        raise InputError(
            f"No valid vote matches {' and '.join(where)}", "Use fewer --where conditions."
        )
    return Study(labs, [*study.notes, *notes])


def _of_those_that_count(found: Sequence[LabResults], name: str, labs: Sequence[str]) -> Study:
    real = any(not lab.results.roster.rehearsal for lab in found)
    several = len({lab.results.file.id for lab in found}) > 1
    whys = [(lab, _why_left_out(lab, real)) for lab in found]
    counting, idle = [lab for lab, why in whys if not why], [lab for lab, why in whys if why]
    left_out = {
        f"{lab.results.file.id} at {lab.name}" if several else lab.name: why
        for lab, why in whys
        if why
    }
    stations = {lab.station for lab in counting}
    if not counting or any(e.name in labs or (labs and e.station not in stations) for e in idle):
        reasons = "; ".join(f"{lab} {why}" for lab, why in left_out.items())
        raise InputError(
            f"Experiment {name} has no valid votes: {reasons}",
            "Only subjects who have finished are analysed. `station export` writes all votes.",
        )
    return Study(
        counting, [f"{lab} is left out, because it {why}." for lab, why in left_out.items()]
    )


def _labs(reader: StationReader, experiment: str, wanted: Sequence[str]) -> list[LabResults]:
    """A station's results, as one lab for each of its set-ups that is wanted."""
    whole, station = read_environment(reader, read_results(reader, experiment)), reader.name
    if not whole.by_setup:
        return [LabResults(station, whole, station)]
    labs = (
        LabResults(f"{station}:{setup}", each, station) for setup, each in whole.by_setup.items()
    )
    return [lab for lab in labs if not wanted or station in wanted or lab.name in wanted]


def _is_named(reader: StationReader, experiment: str, lab: str) -> bool:
    """Whether `lab` means this station: by its name, or by that and a set-up that it has used."""
    station, _, setup = lab.rpartition(":")
    if station != reader.name:
        return lab == reader.name
    return setup in read_results(reader, experiment).panels


def _descriptions(labs: Sequence[LabResults]) -> pd.DataFrame:
    """The further columns of the user's list of stimuli, which are stored as they were typed."""
    rows = {k: row for lab in reversed(labs) for k, row in lab.results.experiment.details.items()}
    details = pd.DataFrame(rows).T.fillna("")
    columns = {str(name): details[name].to_numpy(object) for name in details}
    return labels.descriptions(details.index.to_numpy(object), columns)


def _why_left_out(lab: LabResults, real_subjects: bool) -> str | None:
    results, candidates = lab.results, set(lab.candidates)
    if not candidates:
        return f"has no valid subject who has finished ({len(results.roster.subjects)} enrolled)"
    if real_subjects and results.roster.rehearsal:
        return "has only simulated subjects"
    voted = any(vote.scores and vote.subject in candidates for vote in results.votes)
    return None if voted else "has only missing votes"


def _choose(
    readers: list[StationReader], experiment: str | None, labs: Sequence[str]
) -> tuple[str, list[StationReader]]:
    held: dict[str, list[StationReader]] = {}
    for reader in readers:
        for name in reader.experiments():
            if reader.read(name, Subject):
                held.setdefault(name, []).append(reader)
    if not held:
        raise InputError(
            "No experiment here has a subject yet", "First run a test or `station sync`."
        )
    there = "; ".join(f"{name} at {', '.join(r.name for r in held[name])}" for name in sorted(held))
    if experiment is not None and experiment not in held:
        raise InputError(
            f"There is no experiment {experiment} with subjects", f"Choose from: {there}."
        )
    names = [experiment] if experiment else list(held)
    for lab in labs:
        names = [name for name in names if any(_is_named(e, name, lab) for e in held[name])]
        if not names:
            cause = f"No lab {lab} has run {experiment or 'such an experiment'}"
            raise InputError(cause, f"Choose from: {there}.")
    if len(names) > 1:
        raise InputError("There are several experiments", f"Choose one with --experiment: {there}.")
    name = names[0]
    return name, [e for e in held[name] if not labs or any(_is_named(e, name, n) for n in labs)]
