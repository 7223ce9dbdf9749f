"""The sentences of the methods paragraph that need a station's own records."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from station.results.levels import merged
from station.results.pairs import pairs_in_words
from station.results.stills import how_shown
from station.results.study import LabResults, Study
from station.rules.standards import NAMES
from station.store.archive.sources import open_stations
from station.store.personal import PersonalDetails
from station.text import some, span

_FEWEST_TO_SUMMARISE = 3
_GENDERS = {
    **dict.fromkeys(("f", "female", "w", "woman"), "female"),
    **dict.fromkeys(("m", "male", "man"), "male"),
}


def from_the_record(
    study: Study, source: str, rejected: Sequence[str], public: bool
) -> Iterator[str]:
    yield from _demographics(_details(study, source, rejected))
    yield f"The test was designed according to {NAMES[study.labs[0].results.file.standard]}."
    if study.labs[0].results.roster.experiment.stills:
        yield f"The stimuli were still pictures. {how_shown(study.labs[0].results)}."
    departures: dict[str, list[str]] = {}
    for place, lab in enumerate(study.labs, 1):
        pairs = pairs_in_words(lab.results, study.kept(lab, rejected))
        own = " ".join([*filter(None, [pairs]), *_viewing(lab, public)])
        where = f"Lab {place}" if public else lab.where
        if own:
            yield _at([where], own) if len(study.labs) > 1 else own
        if told := " ".join(_departures(lab, public)):
            departures.setdefault(told, []).append(where)
    # A station's set-ups have the same amendments and waivers, which are told once.
    for told, places in departures.items():
        yield _at(places, told) if len(study.labs) > 1 else told


def _at(places: Sequence[str], sentences: str) -> str:
    where = " and ".join(places)
    return f"{where[0].upper()}{where[1:]}: {sentences}"


def _details(study: Study, source: str, rejected: Sequence[str]) -> list[PersonalDetails]:
    """The details of the subjects who count. An archive has none."""
    people = []
    with open_stations(source) as readers:
        by_station = {each.station_id: each for each in readers}
        for lab in study.labs:
            stored = by_station[lab.results.station].personal_details(lab.results.file.id)
            people += [stored.get(name, PersonalDetails()) for name in study.kept(lab, rejected)]
    return people


def _demographics(people: list[PersonalDetails]) -> Iterator[str]:
    def among(known: int) -> str:
        return "" if known == len(people) else f" (recorded for {known} of {len(people)})"

    if len(ages := [each.age for each in people if each.age]) >= _FEWEST_TO_SUMMARISE:
        yield (
            f"Their mean age was {statistics.mean(ages):.1f} years, with an SD of "
            f"{statistics.stdev(ages):.1f}{among(len(ages))}."
        )
    typed = [each.gender.strip().casefold() for each in people if each.gender]
    if len(typed) >= _FEWEST_TO_SUMMARISE:
        genders = Counter(_GENDERS.get(each, "another answer") for each in typed).most_common()
        told = ", ".join(f"{name} for {count}" for name, count in genders)
        yield f"Their gender was {told}{among(len(typed))}."


def _viewing(lab: LabResults, public: bool) -> Iterator[str]:
    environment = lab.environment
    items = {name: item.value for name, item in environment.items.items() if item.value}
    panels = [each.panel for each in environment.screens if each.panel]
    facts = list(dict.fromkeys(f"{each.width}×{each.height} pixels" for each in panels))
    facts += filter(
        None, [items.get("diagonal_inches"), None if public else items.get("display_type")]
    )
    if facts and "display_type" in environment.items:
        kind = "a phone" if panels and all(each.handheld for each in panels) else "a display"
        shown = "pictures" if lab.results.roster.experiment.stills else "clips"
        yield f"The {shown} were shown on {kind} ({'; '.join(facts)})."
    if "distance_cm" in items:
        yield f"The viewing distance was {items['distance_cm'].removesuffix(', H unknown')}."
    if lux := merged([each.readings for each in environment.sessions]).known("lux"):
        yield (
            f"The ambient light had a median of {statistics.median(lux):.1f} lx (range "
            f"{span(lux, '.1f')} lx)."
        )
    elif "lighting" in items and not public:
        yield f"The light was described as “{items['lighting']}”."


def _departures(lab: LabResults, public: bool) -> Iterator[str]:
    for each in lab.results.experiment.amendments:
        changes = some(f"{e.name} ({e.kind})" if public else e.what for e in each.changes)
        yield f"The test was amended after it had begun{_because(each.reason, public)}: {changes}."
    for rule, reason in lab.results.file.waivers.items():
        yield f"The rule {rule} was waived{_because(reason, public)}."


def _because(reason: str, public: bool) -> str:
    return "" if public else f" (“{reason}”)"
