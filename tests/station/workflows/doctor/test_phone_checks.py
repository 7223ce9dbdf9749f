"""What `station doctor` shows of a phone's screen and players."""

from threading import Event

import pytest

from calibration.numbered_clip import write_numbered_clip
from station.config import StationConfig, load_station
from station.daemon.supervisors.originals import Originals
from station.store.opening import open_store
from station.workflows.demo.bench import write_toml
from station.workflows.doctor.examination import Examination
from station.workflows.doctor.landing_page import PATH, landing_page
from station.workflows.doctor.phone_checks import _voters, check_phones
from tests.station.workflows.doctor.test_doctor import doctor, state_of
from tests.support.commands import in_process
from tests.support.replay import replay
from tests.support.waiting import wait_for


@pytest.mark.parametrize(("player", "name"), [("browser", "Chrome"), ("vlc", "VLC for Android")])
def test_settings_take_effect_and_a_clip_is_played(make_bench, player, name):
    bench = make_bench(profiles=["oneplus"])
    phone = bench.phones[0]
    bench.station["phones"]["player"] = player
    bench.station["phones"]["connect"].append(phone.second_link())
    bench.station["phones"].pop("serials", None)
    before = state_of(phone)

    printed = doctor(bench)

    for words in (
        "connected a second time",
        "resolution went from 1080×2376 to 1440×3168",
        "Panel: 1440×3168, 60 Hz. Drawn: 1440×3168, 60 Hz",
        "set to half, it fell to 50%",
        f"{name} played it to its end",
        "presented 60 of 60 frames; longest gap: 33 ms",
        "The decoder was c2.qti.avc.decoder",
    ):
        assert printed.count(words) == 1, printed
    assert (state_of(phone), phone.drawn_size, phone.media.counting) == (
        before,
        (1080, 2376),
        False,
    )


def test_a_phone_that_counts_nothing_has_nothing_to_mend(bench):
    missing = {"SurfaceFlinger", "media.metrics", "media.resource_manager", "send-disable-flag"}
    bench.phones[0].unknown_commands = missing
    assert doctor(bench).count("that evidence will be unknown") == 2


def test_the_transcript_is_private_and_replays(make_bench, tmp_path):
    bench = make_bench(profiles=["oneplus", "poco", "galaxy_s20", "samsung", "android8", "xiaomi"])
    private = {"secure/android_id": "9f8e7d6c5b4a3921", "global/device_name": "Kept to the lab"}
    bench.phones[0].settings |= private
    path = tmp_path / "doctor.txt"
    write_toml(bench.station_file, bench.station)

    in_process("doctor", "--station", bench.station_file, "--transcript", path, status=1)

    text = path.read_text()
    secrets = [*private.values(), "0123456789ABCDEF", "127.0.0.1", bench.phones[0].boot_id]
    assert [each for each in secrets if each in text] == []
    assert replay(path) > 60
    for old, new in [("Maximum=4095.0", "Maximum=8191.0"), ("totalFrames = 59", "totalFrames = 9")]:
        path.write_text(text.replace(old, new))
        with pytest.raises(AssertionError):
            replay(path)


def test_vlcs_tips_are_found(bench):
    bench.station["phones"]["player"] = "vlc"
    bench.phones[0].vlc_shows_tips = True
    doctor(bench, "dismiss its tips")


def test_chromium_plays_the_pages_clip_without_a_tap(make_browser, tmp_path):
    clip = write_numbered_clip(tmp_path / "a.mp4", width=64, height=36, frame_rate=30, seconds=0.3)
    with landing_page(clip.path.read_bytes()) as page:
        browser = make_browser().open(f"http://localhost:{page.port}{PATH}")
        wait_for(page.played.is_set, "the clip's end")
    assert browser.page.evaluate("document.querySelector('video').ended")


def test_a_phone_that_votes_at_the_tv_is_not_tried_as_a_screen(make_bench):
    bench = make_bench(profiles=["android14", "samsung"])
    screen, voter = bench.phones
    voter.vlc_installed = False
    bench.station |= {"seats": 1, "tv_seats": 1}
    bench.station["phones"]["player"] = "vlc"
    write_toml(bench.station_file, bench.station)

    with open_store(bench.data) as store:
        examination = Examination(Originals(store), Event())
        config = load_station(bench.station_file)
        lines = list(check_phones(config, examination, {screen.address: 1}, must_be_alike=True))

    assert [each.text for each in lines if each.verdict == "FIX"] == []
    printed = "\n".join(each.text for each in lines)
    assert printed.count("played it to its end") == 1
    assert f"{voter.address} only votes" in printed


@pytest.mark.parametrize(
    ("kept", "voters"),
    [
        ({}, ""),
        ({"b": 2}, "b"),
        ({"a": 1}, "bc"),
        ({"a": 1, "b": 9}, "bc"),
        ({"a": 1, "b": 2, "unplugged": 3}, "b"),
    ],
)
def test_a_phone_that_may_become_a_screen_is_tried_as_one(kept, voters):
    config = StationConfig(setup="mobile", seats=1, tv_seats=2)
    assert _voters(config, ["a", "b", "c"], kept) == set(voters)
