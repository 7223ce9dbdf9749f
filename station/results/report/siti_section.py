"""The sources' SI/TI plane, for the report."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from station.analysis.result import Result
from station.errors import InputError
from station.experiment.settings import RawVideo
from station.experiment.stimulus_list import VIDEO
from station.fileio.names import is_raw_video
from station.results.report.drawing import WIDTH, paper_style, plot
from station.results.report.page import Section
from station.siti import RawFormat, measure_siti
from station.siti.plane import draw_plane
from station.siti.sources import comparison_warnings


def siti_section(given: Sequence[Path], raw: RawVideo | None, result: Result) -> Section:
    """The report's section on the sources' SI and TI. It adds the table `siti` to the result."""
    files = list(dict.fromkeys(file for path in given for file in _clips_at(path)))
    stems = [file.stem for file in files]
    names = stems if len(set(stems)) == len(stems) else list(map(str, files))
    sources = {
        name: measure_siti(file, raw=_format_of(file, raw))
        for name, file in zip(names, files, strict=True)
    }
    result.tables["siti"] = pd.DataFrame(
        {"source": name}
        | {
            f"{measure}_{figure}": getattr(aggregates, figure, None)
            for measure, aggregates in (("si", each.si_aggregates), ("ti", each.ti_aggregates))
            for figure in ("mean", "p2_5", "p97_5")
        }
        for name, each in sources.items()
    )
    caption = [
        "Calculated over all frames, as in P.910 (2022) clause 6.3 and its reference software.",
        *comparison_warnings(sources),
        *(
            f"{name} has one frame, so it has no TI."
            for name, each in sources.items()
            if not each.ti
        ),
    ]
    title = "Spatial and temporal information of the sources"
    with paper_style():
        figure = Figure(figsize=(WIDTH, 2.8))
        figure.subplots_adjust(left=0.13, right=0.97, bottom=0.16, top=0.92)
        draw_plane(figure.add_subplot(), sources, ())
        return Section("plots", [plot(title, " ".join(caption), figure, result.tables["siti"])])


def _clips_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    clips = [each for each in path.glob("[!.]*") if each.suffix.lower() in VIDEO]
    if not clips:
        raise InputError(f"{path} has no video files", "Use --siti with the folder of the sources.")
    return sorted(clips)


def _format_of(file: Path, raw: RawVideo | None) -> RawFormat | None:
    if not is_raw_video(file):
        return None
    if raw is None:
        raise InputError(
            f"{file} is raw video, and no experiment file gives its format",
            "Put it into a container such as Y4M, or draw the plane with `station siti --plot`.",
        )
    return RawFormat(**raw.model_dump())
