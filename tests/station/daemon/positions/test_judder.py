from tests.support.experiments import write_experiment
from tests.support.media import noise, write_clip


def test_preflight_warns_of_a_frame_rate_that_a_phone_cannot_show_evenly(bench, tmp_path):
    for rate in (25, 30):
        write_clip(tmp_path / f"{rate}.mp4", noise(3, 32, 32, 80, 170), "libx264", rate=rate)
    rows = [(f"{rate}.mp4", "s", f"h{rate}", "test") for rate in (25, 30)]
    bench.serve(write_experiment(tmp_path, rows))

    def warnings():
        return [each.text for each in bench.client.preflight() if "judder" in each.text]

    (text,) = bench.wait_for(warnings, "the phone's refresh rate to be read")
    assert text.startswith("25 frames per second does not divide the screen's 60 Hz")
    assert text.endswith("`refresh_rate` under [phones].")
