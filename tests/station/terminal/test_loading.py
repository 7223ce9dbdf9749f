"""Getting clips into the browser's storage, before the subject sits down."""

import os

from station.stimuli.library import CHUNK_BYTES
from tests.support.experiments import pad, small_experiment, write_experiment, write_plain_clip

EVICT = """async (name) => {
  const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle("clips");
  await folder.removeEntry(name);
}"""


def test_a_transfer_resumes_repeats_nothing_and_follows_an_eviction(bench, make_browser, tmp_path):
    experiment, phone = small_experiment(tmp_path, 1, 2), bench.phones[0]
    size = 10 * CHUNK_BYTES
    pad(tmp_path / "secret_0_0.mp4", os.urandom(size))
    bench.serve(experiment)
    phone.link_bytes_per_second = 30e6
    phone.unplug_after(size * 3 // 4)
    browser = make_browser().open(bench.page_url(1))
    assert " s left" in bench.until_held("% of 42 MB")
    bench.until_held("offline")
    phone.plug_in()
    bench.until_ready(1)
    # Only the chunks that were under way cross the cable again.
    assert size < phone.bytes_received < size + 4.2 * CHUNK_BYTES

    before = phone.bytes_received
    browser.page.reload()
    browser.sees("waiting")
    bench.until_ready(1)
    assert phone.bytes_received - before < 200_000

    stored = sorted(browser.stored_files())
    for name in stored:
        if not name.endswith(".sealed"):
            browser.page.evaluate(EVICT, name)
    phone.link_bytes_per_second = None
    bench.begin(1)
    browser.go_on("instructions")
    browser.start_clip()
    browser.vote("Good")
    assert sorted(browser.stored_files()) == stored
    assert phone.bytes_received - before > size


def test_a_full_phone_and_a_clip_it_cannot_decode_hold_the_seat(bench, make_browser, tmp_path):
    write_plain_clip(tmp_path / "usual.mp4", 1)
    write_plain_clip(tmp_path / "lossless.mkv", 2, codec="ffv1")
    rows = [("usual.mp4", "a", "1", "test"), ("lossless.mkv", "a", "2", "test")]
    bench.phones[0].free_bytes = 50_000_000
    bench.serve(write_experiment(tmp_path, rows))
    browser = make_browser().open(bench.page_url(1))
    assert "Remove other files" in bench.until_held("The phone has 50 MB free")
    assert browser.stored_files() == []

    bench.phones[0].free_bytes = 10**10
    assert 'player = "vlc"' in bench.until_held("lossless.mkv: this phone cannot play it")
    assert "lossless" not in browser.page.content()
