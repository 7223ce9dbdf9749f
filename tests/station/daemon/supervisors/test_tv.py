"""The daemon looking after the TV."""

from devices.sim.samsung_mdc import SimulatedSamsung
from tests.support.experiments import small_experiment
from tests.support.terminal import COMPLETED


def test_a_set_that_drifts_flags_the_clip_and_one_that_is_lost_holds(make_bench, tmp_path):
    bench = make_bench("tv")
    # Long enough for the set to drift in mid-clip, however busy the machine is.
    bench.serve(small_experiment(tmp_path, 1, 3, seconds=6, size=(64, 36)))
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


def test_a_manual_display_is_confirmed_for_each_session(make_bench, tmp_path):
    bench = make_bench("tv")
    bench.station["display"] = {"driver": "manual", "settings": {"motion_processing": "off"}}
    experiment = small_experiment(tmp_path, 1, 1, seconds=0.3)
    bench.serve(experiment)
    bench.until_held("confirm the checklist")
    assert [item.advice for item in bench.seat().checklist] == [
        "Switch the display on.",
        "Set motion processing to off in the display's menu.",
    ]
    bench.client.act(1, "checklist")
    bench.subject_at()
    bench.kill()
    bench.serve(experiment)
    terminal = bench.terminal(bench.url())
    terminal.start_clip()
    terminal.vote(terminal.until(phase="voting")["presentation"], 3)
    bench.until_held("confirm the checklist")
    used = bench.until_recorded("vote")["shown_on"]["record"]
    (record,) = [each for each in bench.records("device") if each["id"] == used]
    assert {each["status"] for each in record["settings"]} == {"confirmed by the technician"}


def test_another_maker_s_set_takes_the_same_words(make_bench, tmp_path):
    bench = make_bench("tv")
    samsung = bench.add(SimulatedSamsung(tmp_path / "samsung"))
    as_found = dict(samsung.state)
    wanted = {
        "input": "hdmi2",
        "picture_mode": "expert1",
        "backlight": 40,
        "noise_reduction": "off",
    }
    bench.station["display"] = {
        "driver": "samsung-mdc",
        "port": str(samsung.port),
        "settings": wanted,
    }
    bench.serve(small_experiment(tmp_path))
    record = bench.wait_for(
        lambda: [each for each in bench.records("device") if each["panel"]], "the TV's record"
    )[0]
    assert {each["name"]: each["status"] for each in record["settings"]} == {
        **dict.fromkeys(("power", "input", "backlight"), "confirmed"),
        "picture_mode": "unsupported",
        "noise_reduction": "refused",
    }
    assert samsung.light_output == 0.4
    assert "noise reduction is not off" in str(bench.client.status().warnings)
    bench.stop()
    assert samsung.state == as_found
