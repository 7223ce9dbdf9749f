"""Plots of models against MOS, and of rate-quality curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from station.analysis.curves import ALL_SOURCES
from station.analysis.result import Result
from station.results.report import drawing
from station.results.report.drawing import ALERT, FAINT, INK, Plot, name_rows, new_figure, plot
from station.results.report.wording import score_axis

_MOST_DOTS = 5000
"""Beyond this, dots are drawn as a picture, which keeps the files small."""


def model_plots(result: Result) -> Iterator[Plot]:
    if "models" in result.tables:
        yield _scatter(result)
        if len(result.tables["models"]) > 1:
            yield _accuracy(result)
    if "bd_rate" in result.tables:
        yield _rate_curves(result)
        if result.tables["bd_rate"]["bd_rate_percent"].notna().any():
            yield _savings(result)


def _scatter(result: Result) -> Plot:
    points = result.tables["model_points"]
    models = dict(list(points.groupby("model", sort=False)))
    titles = list(map(str, models))
    figure, made = drawing.panels(titles, 1.5, "Model's score", score_axis(result))
    for axes, own in zip(made, models.values(), strict=False):
        own = own.sort_values("score")
        many = len(points) > _MOST_DOTS
        axes.plot(own["score"], own["mos"], "o", color=INK, ms=1.8, mew=0, rasterized=many)
        axes.plot(own["score"], own["predicted"], color=ALERT, linewidth=1.2)
        axes.set_ylim(*drawing.padded(points["mos"].min(), points["mos"].max()))
    drawing.label_outer_rows(made)
    mapping = result.summary["models"]["mapping"]
    caption = f"Each dot is one stimulus. The line is the {mapping} mapping."
    caption += drawing.first_of(len(models), "models")
    return plot("Models against MOS", caption, figure, points)


def _accuracy(result: Result) -> Plot:
    models = result.tables["models"].sort_values("rmse").filter(regex="^(model|pearson|rmse)")
    models = models.filter(regex="^(?!pearson_raw|rmse_star)")
    figure = new_figure(drawing.rows_height(len(models)))
    for place, (name, label) in enumerate((("pearson", "Pearson"), ("rmse", "RMSE"))):
        axes = figure.add_subplot(1, 2, place + 1, xlabel=label)
        drawing.ranges(axes, models[name], models[f"{name}_low"], models[f"{name}_high"])
        name_rows(axes, [""] * len(models) if place else models["model"], 20)
    caption = "After the mapping, sorted by RMSE, with 95% confidence intervals."
    return plot("Accuracy of the models", caption, figure, models)


def _rate_curves(result: Result) -> Plot:
    points = result.tables["rate_points"]
    sources = dict(list(points.groupby("src")))
    styles = dict(zip(sorted(points["curve"].unique()), drawing.line_styles(), strict=False))
    titles = [str(name).replace(ALL_SOURCES, "All sources") for name in sources]
    against = str(result.summary["curve"]["against"])
    figure, made = drawing.panels(titles, 1.4, against, score_axis(result))
    lines = {}
    for axes, of_source in zip(made, sources.values(), strict=False):
        for name, own in of_source.sort_values("rate").groupby("curve"):
            style, kept, rest = styles[name], own[own["kept"] == 1], own[own["kept"] == 0]
            ends = own["mos"] - own["ci95"], own["mos"] + own["ci95"]
            axes.vlines(own["rate"], *ends, style["color"], lw=0.5, alpha=0.6)
            (lines[name],) = axes.plot(kept["rate"], kept["mos"], **style)
            axes.plot(rest["rate"], rest["mos"], **style | {"ls": "none", "mfc": "white"})
        drawing.log_axis(axes, points["rate"].min(), points["rate"].max())
        margin = points["ci95"].fillna(0)
        axes.set_ylim(
            drawing.padded((points["mos"] - margin).min(), (points["mos"] + margin).max())
        )
    drawing.label_outer_rows(made)
    drawing.legend(figure, lines)
    caption = "With 95% confidence intervals. A hollow point is left out of its curve, because a "
    caption += "lower bit rate has the same or a better score."
    caption += drawing.first_of(len(sources), "sources")
    return plot("Rate-quality curves", caption, figure, points)


def _savings(result: Result) -> Plot:
    means = result.tables["bd_rate_means"].query("quality == 'mos'").assign(src="Mean")
    columns = ["test", "src", "bd_rate_percent", "bd_rate_low", "bd_rate_high"]
    rows = pd.concat([result.tables["bd_rate"][columns], means[columns]], ignore_index=True)
    sources, tests = pd.Index(rows["src"].unique()), sorted(rows["test"].unique())
    anchor = result.summary["savings"]["anchor"]
    # Each curve keeps the style that it has among the rate-quality curves.
    names = sorted(result.tables["rate_points"]["curve"].unique())
    styles = dict(zip(names, drawing.line_styles(), strict=False))
    figure = new_figure(min(0.9 + len(sources) * (0.06 + 0.07 * len(tests)), drawing.TALLEST))
    axes = figure.add_subplot(xlabel=f"BD-rate against {drawing.labels([anchor], 16)[0]}, %")
    axes.axvline(0, color=FAINT, linewidth=0.8)
    lines = {}
    for place, test in enumerate(tests):
        own = rows[rows["test"] == test]
        y = sources.get_indexer(pd.Index(own["src"])) + 0.7 * ((place + 0.5) / len(tests) - 0.5)
        axes.hlines(y, own["bd_rate_low"], own["bd_rate_high"], styles[test]["color"], lw=0.8)
        (lines[test],) = axes.plot(own["bd_rate_percent"], y, **styles[test] | {"ls": "none"})
    edges = np.arange(1, len(sources)) - 0.5
    axes.hlines(edges, 0, 1, "0.9", transform=axes.get_yaxis_transform(), lw=0.5)
    name_rows(axes, sources)
    drawing.legend(figure, lines)
    caption = "BD-rate is the change in bit rate for the same MOS. A value below 0 is a saving. "
    caption += "The 95% confidence intervals are shown if the single votes are known."
    return plot("Bit-rate savings", caption, figure, rows)
