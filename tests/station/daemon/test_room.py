"""The room's record while tests run."""

import threading
from functools import partial

import pytest

from tests.support.experiments import small_experiment
from tests.support.patience import wait_for_slow_devices


def until_light(bench, lux):
    """Until the median of three readings has followed."""
    bench.meter.lux = lux
    bench.wait_for(
        lambda: bench.client.status().light.recent[-2:] == pytest.approx([lux] * 2, abs=1), "light"
    )


def test_wrong_light_alerts_flags_and_holds(bench, tmp_path):
    bench.station["room"] = {"hold": True}
    bench.serve(small_experiment(tmp_path, 1, 2, standard="p910"), [wait_for_slow_devices])
    terminal = bench.subject_at()
    until_light(bench, 18)
    terminal.rate(3)
    presentation = terminal.start_clip()
    until_light(bench, 27)
    bench.until_alert("above 20 lx. Dim it.")
    until_light(bench, 18)
    terminal.finish(presentation)
    terminal.vote(presentation, 3)
    terminal.until(phase="finished")

    terminal = bench.subject_at()
    until_light(bench, 9)
    assert "earlier subjects had 1" in bench.until_held("The room's light is")
    terminal.until(held=True)
    bench.client.room("accept")
    terminal.rate(3)
    flags = [vote["flags"] for vote in bench.exported_votes()]
    assert flags == ["", "light out of limits", "light drifted"]


@pytest.mark.lasts(20)
def test_a_hung_meter_delays_no_vote_and_leaves_a_gap(bench, tmp_path):
    bench.add_sound_meter()
    bench.meter.other_heads = {1: 5}
    bench.station["meter"]["options"] = {"heads": [0, 1]}
    bench.station["room"] = {"hold": True, "lowest_lux": 10}
    experiment = small_experiment(tmp_path, 2, 3)
    bench.serve(experiment, [partial(wait_for_slow_devices, but="T-10A")])
    terminal = bench.subject_at()
    until_light(bench, 18)
    bench.wait_for(lambda: any(each["db"] for each in bench.records("reading")), "the noise")
    hanging, released = threading.Event(), threading.Event()

    def hang(reply):
        hanging.set()
        released.wait()
        return [reply]

    bench.meter.garble = hang
    try:
        assert hanging.wait(60)
        for _ in range(3):
            terminal.rate(3)
        bench.until_alert("T-10A")
        for _ in range(3):
            terminal.rate(3)
    finally:
        released.set()
    last = bench.exported_votes()[-1]
    assert (last["lux"], last["light_state"], last["db"]) == ("", "no answer", "35")

    gap = bench.until_recorded("gap")
    readings = [each for each in bench.records("reading") if each["meter"] == gap["meter"]]
    usable = [each["at"] for each in readings if each["lux"] and each["primary"]]
    assert gap["reason"] == "no answer"
    assert usable.index(gap["at"]) == usable.index(gap["since"]) + 1
    assert {round(each["lux"]) for each in readings if each["head"] == 1} <= {4, 5, 6}

    bench.kill()
    bench.serve(experiment)
    bench.wait_for(
        lambda: (
            [gap["reason"] for gap in bench.records("gap")].count("the daemon was not running") == 2
        ),
        "a gap for each meter",
    )
