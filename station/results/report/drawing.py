"""What the report's plots share."""

import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import accumulate, count
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import font_manager, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from station.results.plotting import as_image, plot_style
from station.results.report.cut_intervals import mark_cut_intervals

WIDTH, TALLEST = 3.5, 8.6
"""In inches: one column of a paper with two."""
INK, FAINT, ALERT = "#1f4e79", "#9db7cf", "#e07b00"
"""They differ in lightness, so they can be told apart in grey."""
MOST_LABELS = 48
MOST_PANELS = 24
_MOST_SHAPES = 5000
_COLOURS = ("#000000", "#e69f00", "#0072b2", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
"""From Okabe and Ito's palette for the colour-blind."""
_MARKERS, _DASHES = "os^DvPX*", ("-", "--", ":", "-.")
_OTHER_SCRIPTS = re.compile(
    r"NotoSans(CJK|Thai|Devanagari)-Regular|DroidSansFallback|wqy-|ipagp?\."
)
_FONT = "DejaVu Sans"
_LEAST_PIXELS = 12
"""The smallest text that a plot may have on a screen."""
_UNNAMED = "unnamed"
"""The label of a panel that has no room for the names of its rows or columns."""
_MARK = ContextVar("mark", default="")


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    image: str
    """An SVG, as a data URL."""
    readable_width: int
    """The least width in CSS pixels at which all of its text can be read."""
    draw_pdf: Callable[[], bytes] = field(compare=False)
    """It takes longer than the SVG, and a page alone does not need it."""
    numbers: pd.DataFrame = field(compare=False)
    """What it shows."""
    lacks_letters: bool = False
    """Whether no installed font has some of its letters, so that the PDF shows boxes."""


@cache
def _letters(family: str) -> set[int]:
    return {ord("\n"), *font_manager.get_font(font_manager.findfont(family)).get_charmap()}


@cache
def _other_fonts() -> list[str]:
    """The installed fonts for other scripts, also those that matplotlib's cache does not know."""
    known = len(font_manager.fontManager.ttflist)
    for file in filter(_OTHER_SCRIPTS.search, sorted(font_manager.findSystemFonts())):
        with suppress(OSError, RuntimeError):
            font_manager.fontManager.addfont(file)
    return list(dict.fromkeys(font.name for font in font_manager.fontManager.ttflist[known:]))


def _choose_fonts(figure: Figure) -> bool:
    """Give each text the fonts that it needs. Returns whether every letter has one."""
    complete = True
    for text in figure.findobj(Text):
        if lacking := {*map(ord, text.get_text())} - _letters(_FONT):
            families = [_FONT]
            for family in _other_fonts():
                if lacking and lacking & _letters(family):
                    families.append(family)
                    lacking -= _letters(family)
            text.set_fontfamily([*families, "sans-serif"])
            complete &= not lacking
    return complete


@contextmanager
def marked(marks: Iterable[str]) -> Iterator[None]:
    """Put these words, such as SIMULATED, on each plot that is made meanwhile."""
    before = _MARK.set(" · ".join(marks))
    try:
        yield
    finally:
        _MARK.reset(before)


@contextmanager
def paper_style() -> Iterator[None]:
    """The style of plots at a column's width."""
    style: dict[Any, Any] = {
        "font.size": 7,
        "axes.linewidth": 0.6,
        "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
        "savefig.dpi": 300,
    }
    for axis in ("xtick", "ytick"):
        style |= {f"{axis}.labelsize": 6, f"{axis}.major.size": 2, f"{axis}.major.pad": 2}
    with plot_style(), rc_context(style):
        yield


def plot(title: str, caption: str, figure: Figure, numbers: pd.DataFrame) -> Plot:
    """The finished plot. Its caption also says what the figure had to cut or to leave out."""
    caption += _on_what_is_cut(figure)
    _rasterize_crowds(figure)
    if mark := _MARK.get():
        figure.text(0.005, 0.005, mark, fontsize=6, fontweight="bold", va="bottom")
        if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
            strip = 0.1 / figure.get_figheight()
            layout.set(rect=(0, strip, 1, 1 - strip))
            # The layout keeps a label that all panels share at the figure's edge.
            raised = ScaledTranslation(0, 0.1, figure.dpi_scale_trans)
            for text in figure.texts:
                if text.get_text() == figure.get_supxlabel():
                    text.set_transform(text.get_transform() + raised)
    lacking, image = not _choose_fonts(figure), as_image(figure)
    figure.set_layout_engine("none")  # Laying it out again would take as long as drawing it.
    texts = (each for each in figure.findobj(Text) if each.get_text() and each.get_visible())
    smallest = min(each.get_fontproperties().get_size_in_points() for each in texts)
    width = math.ceil(72 * figure.get_figwidth() * _LEAST_PIXELS / smallest)
    return Plot(title, caption, image, width, partial(_as_pdf, figure), numbers, lacking)


def _as_pdf(figure: Figure) -> bytes:
    with paper_style():
        figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return pdf.getvalue()


def _rasterize_crowds(figure: Figure) -> None:
    """Draw very many marks as pixels. As shapes they take many megabytes, and stall a browser."""
    for axes in figure.axes:
        marks: list[tuple[Artist, int]] = [(e, len(e.get_paths())) for e in axes.collections]
        marks += [(e, np.size(e.get_xdata())) for e in axes.lines if e.get_linestyle() == "None"]
        for artist, number in marks:
            if number > _MOST_SHAPES:
                artist.set_rasterized(True)


def _on_what_is_cut(figure: Figure) -> str:
    """Mark the intervals that are cut. Returns the sentences on them, and on missing names."""
    told = ""
    if sum(map(mark_cut_intervals, figure.axes)):
        told += " An arrowhead marks a range that goes beyond the end of the axis."
    if any(axes.get_label() == _UNNAMED for axes in figure.axes):
        told += " There is no room for the names. They are in the tables of this report and in "
        told += "the figure's CSV file."
    elif any("…" in each.get_text() for each in figure.findobj(Text)):
        told += " Long names are shortened. The figure's CSV file has the full names."
    return told


def leave_unnamed(axes: Axes) -> None:
    """Have the caption say that this panel's names are left out, and where they are."""
    axes.set_label(_UNNAMED)


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def panels(
    titles: list[str], height: float, across: str, up: str, most_columns: int = 3
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each of the first MOST_PANELS titles."""
    titles = titles[:MOST_PANELS]
    columns = min(len(titles), most_columns, 2 if len(titles) <= 8 else 3)
    rows = math.ceil(len(titles) / columns)
    figure = new_figure(min(rows * height if len(titles) > 1 else max(height, 2.2), TALLEST) + 0.3)
    made = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for axes, title in zip(made, labels(titles, 52 // columns), strict=True):
        axes.set_title(title, fontsize=6.5, y=1, pad=3)
        axes.locator_params(nbins=5)
    figure.supxlabel(labels([across], 56)[0], fontsize=7)
    figure.supylabel(up, fontsize=7)
    return figure, made


def label_outer_rows(made: Sequence[Axes]) -> None:
    """Where panels have one vertical scale, number it only on the left."""
    for axes in made:
        if (spec := axes.get_subplotspec()) and not spec.is_first_col():
            axes.tick_params(labelleft=False)


def log_axis(axes: Axes, low: float, high: float) -> None:
    axes.set_xscale("log")
    ticks = sorted({float(f"{each:.1g}") for each in np.geomspace(low, high, 3)})
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xlim(min(low, ticks[0]) / 1.3, max(high, ticks[-1]) * 1.3)
    axes.minorticks_off()


def line_styles() -> Iterator[dict[str, Any]]:
    """Styles that differ in marker and dashes as well as in colour."""
    for place in count():
        yield {
            "color": _COLOURS[place % len(_COLOURS)],
            "marker": _MARKERS[place % len(_MARKERS)],
            "ls": _DASHES[place % len(_DASHES)],
            "lw": 0.9,
            "ms": 2.6,
            "mew": 0.5,
        }


def legend(figure: Figure, handles: Mapping[Any, Artist] | Iterable[tuple[str, Artist]]) -> None:
    named = list(handles.items() if isinstance(handles, Mapping) else handles)
    names = labels((name for name, _ in named), 24)
    columns = max(1, 56 // (max(map(_width, names)) + 6))
    figure.legend(
        [handle for _, handle in named],
        names,
        loc="outside upper center",
        ncols=min(columns, len(names)),
        frameon=False,
        fontsize=6,
        columnspacing=1,
        handletextpad=0.4,
    )


def first_of(total: int, things: str) -> str:
    return (
        f" Only the first {MOST_PANELS} of {total} {things} are shown."
        if total > MOST_PANELS
        else ""
    )


def _width(text: str) -> int:
    """A text's width in Latin letters. A Chinese or Japanese one takes two."""
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)


def _start(text: str, width: int) -> str:
    return text[: sum(total <= width for total in accumulate(map(_width, text)))]


def labels(names: Iterable[object], longest: int = 28, lines: int = 1) -> list[str]:
    """Names fit for a plot, without the characters that SVG forbids.

    One that needs more than `lines` of the width `longest` is shortened in the middle.
    """
    fitted = []
    for name in names:
        text = re.sub(r"[\x00-\x1f]", " ", str(name))
        if _width(text) > (room := longest * lines - lines + 1):
            text = f"{_start(text, room // 2 - 1)}…{_start(text[::-1], room // 2)[::-1]}"
        parts = []
        while text:
            parts.append(_start(text, longest))
            text = text[len(parts[-1]) :]
        fitted.append("\n".join(parts))
    return fitted


def lines_for(names: Sequence[object], longest: int = 28) -> int:
    """How many lines each row's name gets: all that it needs, as far as the page has room."""
    needed = math.ceil(max((_width(str(name)) for name in names), default=1) / (longest - 1))
    return max(1, min(needed, 4, 72 // max(len(names), 1)))


def name_rows(
    axes: Axes, names: Iterable[object], longest: int = 28, size: float = 6, lines: int = 1
) -> None:
    """Labels the rows 0, 1, 2 and so on from the top, unless there are too many to read."""
    texts = labels(names, longest, lines)
    axes.set(yticks=[], ylim=(len(texts) - 0.4, -0.6))
    if len(texts) > MOST_LABELS:
        leave_unnamed(axes)
        return
    # Plain text, since matplotlib takes several times as long over a tick.
    edge = axes.get_yaxis_transform() + ScaledTranslation(-0.05, 0, axes.figure.dpi_scale_trans)
    for row, text in enumerate(texts):
        if text:
            axes.text(0, row, text, transform=edge, ha="right", va="center", fontsize=size)


def name_columns(axes: Axes, names: Iterable[object], size: float = 6) -> None:
    axes.set_xticks([])
    edge = axes.get_xaxis_transform() + ScaledTranslation(0, -0.05, axes.figure.dpi_scale_trans)
    for column, text in enumerate(labels(names, 16)):
        axes.text(
            column, 0, text, transform=edge, rotation=90, ha="center", va="top", fontsize=size
        )


def rows_height(rows: int, lines: int = 1) -> float:
    return 0.6 + (0.03 + 0.1 * lines) * rows if rows <= MOST_LABELS else 2.6


def intervals(axes: Axes, values: "pd.Series[float]", margins: "pd.Series[float]") -> None:
    ranges(axes, values, values - margins, values + margins)


def ranges(
    axes: Axes, values: "pd.Series[float]", low: "pd.Series[float]", high: "pd.Series[float]"
) -> None:
    """Draw a dot and its interval on each row."""
    rows, few = np.arange(len(values)), len(values) <= MOST_LABELS
    axes.hlines(rows, low, high, color=INK if few else FAINT, lw=0.8)
    axes.plot(values, rows, "o", color=INK, markersize=2.5 if few else 1)
    axes.grid(axis="x", color="0.9")
    if few:
        axes.hlines(rows, 0, 1, "0.95", transform=axes.get_yaxis_transform(), lw=0.5, zorder=0)
    axes.set_axisbelow(True)


def padded(low: float, high: float) -> tuple[float, float]:
    margin = 0.04 * (high - low) or 0.5
    return low - margin, high + margin
