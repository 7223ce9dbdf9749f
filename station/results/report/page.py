"""The report: one HTML file that needs no other, and prints."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING, Literal, TypeVar

import pandas as pd

from calibration.pages import render
from station.analysis.result import Result
from station.analysis.votes import PILOT
from station.results.report import other_plots, tables, wording
from station.results.report.drawing import Plot, marked, paper_style
from station.results.report.model_tables import model_tables
from station.results.report.rating_plots import rating_plots

if TYPE_CHECKING:
    from station.results.report.environment_record import EnvironmentRecord

_Part = TypeVar("_Part", Plot, tables.ReportTable)
_OPPOSED = "Pairs of stimuli that the two tests put in the opposite order."
_PLOTS = {
    "ratings": rating_plots,
    "means": rating_plots,
    "pairs": other_plots.pair_plots,
    "traces": other_plots.trace_plots,
}


@dataclass(frozen=True)
class Section:
    place: Literal["plots", "method", "subjects", "evidence", "appendix"]
    parts: "Sequence[Plot | tables.ReportTable | EnvironmentRecord | Mapping[str, str] | str]"
    """A mapping has facts by their names. Text is a paragraph."""
    title: str = ""

    @property
    def plots(self) -> list[Plot]:
        nested = ([e] if isinstance(e, Plot) else getattr(e, "plots", []) for e in self.parts)
        return [plot for each in nested for plot in each]


@dataclass(frozen=True)
class Background:
    """What the report says beyond the analysis."""

    title: str
    notes: Sequence[str] = ()
    """Where the votes came from, and how they were read."""
    banners: Sequence[str] = ()
    """What no reader may miss, such as that the study is a pilot, or simulated."""
    sections: Sequence[Section] = ()
    setups: Mapping[str, str | None] = field(default_factory=dict)
    """Each subject's, where the votes are from a station's records."""
    inputs: Sequence[str] = ()
    """The files that were read, each with its hash."""
    methods: str = ""
    """A paragraph for a paper."""

    @property
    def marks(self) -> dict[str, str]:
        """The banners in a word or two, by the column that each gives every table."""
        words = {"simulated": "SIMULATED", "pilot": PILOT}
        return {
            column: word
            for column, word in words.items()
            if any(banner.startswith(word) for banner in self.banners)
        }


@dataclass(frozen=True)
class ReportPage:
    """The page, with its plots and main tables by the names of their files."""

    html: str
    plots: dict[str, Plot]
    tables: dict[str, tables.ReportTable]


def analysis_report(result: Result, background: Background) -> ReportPage:
    with paper_style(), marked(background.marks.values()):
        plots = list(_PLOTS[result.summary["kind"]](result))
    method = wording.method_title(result)
    return _page(
        result,
        background,
        plots,
        list(tables.subject_tables(result)),
        [*model_tables(result), *tables.score_tables(result)],
        lead=f"{f'{method}. ' if method else ''}{wording.headline(result)} {result.choices[0]}",
        findings=dict(wording.findings(result)),
        terms=wording.terms(result),
    )


def comparison_report(result: Result, background: Background) -> ReportPage:
    verdict = result.summary.get("verdict")
    opposed = result.tables.get("disagreements", pd.DataFrame())
    with paper_style(), marked(background.marks.values()):
        draw = other_plots.comparison_plots if verdict else other_plots.audiovisual_plots
        plots = list(draw(result))
    return _page(
        result,
        background,
        plots,
        tables.comparison_tables(result),
        [tables.table("Pairs in disagreement", opposed, _OPPOSED)] if len(opposed) else [],
        lead=wording.conclusion(result),
        findings={},
        terms=wording.TERMS,
    )


def _page(
    result: Result,
    background: Background,
    plots: list[Plot],
    first_tables: list[tables.ReportTable],
    last_tables: list[tables.ReportTable],
    **parts: object,
) -> ReportPage:
    further = [e for section in background.sections for e in section.plots]
    figures = _by_file_name([*plots, *further])
    main = _by_file_name(each for each in (*first_tables, *last_tables) if each.title)
    files = {id(each): f"figures/{name}" for name, each in figures.items()}
    files |= {id(each): f"tables/{name}.tex" for name, each in main.items()}
    html = render(
        "station.results",
        "report.html",
        result=result,
        background=background,
        version=version("vq-station"),
        today=datetime.now(UTC).astimezone().date(),
        file_of=lambda part: files.get(id(part)),
        plots=plots,
        first_tables=first_tables,
        last_tables=last_tables,
        **parts,
    )
    return ReportPage(html, figures, main)


def _by_file_name(parts: Iterable[_Part]) -> dict[str, _Part]:
    """Name each by its title, and not by its number, so that a paper's links to it stay right."""
    named: dict[str, _Part] = {}
    for part in parts:
        name = stem = "_".join(re.findall("[a-z0-9]+", part.title.lower()))[:60]
        while name in named:
            name = f"{stem}_{int(name[len(stem) + 1 :] or 1) + 1}"
        named[name] = part
    return named
