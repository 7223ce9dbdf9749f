"""Getting clips into the browser's storage, before the subject sits down."""

import hashlib
import os

from station.stimuli.cache import CHUNK_BYTES
from tests.support.experiments import pad, small_experiment, write_experiment, write_plain_clip
from tests.support.waiting import wait_for

# In one go, or the page's own look at its storage could hold the seat and refuse the tap.
EVICT_AND_GO_ON = """async () => {
  const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle("clips");
  const names = await Array.fromAsync(folder.keys());
  await Promise.all(names.map((name) => folder.removeEntry(name)));
  document.querySelector("button.action").click();
}"""
SPOIL = """async () => {
  const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle("clips");
  for await (const file of folder.values()) {
    const writer = await file.createWritable({ keepExistingData: true });
    await writer.write(new Uint8Array(64));
    await writer.close();
  }
}"""
STORED_HASHES = """async () => {
  const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle("clips");
  const hashes = [];
  for await (const file of folder.values()) {
    const bytes = await (await file.getFile()).arrayBuffer();
    hashes.push(Array.from(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes))));
  }
  return hashes;
}"""


def clips_of_several_chunks(folder):
    """The experiment, and its files in the order that the page loads them."""
    experiment = small_experiment(folder, 1, 4)
    for number, path in enumerate(sorted(folder.glob("*.mp4"))):
        pad(path, os.urandom(number * CHUNK_BYTES))
    return experiment, sorted(folder.glob("*.mp4"), key=digest_of)


def digest_of(path):
    return hashlib.sha256(path.read_bytes()).digest()


def test_small_clips_share_a_request_and_a_damaged_byte_is_never_stored(
    bench, make_browser, tmp_path
):
    experiment, paths = clips_of_several_chunks(tmp_path)
    bench.serve(experiment)
    browser, asked, damaging = make_browser(on_disk=True), [], True

    def carry(route):
        asked.append(route.request.url)
        body = bytearray(route.fetch().body())
        body[-1] ^= damaging
        route.fulfill(body=bytes(body))

    def hold():
        browser.page.evaluate("0")  # Playwright answers routes only while it is called.
        return bench.seat().hold or ""

    browser.page.context.route("**/clips/*/*", carry)
    browser.open(bench.page_url(1))
    wait_for(lambda: f"{paths[-1].name}: it keeps arriving damaged" in hold(), "the complaint")
    assert asked[0].endswith(f"/{digest_of(paths[0]).hex()}/0?count=10")
    assert all(digest_of(paths[-1]).hex() in url and url.endswith("=1") for url in asked[1:])

    damaging = False
    wait_for(lambda: not hold(), "the seat")
    assert sorted(map(bytes, browser.page.evaluate(STORED_HASHES))) == list(map(digest_of, paths))


def test_a_stored_clip_that_has_gone_bad_is_fetched_again(bench, make_browser, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.5))
    browser = make_browser(on_disk=True).open(bench.page_url(1))
    bench.until_ready(1)
    browser.page.evaluate(SPOIL)
    bench.begin(1)
    browser.confirm_id()
    browser.go_on("instructions")
    browser.start_clip()
    assert bench.until_recorded("playback")["playback"]["outcome"] == "failed"
    browser.start_clip()
    browser.vote("Good")
    (clip,) = tmp_path.glob("*.mp4")
    assert list(map(bytes, browser.page.evaluate(STORED_HASHES))) == [digest_of(clip)]


def test_a_changed_file_is_named_though_it_shares_a_request(bench, make_browser, tmp_path):
    experiment, paths = clips_of_several_chunks(tmp_path)
    bench.serve(experiment)
    pad(paths[2], b"more")
    make_browser().open(bench.page_url(1))
    assert paths[2].name in bench.until_held("its file has changed")


def test_a_transfer_resumes_repeats_nothing_and_follows_an_eviction(bench, make_browser, tmp_path):
    experiment, phone = small_experiment(tmp_path, 1, 2), bench.phones[0]
    size = 40 * CHUNK_BYTES
    pad(tmp_path / "secret_0_0.mp4", os.urandom(size))
    bench.serve(experiment)
    phone.link_bytes_per_second = 1e6  # Until the progress has been seen.
    phone.unplug_after(size * 3 // 4)
    browser = make_browser(on_disk=True).open(bench.page_url(1))
    assert " s left" in bench.until_held("% of 42 MB")
    phone.link_bytes_per_second = None
    bench.until_held("offline")
    phone.plug_in()
    bench.until_ready(1)
    # Only the chunks that were under way cross the cable again, of 30. Buffers hold up to 13.
    assert size < phone.bytes_received < size + 14 * CHUNK_BYTES

    before = phone.bytes_received
    browser.page.reload()
    browser.sees("waiting")
    bench.until_ready(1)
    assert phone.bytes_received - before < 200_000

    stored = sorted(browser.stored_files())
    bench.begin(1)
    browser.confirm_id()
    browser.sees("instructions")
    browser.page.evaluate(EVICT_AND_GO_ON)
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
