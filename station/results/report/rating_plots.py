"""Plots of ratings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from station.analysis.curves import ALL_SOURCES, logistic
from station.analysis.result import Result
from station.results.report import drawing
from station.results.report.drawing import ALERT, FAINT, INK, Plot, name_rows, new_figure, plot
from station.results.report.model_plots import model_plots
from station.results.report.wording import answer_axis, category_names, score_axis

_FACTORS = (("hrcs", "hrc", "HRC"), ("sources", "src", "source"))


def rating_plots(result: Result) -> Iterator[Plot]:
    yield from mean_plots(result)
    if "groups" in result.tables:
        for name, table in result.tables["groups"].groupby("by", sort=False):
            yield _means(result, table, "name", str(name))
    if "curves" in result.tables and "bd_rate" not in result.tables:
        yield _curves(result)
    yield from model_plots(result)
    if result.summary["kind"] == "means":
        return
    yield _distribution(result)
    yield _subjects(result.tables["subjects"])
    if result.summary.get("stimulus_pairs") and result.summary["subjects_kept"] > 1:
        yield _precision(result)
    if (
        len(result.tables.get("hrcs", ())) <= drawing.MOST_LABELS
        and "hrc_differences" in result.tables
    ):
        yield _hrc_matrix(result)


def mean_plots(result: Result) -> Iterator[Plot]:
    stimuli = result.tables["stimuli"].dropna(subset="mos")
    for name, column, word in _FACTORS:
        if 1 < len(table := result.tables.get(name, pd.DataFrame())) < len(stimuli):
            yield _means(result, table, column, word)
    sources = stimuli["src"].nunique() if "src" in stimuli else 0
    by_source = 1 < sources <= len(stimuli) / 2
    if by_source:
        yield _by_source(result, stimuli)
    if not by_source or sources > drawing.MOST_PANELS:
        yield _means(result, stimuli, "stimulus", "stimulus")
    if "answers" in result.tables:
        yield from _answers(result.tables["answers"])


def _answers(answers: pd.DataFrame) -> Iterator[Plot]:
    """A plot for each question that followed the traces."""
    for question, own in answers.dropna(subset="mos").groupby("question", sort=False):
        table = own[own["by"] == "stimulus"].sort_values("mos", ascending=False, kind="stable")
        lines, name = drawing.lines_for(list(table["name"])), answer_axis(table)
        figure = new_figure(drawing.rows_height(len(table), lines))
        axes = figure.add_subplot(xlabel=name)
        drawing.intervals(axes, table["mos"], table["ci95"])
        name_rows(axes, table["name"], lines=lines)
        caption = (
            "The mean of the answers given after each stimulus, with 95% confidence intervals."
        )
        yield plot(f"{name} of the question “{question!s}”", caption, figure, table)


def _limits(result: Result) -> tuple[float, float]:
    """An axis's ends: the scale, or the part in use where differences leave most of it empty."""
    scale, stimuli = result.summary["scale"], result.tables["stimuli"]
    if scale and scale[0] > -10:
        return drawing.padded(*scale)
    margin = stimuli["ci95"].fillna(0)
    return drawing.padded((stimuli["mos"] - margin).min(), (stimuli["mos"] + margin).max())


def _means(result: Result, table: pd.DataFrame, column: str, word: str) -> Plot:
    table = table.dropna(subset="mos").sort_values("mos", ascending=False, kind="stable")
    scores = [name for name in ("mos", "dmos") if name in table]
    lines = drawing.lines_for(list(table[column]))
    figure = new_figure(drawing.rows_height(len(table), lines))
    stimuli, ticked = result.tables["stimuli"], column in ("src", "hrc")
    for place, score in enumerate(scores):
        axes = figure.add_subplot(1, len(scores), place + 1)
        if ticked:
            rows = stimuli[column].map({name: row for row, name in enumerate(table[column])})
            axes.plot(stimuli[score], rows.astype(float), "|", color=FAINT, markersize=4)
        drawing.intervals(axes, table[score], table["ci95" if score == "mos" else "dmos_ci95"])
        name_rows(axes, [""] * len(table) if place else table[column], lines=lines)
        if not place and len(table) > drawing.MOST_LABELS:
            axes.set_ylabel(f"{len(table)} rows, one for each {drawing.labels([word], 16)[0]}")
        elif not place and column == "name":  # A group's name does not say what it is a name of.
            axes.set_ylabel(drawing.labels([word])[0])
        low, high = _limits(result)
        axes.set_xlim(low, max(high, stimuli[score].max() + 0.04 * (high - low)))
        axes.set_xlabel(score_axis(result, score.upper()).replace(" (", "\n(", len(scores) - 1))
    ticks = " Each pale tick is one stimulus." if ticked else ""
    caption = f"Sorted by MOS, with 95% confidence intervals.{ticks}"
    numbers = table.filter([column, "mos", "ci95", "dmos", "dmos_ci95"])
    return plot(f"MOS by {word}", caption, figure, numbers)


def _by_source(result: Result, stimuli: pd.DataFrame) -> Plot:
    sources = dict(list(stimuli.groupby("src", sort=False)))
    crossed = "hrc" in stimuli and not stimuli.duplicated(["src", "hrc"]).any()
    crossed = crossed and not stimuli["hrc"].hasnans and stimuli["hrc"].nunique() <= 24
    if crossed:
        order = result.tables["hrcs"].sort_values("mos", ascending=False, kind="stable")["hrc"]
    count = len(order) if crossed else max(map(len, sources.values()))
    figure, made = drawing.panels(
        list(map(str, sources)),
        0.4 + 0.095 * count if count <= 24 else 1.3,
        score_axis(result),
        "HRC" if crossed else "Stimuli, sorted by MOS",
        most_columns=3 if crossed or count > 24 or len(sources) > 8 else 1,
    )
    spec = made[0].get_subplotspec()
    roomy = count * (spec.get_geometry()[0] if spec else 1) <= 72
    has_names = roomy and count <= 24 and (crossed or len(sources) <= 8)
    for axes, own in zip(made, sources.values(), strict=False):
        shown = (
            own.set_index("hrc").reindex(order)
            if crossed
            else own.set_index("stimulus").sort_values("mos", ascending=False)
        )
        drawing.intervals(axes, shown["mos"], shown["ci95"])
        spec = axes.get_subplotspec()
        named = has_names and (not crossed or bool(spec and spec.is_first_col()))
        name_rows(axes, shown.index if named else [""] * len(shown), 20 if crossed else 36, 5.5)
        axes.set_xlim(*_limits(result))
    title = "MOS by HRC and source" if crossed else "MOS by stimulus and source"
    order_by = "the MOS over all sources" if crossed else "MOS"
    caption = f"Sorted by {order_by}, with 95% confidence intervals."
    caption += drawing.first_of(len(sources), "sources")
    if not has_names:
        drawing.leave_unnamed(made[0])
    rows = pd.concat(own.sort_values("mos", ascending=False) for own in sources.values())
    numbers = (stimuli if crossed else rows).filter(["stimulus", "src", "hrc", "mos", "ci95"])
    return plot(title, caption, figure, numbers)


def _distribution(result: Result) -> Plot:
    stimuli = result.tables["stimuli"]
    columns = list(stimuli.filter(regex="^votes_").columns[::-1])
    counts = stimuli[columns].sum().to_frame("All votes").T
    word = ""
    for name, column, each in (*_FACTORS, ("stimuli", "stimulus", "stimulus")):
        if 1 < len(table := result.tables.get(name, pd.DataFrame())) < drawing.MOST_LABELS:
            table = table[table["n"] > 0].sort_values("mos", ascending=False, kind="stable")
            counts, word = pd.concat([counts, table.set_index(column)[columns]]), f" by {each}"
            break
    shares = 100 * counts.to_numpy() / counts.to_numpy().sum(axis=1, keepdims=True)
    lines = drawing.lines_for(list(counts.index))
    figure = new_figure(drawing.rows_height(len(counts), lines) + 0.2 + 0.03 * len(columns))
    axes = figure.add_subplot(xlabel="Share of votes, %", xlim=(0, 100))
    colours = colormaps["viridis"](np.linspace(0.05, 0.95, len(columns)))
    for share, end, colour in zip(shares.T, shares.cumsum(axis=1).T, colours, strict=True):
        axes.barh(range(len(counts)), share, left=end - share, color=colour)
    name_rows(axes, counts.index, lines=lines)
    names = category_names(result)
    patches = zip(columns, colours, strict=True)
    drawing.legend(figure, {names[column]: Patch(color=colour) for column, colour in patches})
    numbers = counts.rename_axis("name").reset_index()
    return plot(
        f"Distribution of votes{word}", "The lowest votes are on the left.", figure, numbers
    )


def _subjects(subjects: pd.DataFrame) -> Plot:
    subjects = subjects[subjects["n"] > 0]
    figure = new_figure(2.4)
    upper, lower = figure.subplots(2, sharex=True)
    colours = np.where(subjects["rejected"], ALERT, INK)
    for axes, name in ((upper, "bias"), (lower, "inconsistency")):
        values = subjects[f"annex_e_{name}"]
        axes.vlines(range(len(values)), 0, values, colors=colours, lw=min(6, 130 / len(values)))
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set_ylabel(name.capitalize())
    names = list(subjects["subject"]) if len(subjects) <= 40 else []
    drawing.name_columns(lower, names, 6 if len(names) < 30 else 5)
    if not names:
        drawing.leave_unnamed(lower)
    lower.set_xlim(-1, len(subjects))
    figure.supxlabel("Subject", fontsize=7)
    caption = (
        "Bias is how far a subject votes above or below the others. Inconsistency is how much the "
        "votes vary at random. Both follow P.910 Annex E, and are in units of the score."
    )
    if subjects["rejected"].any():
        caption += " The lighter, orange bars are subjects who were rejected in screening."
    numbers = subjects[["subject", "annex_e_bias", "annex_e_inconsistency", "rejected"]]
    return plot("Subject bias and inconsistency", caption, figure, numbers)


def _curves(result: Result) -> Plot:
    curves, points = result.tables["curves"], result.tables["curve_points"]
    against, in_log = result.summary["curve"]["against"], result.summary["curve"]["log"]
    titles = [name.replace(ALL_SOURCES, "All sources") for name in curves["src"]]
    figure, made = drawing.panels(titles, 1.2, str(against), score_axis(result))
    for axes, fit in zip(made, curves.to_dict("records"), strict=False):
        own = points if fit["src"] == ALL_SOURCES else points[points["src"] == fit["src"]]
        x = (np.geomspace if in_log else np.linspace)(own["x"].min(), own["x"].max(), 60)
        shape = (fit[name] for name in ("low", "high", "midpoint", "slope"))
        axes.vlines(own["x"], own["mos"] - own["ci95"], own["mos"] + own["ci95"], FAINT, lw=1)
        axes.plot(own["x"], own["mos"], "o", color=INK, markersize=1.5)
        axes.plot(x, logistic(np.log10(x) if in_log else x, *shape), color=ALERT, linewidth=1)
        axes.set_ylim(*_limits(result))
        if in_log:
            drawing.log_axis(axes, x[0], x[-1])
    drawing.label_outer_rows(made)
    caption = "The line is a fitted logistic curve. The bars are 95% confidence intervals."
    caption += drawing.first_of(len(curves), "curves")
    return plot(f"MOS against {against}", caption, figure, points)


def _precision(result: Result) -> Plot:
    curve = result.tables["delta_s_curve"].dropna()
    figure = new_figure(1.8)
    axes = figure.add_subplot(xlabel="Difference in MOS", ylabel="Pairs that differ, %")
    axes.plot(curve["bin_centre"], 100 * curve["fraction"], "o-", color=INK, markersize=3)
    axes.axhline(95, color="0.5", linestyle="--", linewidth=0.8)
    axes.set_ylim(-4, 104)
    caption = "Pairs of stimuli are grouped by their difference in MOS. Each dot shows how many "
    caption += "pairs of a group differ significantly. The last group has all larger differences."
    if (found := result.summary["delta_s_ci"]) is None:
        caption += " No group reaches 95%, so there is no ΔS_CI."
    else:
        axes.axvline(found, color=ALERT, linewidth=0.8)
        caption += f" ΔS_CI is {found:g}: the first group that reaches 95%."
    return plot("Precision of the test", caption, figure, curve)


def _hrc_matrix(result: Result) -> Plot:
    order = result.tables["hrcs"].dropna(subset="mos").sort_values("mos", ascending=False)["hrc"]
    places = {name: place for place, name in enumerate(order)}
    pairs = result.tables["hrc_differences"]
    a, b = (pairs[side].map(places).to_numpy(int) for side in ("hrc_a", "hrc_b"))
    cells = np.full((len(order), len(order)), np.nan)
    cells[a, b] = cells[b, a] = pairs["differs"]
    figure = new_figure(min(1.2 + 0.14 * len(order), drawing.WIDTH))
    size = min(6, 170 / len(order))
    axes = figure.add_subplot(aspect="equal")
    edges, colours = np.arange(len(order) + 1) - 0.5, ListedColormap(["0.88", INK])
    axes.pcolormesh(edges, edges, cells, cmap=colours, vmin=0, vmax=1, edgecolors="white", lw=0.5)
    name_rows(axes, order, 16, size)
    drawing.name_columns(axes, order, size)
    figure.supxlabel("HRC", fontsize=7)
    figure.supylabel("HRC", fontsize=7)
    caption = "Sorted by MOS. A dark square means that the two HRCs differ significantly (5% "
    caption += "level, with Holm's correction). A grey square means that they do not."
    return plot("Which HRCs differ", caption, figure, pairs)
