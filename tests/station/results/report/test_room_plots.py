import math
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from station.results.levels import levels_of
from station.results.report import room_plots
from station.results.sessions import Session
from station.store.records import Reading


def test_a_plot_of_many_readings_keeps_a_flash_a_dip_and_a_gap(monkeypatch):
    monkeypatch.setattr(room_plots, "_MOST_POINTS", 40)
    began, values = datetime(2025, 1, 6, tzinfo=UTC), {123: 90.0, 124: 2.0, 250: None}
    times = [began + timedelta(seconds=second) for second in range(401)]
    meter = {"meter": "meter", "quantity": "db", "state": "ok", "simulated": True}
    readings = levels_of(
        Reading(at=at, db=values.get(n, 30), **meter) for n, at in enumerate(times)
    )
    run = SimpleNamespace(started=SimpleNamespace(at=began, viewers=[]))
    session = Session(run, times[-1], [], [], readings, [])
    (plot,) = room_plots.noise_plots(SimpleNamespace(sessions=[session]))
    drawn = plot.numbers["db"]
    assert len(drawn) < 45
    assert (drawn.min(), drawn.max(), sum(map(math.isnan, drawn))) == (2, 90, 1)
    assert plot.numbers["minute"].is_monotonic_increasing
    assert "Of each 20 readings, the lowest and the highest" in plot.caption
