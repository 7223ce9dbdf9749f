"""Running an analysis or a comparison, and gathering what its report says around the result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from station import analysis
from station.analysis import Options, Result
from station.results.report.drawing import marked
from station.results.report.inputs import Input, banners_of, notes_of
from station.results.report.methods_paragraph import methods_paragraph
from station.results.report.page import Background, Section
from station.results.report.tables import table

_MADE = ("hrc_recipe", "encoder", "source_sha256")


def analysis_of(
    given: Input, options: Options, runs: Mapping[str, Input], sources: Sequence[Path] = ()
) -> tuple[Result, Background]:
    """Analyse an input. `sources` are clips, or folders of them, for the SI/TI plane."""
    result = analysis.analyze(given.votes, options, {k: each.votes for k, each in runs.items()})
    result.warnings += _warnings([given, *runs.values()])
    banners = {given.name: given.banners(result.summary.get("rejected", ()))}
    banners |= {f"run {name}": each.banners() for name, each in runs.items()}
    background = Background(
        f"Results of {given.name}",
        [*given.notes, *notes_of(runs)],
        banners_of(banners),
        setups=given.study.subject_setups() if given.study else {},
        inputs=[file for each in (given, *runs.values()) for file in each.files],
        methods=methods_paragraph(result, given.study, given.source),
    )
    with marked(background.marks.values()):
        sections = list(_sections(given, sources, result))
    return result, replace(background, sections=sections)


def _sections(given: Input, sources: Sequence[Path], result: Result) -> Iterator[Section]:
    if given.study:
        from station.results.report.study_sections import study_sections

        yield from study_sections(given.study, result)
    yield from _provenance(given, result)
    if sources:
        from station.results.report.siti_section import siti_section

        raw = given.study.labs[0].results.file.raw_video if given.study else None
        yield siti_section(sources, raw, result)


def _provenance(given: Input, result: Result) -> list[Section]:
    """How the clips were made, where `station make` has recorded it."""
    clips = result.tables.get("stimuli", pd.DataFrame({"stimulus": []})).set_index("stimulus")
    if given.study and clips.empty:  # Pair comparisons name no clips.
        stimuli = given.study.labs[0].results.experiment.stimuli
        clips = pd.DataFrame(each.model_dump() for each in stimuli).set_index("file")
    clips = clips.filter(["src", "hrc"]).join(given.votes.descriptions.filter(_MADE), how="inner")
    headings = {"hrc_recipe": "Recipe", "source_sha256": "SHA-256 of the source"}
    parts = [
        table("", clips.filter([key, *columns]).drop_duplicates(), headings=headings)
        for key, columns in (("hrc", _MADE[:2]), ("src", _MADE[2:]))
        if len(clips) and columns[0] in clips
    ]
    return [Section("appendix", parts, "How the stimuli were made")] if parts else []


def comparison_of(
    inputs: Mapping[str, Input], options: Options, *, audiovisual: bool = False
) -> tuple[Result, Background]:
    tests = {name: each.votes for name, each in inputs.items()}
    if audiovisual:
        audio, video, both = tests.values()
        result = analysis.fit_audiovisual(audio, video, both, options)
    else:
        result = analysis.compare(tests, options)
    result.warnings += _warnings(inputs.values())
    sides = zip(inputs.items(), result.summary["rejected"].values(), strict=False)
    banners = {name: each.banners(rejected) for (name, each), rejected in sides}
    title = f"Comparison of {' and '.join(inputs)}"
    files = list(dict.fromkeys(file for each in inputs.values() for file in each.files))
    return result, Background(title, notes_of(inputs), banners_of(banners), inputs=files)


def _warnings(inputs: Iterable[Input]) -> list[str]:
    return list(dict.fromkeys(text for e in inputs for text in e.warnings))
