"""The daemon looking after the TV."""

from tests.support.experiments import small_experiment
from tests.support.terminal import COMPLETED


def test_a_set_that_drifts_flags_the_clip_and_one_that_is_lost_holds(make_bench, tmp_path):
    bench = make_bench("tv")
    bench.serve(small_experiment(tmp_path, 1, 3, seconds=1))
    terminal = bench.subject_at()
    presentation = terminal.start_clip()
    bench.tv.state["mg"] = 10
    reply = terminal.ask("played", presentation=presentation, playback=COMPLETED)
    assert reply["code"] == "not-yours"
    terminal.until(phase="voting")
    terminal.vote(presentation, 3)
    bench.wait_for(lambda: bench.tv.state["mg"] == 60, "the backlight")
    assert "backlight drifted" in bench.exported_votes()[0]["flags"]

    bench.tv.unplug()
    bench.until_held("LG display")
    bench.tv.stuck.add("xb")
    bench.tv.state["xb"] = 0x92
    bench.tv.plug_in()
    bench.until_held("input is wrong")
    bench.tv.stuck.clear()
    terminal.start_clip()
    bench.client.act(1, "abort")
    terminal.until(phase="aborted")
