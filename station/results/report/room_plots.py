"""Plots of the room's light and noise, and of a screen's luminance."""

import math
from collections.abc import Sequence
from itertools import compress

import pandas as pd

from calibration import photometry
from calibration.limits import HIGHEST_LUX
from calibration.patterns import RAMP
from station.results.environment import Environment
from station.results.report import drawing
from station.results.report.drawing import FAINT, INK, Plot, new_figure, paper_style, plot
from station.results.sessions import Session
from station.store.records import Calibration

_MOST_IN_A_LEGEND = 8
_MOST_POINTS = 30_000
_AXES = {"lux": "Light, lx", "db": "Noise, dB"}


def light_plots(environment: Environment, where: str = "") -> list[Plot]:
    """The plot of the light, if there are readings. `where` ends its title."""
    limit = HIGHEST_LUX.get(environment.results.file.standard)
    return _over_time(f"Light over time{where}", environment.sessions, "lux", limit)


def noise_plots(environment: Environment, where: str = "") -> list[Plot]:
    return _over_time(f"Noise over time{where}", environment.sessions, "db", None)


def _over_time(
    title: str, sessions: Sequence[Session], quantity: str, limit: float | None
) -> list[Plot]:
    counts = [len(each.readings.known(quantity)) for each in sessions]
    if not (readings := sum(counts)):
        return []
    visits = list(compress(sessions, counts))
    stretch = math.ceil(2 * readings / _MOST_POINTS) if readings > _MOST_POINTS else 1
    lines = [_extremes(_line(each, quantity), stretch) for each in visits]
    numbers = pd.DataFrame(
        [(visit, *point) for visit, line in enumerate(lines, 1) for point in line],
        columns=["visit", "minute", quantity],
    )
    caption = "Each line is one visit. A gap in a line means that there was no reading."
    if stretch > 1:
        caption += f" Of each {stretch} readings, the lowest and the highest are drawn."
    named = len(visits) <= _MOST_IN_A_LEGEND
    with paper_style():
        figure = new_figure(2.1 if named else 1.8)
        axes = figure.add_subplot(xlabel="Time in the visit, min", ylabel=_AXES[quantity])
        for line, style in zip(lines, drawing.line_styles(), strict=False):
            if not named:
                style = {"color": INK, "lw": 0.7, "marker": "." if len(line) < 30 else "", "ms": 2}
            style["ls"] = "-"  # Dashes would look like gaps.
            axes.plot(*zip(*line, strict=True), markevery=len(line) // 30 + 1, **style)
        if named:
            names = (f"Subject {each.subjects}" for each in visits)
            drawing.legend(figure, zip(names, axes.lines, strict=True))
        if limit:
            axes.axhline(limit, color="0.45", linestyle=(0, (8, 3)), linewidth=1.2)
            caption += f" The grey dashed line is the limit of the standard, {limit:g} lx."
        axes.set(xlim=(0, None), ylim=(0, axes.get_ylim()[1] * 1.15))
        return [plot(title, caption, figure, numbers)]


def _line(session: Session, quantity: str) -> list[tuple[float, float]]:
    """One visit's minutes and levels. NaN breaks the line."""
    gap_ends = {(gap.meter, gap.at.timestamp()) for gap in session.gaps}
    began, points = session.began.timestamp(), []
    for time, level, sensor in session.readings.series(quantity):
        minute = max(0, round(time - began, 6) / 60)
        if (sensor.meter, time) in gap_ends:
            points.append((minute, math.nan))
        points.append((minute, level))
    if len(points) == 1:  # As one that was typed in, which stands for the whole visit.
        level = points[0][1]
        return [(0, level), ((session.ended - session.began).total_seconds() / 60, level)]
    return points


def _extremes(points: list[tuple[float, float]], stretch: int) -> list[tuple[float, float]]:
    """Of each stretch of points: the lowest, the highest, and the first that breaks the line."""
    if len(points) <= 2 or stretch == 1:
        return points
    kept = []
    for start in range(0, len(points), stretch):
        levels = {n: points[n][1] for n in range(start, min(start + stretch, len(points)))}
        gaps = [n for n, level in levels.items() if math.isnan(level)]
        read = sorted(levels.keys() - gaps, key=levels.__getitem__)
        kept += [points[n] for n in sorted({*read[:1], *read[-1:], *gaps[:1]})]
    return kept


def luminance_plot(calibration: Calibration) -> Plot | None:
    survey = calibration.survey
    if survey.peak is None:
        return None
    black = (survey.black and survey.black.value) or 0
    read = {level: light.value for level, light in survey.ramp.items() if light.value is not None}
    levels = sorted({*RAMP, *read})
    numbers = pd.DataFrame(
        {
            "signal_percent": [100 * photometry.signal(level) for level in levels],
            "measured": [read.get(level, math.nan) for level in levels],
            "bt1886": [photometry.bt1886(level, survey.peak, black) for level in levels],
        }
    )
    caption = "The screen's luminance from black to white. The dots are the measurements, and the "
    caption += "line is the curve of ITU-R BT.1886."
    with paper_style():
        figure = new_figure(1.8)
        axes = figure.add_subplot(xlabel="Signal, %", ylabel="Luminance, cd/m²")
        axes.plot(numbers["signal_percent"], numbers["bt1886"], color=FAINT)
        axes.plot(numbers["signal_percent"], numbers["measured"], "o", color=INK, markersize=2.5)
        return plot(f"Luminance of {calibration.device}", caption, figure, numbers)
