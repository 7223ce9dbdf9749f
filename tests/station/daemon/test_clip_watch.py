"""A clip's file that changes under a running daemon."""

import pytest

from tests.support.experiments import small_experiment


def alerts(bench):
    return {each.text: each.details for each in bench.client.alerts()}


def warned(bench):
    return [each for each in bench.client.status().warnings if "clip file" in each]


@pytest.mark.parametrize("setup", ["mobile", "tv"])
def test_the_technician_is_told_unasked_and_again_when_it_is_back(make_bench, tmp_path, setup):
    bench = make_bench(setup)
    bench.serve(small_experiment(tmp_path))
    changed, deleted, touched, _ = sorted(tmp_path.glob("secret_*.mp4"))
    originals = {path: path.read_bytes() for path in (changed, deleted)}
    touched.touch()
    changed.write_bytes(originals[changed][::-1])
    deleted.unlink()
    for path in originals:
        bench.wait_for(lambda name=path.name: name in str(alerts(bench)), "an alert")
    details = " ".join(filter(None, alerts(bench).values()))
    assert f"{changed} has changed" in details
    assert f"{deleted} is missing" in details
    assert touched.name not in details
    assert "secret" not in str([bench.client.status().alerts, warned(bench)])
    assert warned(bench)
    assert ("Stimuli", "failed") in [(c.item, c.verdict) for c in bench.client.preflight()]

    for path, content in originals.items():
        path.write_bytes(content)
    bench.until_alert("clip files are correct again")
    assert not warned(bench)


def test_a_clip_that_is_put_back_loads_and_plays_with_no_restart(bench, make_browser, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.5))
    (clip,) = tmp_path.glob("secret_*.mp4")
    original = clip.read_bytes()
    clip.unlink()
    browser = make_browser().open(bench.page_url(1))
    bench.until_held("its file has changed")
    bench.until_alert("clip file changed")
    clip.write_bytes(original)
    bench.until_ready(1)
    bench.begin(1)
    browser.confirm_id()
    browser.go_on("instructions")
    browser.start_clip()
    assert bench.until_recorded("playback")["playback"]["outcome"] == "completed"
