"""The daemon looking after phones, through the adb server."""

import pytest

from devices.phones import AdbBridge
from devices.sim.phone import SimulatedPhone
from devices.sim.phone.handset import CHROME
from station.errors import RefusalError
from tests.support.experiments import small_experiment


def statuses(bench, seat=1):
    (device,) = [each for each in bench.client.status().devices if each.seat == seat]
    return {setting.name: setting.status for setting in device.settings}


def test_drift_flags_the_clip_and_is_mended_and_heat_or_battery_hold_the_seat(bench, tmp_path):
    phone = bench.phones[0]
    bench.serve(small_experiment(tmp_path, 3, 3))
    terminal = bench.subject_at()
    assert (phone.auto_brightness, phone.effective_brightness) == (False, 0.8)

    def rate_after(**changes):
        presentation = terminal.start_clip()
        for name, value in changes.items():
            setattr(phone, name, value)
        terminal.finish(presentation)
        assert terminal.vote(presentation, 3)["ok"]

    presentation = terminal.start_clip()
    phone.set_brightness(0.3)
    terminal.finish(presentation)
    terminal.vote(presentation, 3)
    bench.until_alert("brightness changed. The station is restoring it")
    bench.wait_for(lambda: phone.effective_brightness == 0.8, "full brightness")
    bench.until_ready(1)
    assert [vote["flags"] for vote in bench.exported_votes()] == ["brightness drifted"]
    assert bench.seat().flagged == 1

    rate_after(foreground="com.example.game")
    bench.wait_for(lambda: phone.foreground == "com.android.chrome", "the page to come back")

    rate_after(temperature_c=45)
    bench.until_held("over 42 °C. Let it cool")
    turn = terminal.until(phase="ready", held=True)["turn"]
    assert terminal.ask("press", turn=turn)["code"] == "held"
    phone.temperature_c, phone.battery_percent = 30, 5
    bench.until_held("battery is under 15%")
    phone.battery_percent = 50
    terminal.rate(3)


def test_a_spare_takes_a_seat_over_and_the_neighbour_never_notices(make_bench, tmp_path):
    bench = make_bench(profiles=["android14"] * 3)
    bench.station["seats"] = 2
    bench.serve(small_experiment(tmp_path, 1, 3))
    terminal, neighbour = bench.subject_at(1), bench.subject_at(2)
    first, old_url = bench.phone_at(1), bench.url(1)
    terminal.rate(5)
    terminal.start_clip()
    first.unplug()
    bench.until_held("check its cable")
    neighbour.heard.clear()
    neighbour.rate(2)

    (spare,) = bench.wait_for(lambda: bench.client.status().spare_phones, "the spare")
    bench.client.act(1, "phone", serial=spare)
    terminal = bench.terminal(bench.page_url(1)).loaded()
    terminal.finish(terminal.until(phase="playing")["presentation"], outcome="interrupted")
    terminal.rate(4)
    terminal.rate(3)
    terminal.until(phase="finished")
    neighbour.rate(2)
    assert not [text for text in neighbour.heard if '"held":true' in text]
    votes = [vote for vote in bench.exported_votes() if vote["seat"] == "1"]
    assert [(vote["device"].split()[1], vote["repeat"]) for vote in votes] == [
        *((first.address, "0"), (spare, "0"), (spare, "1"))
    ]

    assert bench.records("flag") == []

    first.plug_in()
    bench.wait_for(lambda: first.auto_brightness, "the first phone's old settings")
    assert bench.url(1) != old_url


def test_each_kind_of_phone_says_what_it_needs(make_bench, tmp_path):
    bench = make_bench(profiles=["android8", "xiaomi", "samsung"])
    old, xiaomi, samsung = bench.phones
    originals = [dict(phone.settings) for phone in bench.phones]
    stranger = bench.add(SimulatedPhone(authorised=False))
    bench.station["phones"]["connect"].append(stranger.address)
    bench.serve(small_experiment(tmp_path))
    for number in (1, 2, 3):
        bench.terminal(bench.page_url(number)).loaded()
    seats = {bench.phone_at(number): number for number in (1, 2, 3)}
    bench.wait_for(
        lambda: any("tap Allow" in str(each.problem) for each in bench.client.status().devices),
        "advice on the unauthorised phone",
    )

    bench.until_held("USB debugging (Security settings)", seats[xiaomi])
    with pytest.raises(RefusalError, match="is not ready"):
        bench.client.start({seats[xiaomi]: bench.client.enrol()})
    xiaomi.refuses_writes = False

    bench.until_held("eye comfort", seats[samsung])
    samsung.eye_comfort, samsung.settings["system/blue_light_filter"] = False, "0"
    originals[2]["system/blue_light_filter"] = "0"

    bench.until_ready(seats[old])
    assert "night_light" in [item.name for item in bench.seat(seats[old]).checklist]
    unseen, *seen = bench.seat(seats[old]).checklist
    seen.append(unseen.model_copy(update={"found": "as it was earlier"}))
    bench.client.act(seats[old], "checklist", seen=[each.model_dump() for each in seen])
    assert bench.seat(seats[old]).checklist == [unseen]
    bench.client.act(seats[old], "checklist")
    bench.wait_for(
        lambda: statuses(bench, seats[old])["night_light"] == "confirmed by the technician",
        "the technician's word",
    )
    assert bench.seat(seats[old]).checklist == []

    bench.until_ready(1, 2, 3)
    assert [phone.effective_brightness for phone in bench.phones] == [1, 1, 1]
    (unlike,) = [text for text in bench.client.status().warnings if "identical" in text]
    assert "android (10, 13, 8.0.0)" in unlike
    bench.stop()
    assert [phone.settings for phone in bench.phones] == originals


def test_vlc_plays_blind_files_and_hands_back_to_the_page(bench, tmp_path):
    phone = bench.phones[0]
    bench.station["phones"]["player"] = "vlc"
    bench.serve(small_experiment(tmp_path, 1, 2, seconds=1))
    terminal = bench.subject_at()
    for value in (2, 5):
        terminal.press("ready")
        presentation = terminal.until(phase="voting")["presentation"]
        assert phone.foreground == "com.android.chrome"
        assert terminal.vote(presentation, value)["ok"]
    votes = bench.exported_votes()
    assert [(vote["score"], vote["frames_dropped"]) for vote in votes] == [("2", "0"), ("5", "0")]
    assert all(
        vote["sha256"][:16] in path for vote, path in zip(votes, phone.vlc_played, strict=True)
    )
    assert "secret" not in str(phone.commands)
    bench.wait_for(lambda: not bench.seat().busy, "the run's end")
    bench.client.act(1, "release", erase=True)
    assert not phone.storage.locate(phone.vlc_played[0]).exists()


def test_android_witnesses_the_pages_clips_and_sees_the_shade(make_bench, tmp_path):
    bench = make_bench(profiles=["oneplus"])
    phone = bench.phones[0]
    phone.unknown_commands = {"send-disable-flag", "set-user-preferred-display-mode"}
    bench.serve(small_experiment(tmp_path, 1, 3))
    terminal = bench.subject_at()
    assert statuses(bench)["brightness"] == "confirmed"
    assert statuses(bench)["notification_shade"] == statuses(bench)["resolution"] == "refused"

    def rate(during):
        presentation = terminal.start_clip()
        during()
        terminal.finish(presentation, frames_expected=30, picture_width=1080)
        assert terminal.vote(presentation, 3)["ok"]

    def pull_shade_and_let_go():
        phone.pull_shade()
        asked = len(phone.commands)
        bench.wait_for(lambda: phone.commands[asked:].count(["grep", "mCurrentFocus"]) > 2, "looks")
        phone.shade_open = False

    rate(lambda: phone.media.present(CHROME, 30, 30))
    phone.media.frames_lost = 2
    rate(lambda: phone.media.present(CHROME, 30, 30))
    rate(pull_shade_and_let_go)

    votes = bench.exported_votes()
    assert [(each["frames_presented"], each["longest_gap_ms"]) for each in votes] == [
        *(("30", "33"), ("28", "98"), ("", ""))
    ]
    assert [each["flags"] for each in votes[:2]] == ["", "frames not presented"]
    assert "not visible" in votes[2]["flags"]
    assert (votes[0]["decoder"], votes[0]["picture_width"]) == ("c2.qti.avc.decoder", "1440")
    facts = bench.records("device")[-1]["facts"]
    assert (facts["width"], facts["drawn_width"]) == (1440, 1080)


def test_a_phone_on_two_links_takes_one_seat_and_gets_its_own_settings_back(bench, tmp_path):
    phone = bench.phones[0]
    original = dict(phone.settings)
    bench.station["seats"] = 2
    bench.station["phones"]["connect"].append(wifi := phone.second_link())
    bench.station["phones"].pop("serials", None)
    bench.serve(small_experiment(tmp_path))
    asked = ["cat", "/proc/sys/kernel/random/boot_id"]
    bench.wait_for(lambda: phone.commands.count(asked) >= 2 and phone.shade_blocked, "both links")
    bench.until_recorded("device")

    assert "has no phone" in bench.seat(2).hold
    assert bench.client.status().spare_phones == []
    with pytest.raises(RefusalError):
        bench.client.act(2, "phone", serial=wifi)
    bench.stop()
    assert (phone.settings, phone.shade_blocked) == (original, False)


def test_a_seat_whose_cable_fails_can_go_on_over_the_other_link(bench, tmp_path):
    phone = bench.phones[0]
    original = dict(phone.settings)
    bench.station["seats"] = 2
    bench.station["phones"].pop("serials", None)
    bench.serve(small_experiment(tmp_path))
    bench.until_recorded("device")
    AdbBridge(bench.station["phones"]["adb_port"]).connect(wifi := phone.second_link())
    phone.unplug()
    bench.wait_for(lambda: bench.client.status().spare_phones == [wifi], "the other link")

    with pytest.raises(RefusalError, match="seat 1's phone"):
        bench.client.act(2, "phone", serial=wifi)
    bench.client.act(1, "phone", serial=wifi)

    bench.wait_for(lambda: wifi in bench.records("device")[-1]["device"], "its record")
    bench.stop()
    assert (phone.settings, phone.shade_blocked) == (original, False)


def test_the_recorded_refresh_rate_is_the_one_that_the_test_set(bench, tmp_path):
    assert bench.phones[0].refresh_rate == 120
    bench.serve(small_experiment(tmp_path))
    bench.subject_at()
    assert bench.phones[0].refresh_rate == 60
    assert {each["facts"]["refresh_rate"] for each in bench.records("device")} == {60}
