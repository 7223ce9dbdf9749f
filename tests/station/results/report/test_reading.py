"""The report and the environment page, as a reader with a phone or a keyboard meets them."""

import asyncio
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from station.analysis import Options, Votes, analyze, compare
from station.results.export.environment_page import environment_page
from station.results.report import drawing
from station.results.report.assembly import analysis_of
from station.results.report.inputs import InputRequest, open_inputs
from station.results.report.page import Background, analysis_report, comparison_report
from station.results.report.rating_plots import mean_plots
from station.store.records import Calibration, Gap, Reading, Readings
from tests.calibration.test_judging import survey
from tests.station.results.report.test_stations import desk  # noqa: F401
from tests.support import visits
from tests.support.readable import assert_readable
from tests.support.votes import simulated_pairs, simulated_ratings


@pytest.fixture
def pages(desk, monkeypatch):  # noqa: F811
    """Each kind of page but that of ratings. The station's has readings and a calibration."""
    lab = desk(method="sscqe", shape=(1, 2), questions=[{"id": "overall", "prompt": "Overall?"}])
    meter = {"meter": "meter", "state": "ok", "simulated": True}
    light, noise = Reading(quantity="lux", lux=18, **meter), Reading(quantity="db", db=30, **meter)
    calibration = Calibration(
        **dict.fromkeys(("device", "model", "photometer", "lux_meter"), "screen"),
        **{"settings": {}, "standard": "p913", "findings": (), "simulated": True},
        survey=survey(),
    )
    monkeypatch.setattr(visits, "Readings", lambda: Readings(light, noise))
    shown_on = visits.SCREEN.model_copy(update={"calibration": calibration.id})
    monkeypatch.setattr(visits, "SCREEN", shown_on)
    asyncio.run(lab.store.append(calibration))
    since = lab.visit().started.at
    asyncio.run(lab.store.append(Gap(meter="meter", since=since, reason="no answer")))
    (given,) = open_inputs([InputRequest("north")])

    plain, tests = Background("Results"), {e: simulated_ratings(4, 1, 8, seed=ord(e)) for e in "ab"}
    return {
        "pairs": analysis_report(analyze(simulated_pairs(3, 1, 3)), plain).html,
        "compare": comparison_report(compare(tests), plain).html,
        "environment": environment_page(given.study.labs[0].environment),
        "traces": analysis_report(*analysis_of(given, Options(), {})).html,
    }


def test_each_page_can_be_read_on_a_phone_and_with_a_keyboard(pages, make_browser):
    page = make_browser(viewport=None).page
    for name, html in pages.items():
        (file := Path(f"{name}.html").resolve()).write_text(html)
        page.goto(file.as_uri())
        assert_readable(page)
    files = set(page.locator("figcaption code").all_inner_texts())
    assert {"figures/noise_over_time.pdf", "figures/luminance_of_screen.pdf"} < files
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.querySelector('figure .frame').scrollLeft > 0")


def arrowheads(axes):
    return {
        each.get_marker(): each.get_xydata().round(2).tolist()
        for each in axes.lines
        if each.get_marker() in "<>^v"
    }


def test_each_end_that_an_axis_cuts_gets_an_arrowhead():
    figure = drawing.new_figure(2)
    bars, band, whole = figure.subplots(3)
    bars.hlines([2, 4, 6, 8], [-1, 0, 5, np.nan], [5, 10, 11, np.nan])
    bars.vlines([3, 7], [-2, 5], [5, 12])
    band.fill_between([0, 5, 10], [1, 1, 1], [9, 11, 9])
    whole.hlines([1], [-5], [500])
    for axes in (bars, band):
        axes.set(xlim=(0, 10), ylim=(0, 10))
    assert "An arrowhead marks" in drawing.plot("", "", figure, pd.DataFrame()).caption
    assert arrowheads(bars) == {"<": [[0, 0.2]], ">": [[1, 0.6]], "v": [[0.3, 0]], "^": [[0.7, 1]]}
    assert (arrowheads(band), arrowheads(whole)) == ({"^": [[0.5, 1]]}, {})


@pytest.mark.parametrize(("scores", "cut"), [([5, 5, 4], True), ([3, 3, 3], False)])
def test_the_caption_explains_arrowheads_only_if_there_are_some(scores, cut):
    votes = pd.DataFrame({"subject": list("abc"), "stimulus": "clip", "score": scores})
    (plot,) = mean_plots(analyze(Votes("ratings", votes, "acr")))
    assert ("arrowhead" in plot.caption) == cut


def test_the_mark_on_a_figure_stands_below_the_label_that_its_panels_share():
    figure = Figure(figsize=(3.5, 2), layout="constrained")
    figure.subplots(1, 2)
    label = figure.supxlabel("MOS (higher is better)", fontsize=7)
    with drawing.marked(["SIMULATED", "PILOT STUDY"]):
        drawing.plot("Title", "Caption.", figure, pd.DataFrame())
    figure.draw_without_rendering()
    (mark,) = (each for each in figure.texts if each is not label)
    assert mark.get_window_extent().y1 <= label.get_window_extent().y0
    assert label.get_window_extent().y1 <= figure.axes[0].get_tightbbox().y0
