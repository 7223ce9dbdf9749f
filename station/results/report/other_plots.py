"""Plots of pair comparisons, of continuous evaluation, and of one test against another."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from station.analysis.result import Result
from station.results.report import drawing
from station.results.report.drawing import FAINT, INK, Plot, labels, name_rows, new_figure, plot
from station.results.report.pair_tables import ranked
from station.results.report.rating_plots import mean_plots
from station.results.report.wording import score_axis

_MOST_CURVES = 10
_MOST_NAMED = 24


def pair_plots(result: Result) -> Iterator[Plot]:
    across = "JOD (higher is preferred)"
    unit = "With 95% confidence intervals. At a distance of 1 JOD, 75% prefer the better one."
    if (pooled := result.tables.get("conditions")) is not None:
        figure = new_figure(drawing.rows_height(len(pooled)))
        _scale(figure.add_subplot(xlabel=across), pooled)
        yield plot("Preference over all sources", unit, figure, pooled)
    sources = dict(list(result.tables["scale"].groupby("src", sort=False)))
    height = 0.5 + 0.12 * min(max(map(len, sources.values())), drawing.MOST_LABELS)
    figure, made = drawing.panels(list(map(str, sources)), height, across, "Condition")
    for axes, own in zip(made, sources.values(), strict=False):
        _scale(axes, own, 16 if len(made) <= 8 else 8)
        axes.sharex(made[0])
    made[0].autoscale(axis="x")
    zero = "reference" if result.summary["jod_zero"] == "reference" else "mean"
    caption = f"Zero is the {zero} of each source. {unit}"
    caption += drawing.first_of(len(sources), "sources")
    yield plot("Preference by source", caption, figure, result.tables["scale"])
    yield _differences(sources, result.tables["pairs"])

    subjects = result.tables["subjects"].dropna(subset="agreement")
    measures = {"agreement": "Agreement, %", "chose_first": "Chose the first, %"}
    measures = {name: label for name, label in measures.items() if name in subjects}
    figure = new_figure(drawing.rows_height(len(subjects)))
    for place, (name, label) in enumerate(measures.items()):
        axes = figure.add_subplot(1, len(measures), place + 1, xlabel=label, xlim=(-2, 102))
        axes.axvline(50, color="0.5", linestyle="--", linewidth=0.8)
        axes.plot(100 * subjects[name], range(len(subjects)), "o", color=INK, markersize=3.5)
        (rows,) = np.nonzero(subjects["outlier"])
        axes.plot(100 * subjects[name].iloc[rows], rows, "o", color=INK, markersize=8, mfc="none")
        name_rows(axes, [""] * len(subjects) if place else subjects["subject"], 14)
    caption = "A subject who chooses at random would be near the dashed line."
    if subjects["outlier"].any():
        caption += " A ring marks an outlier."
    yield plot("Subjects' choices", caption, figure, subjects[["subject", *measures, "outlier"]])


def _differences(sources: dict[Any, pd.DataFrame], pairs: pd.DataFrame) -> Plot:
    figure, made = drawing.panels(list(map(str, sources)), 1.6, "", "")
    for axes, (src, own) in zip(made, sources.items(), strict=False):
        order, tested = pd.Index(ranked(own)["condition"]), pairs[pairs["src"] == src]
        a, b = (order.get_indexer(pd.Index(tested[f"condition_{side}"])) for side in "ab")
        cells = np.full((len(order), len(order)), np.nan)
        cells[a, b] = cells[b, a] = tested["jod_differs"]
        axes.imshow(cells, ListedColormap(["0.88", INK]), vmin=0, vmax=1, interpolation="none")
        axes.set(xticks=[], yticks=[])
        if len(order) <= _MOST_NAMED:
            name_rows(axes, order, 16 if len(made) <= 8 else 8, min(6, 95 / len(order)))
        else:
            drawing.leave_unnamed(axes)
    caption = (
        "Rows go from the best condition down to the worst, and columns likewise from the left. "
        "Dark pairs differ significantly, at 5% for each pair. Grey pairs do not."
    )
    caption += drawing.first_of(len(sources), "sources")
    return plot("Which conditions differ", caption, figure, pairs)


def _scale(axes: Axes, table: pd.DataFrame, longest: int = 28) -> None:
    table = ranked(table)
    drawing.ranges(axes, table["jod"], table["jod_low"], table["jod_high"])
    name_rows(axes, table["condition"], longest)


def trace_plots(result: Result) -> Iterator[Plot]:
    yield from mean_plots(result)
    score = score_axis(result, "Score")
    settling = result.summary["settling_seconds"]
    clips = dict(list(result.tables["instants"].groupby("stimulus", sort=False)))
    figure, made = drawing.panels(list(map(str, clips)), 1.4, "Time in the clip, s", score)
    for axes, own in zip(made, clips.values(), strict=False):
        axes.axvspan(0, settling, color="0.92", linewidth=0)
        below, above = own["mos"] - own["sd"], own["mos"] + own["sd"]
        axes.fill_between(own["time"], below, above, color=FAINT, linewidth=0)
        axes.plot(own["time"], own["mos"], color=INK, linewidth=1)
        axes.margins(x=0)
        if scale := result.summary["scale"]:
            axes.set_ylim(*scale)
    caption = "The line is the mean of the subjects. The band is one standard deviation each way."
    caption += " The grey start of each clip does not count." if settling else ""
    caption += drawing.first_of(len(clips), "stimuli")
    yield plot("Scores over time", caption, figure, result.tables["instants"])

    segments = result.tables["segments"].query("counted == 1")
    figure = new_figure(2)
    axes = figure.add_subplot(xlabel=score, ylabel="Segments")
    axes.hist(segments["mos"], 20, range=result.summary["scale"], color=INK, rwidth=0.9)
    caption = "Each clip is cut into short segments. The bars count those of all stimuli."
    yield plot("Distribution of segments' means", caption, figure, segments)

    annoyance = result.tables["annoyance"]
    for by, word in (("all", ""), ("hrc", " by HRC"), ("src", " by source")):
        curves = dict(list(annoyance[annoyance["by"] == by].groupby("name", sort=False)))
        if by == "all" or 1 < len(curves) <= _MOST_CURVES:
            yield _annoyance(curves, word, score, result.summary["scale"])


def _annoyance(
    curves: dict[Any, pd.DataFrame], word: str, score: str, scale: list[float] | None
) -> Plot:
    figure = new_figure(2.4)
    axes = figure.add_subplot(xlabel=score, ylabel="Segments at or below, %", ylim=(-2, 102))
    for own, style in zip(curves.values(), drawing.line_styles(), strict=False):
        (line,) = axes.plot(own["score"], 100 * own["share"], markevery=0.15, **style)
        band = 100 * own["share_low"], 100 * own["share_high"]
        axes.fill_between(own["score"], *band, color=line.get_color(), alpha=0.15, linewidth=0)
    if scale:
        axes.set_xlim(*drawing.padded(*scale))
    if word:
        drawing.legend(figure, dict(zip(curves, axes.lines, strict=True)))
    caption = "The share of segments with this score or a lower one. The band shows the "
    caption += "95% confidence intervals of the segments."
    return plot(f"Cumulative annoyance{word}", caption, figure, pd.concat(curves.values()))


def comparison_plots(result: Result) -> Iterator[Plot]:
    pairs = list(result.tables["scores"].groupby(["a", "b"], sort=False))
    figure, made = drawing.panels([""] * len(pairs), 1.6 if len(pairs) > 1 else 3, "", "")
    for axes, (names, own) in zip(made, pairs, strict=False):
        (x, across, x_unit), (y, up, y_unit) = (_plotted(own, side) for side in "ab")
        axes.hlines(y, x - across, x + across, FAINT, lw=0.5)
        axes.vlines(x, y - up, y + up, FAINT, lw=0.5)
        axes.plot(x, y, "o", color=INK, markersize=2.5)
        first, second = labels(names, 28 if len(pairs) == 1 else 16)
        axes.set(xlabel=first + x_unit, ylabel=second + y_unit, box_aspect=1)
    caption = "Each dot is one stimulus in both tests, with 95% confidence intervals."
    caption += drawing.first_of(len(pairs), "pairs")
    yield plot("Test against test", caption, figure, result.tables["scores"])


def _plotted(scores: pd.DataFrame, side: str) -> tuple["pd.Series[float]", "pd.Series[float]", str]:
    """One test's values and intervals, and the unit for its axis."""
    if f"jod_{side}" in scores and scores[f"jod_{side}"].notna().any():
        return scores[f"jod_{side}"], scores[f"jod_ci95_{side}"], ", JOD"
    return scores[f"score_{side}"], scores[f"ci95_{side}"], ""


def audiovisual_plots(result: Result) -> Iterator[Plot]:
    scores, models = result.tables["scores"], list(result.tables["models"]["model"])
    figure, made = drawing.panels(models, 1.8, "Fitted AVQ", "Audiovisual MOS")
    ends = np.array([scores["avq"].min(), scores["avq"].max()])
    for axes, model in zip(made, models, strict=True):
        axes.plot(ends, ends, color=FAINT, linewidth=1)
        axes.plot(scores[model], scores["avq"], "o", color=INK, markersize=3)
    yield plot("The models against the votes", "A perfect fit lies on the line.", figure, scores)
