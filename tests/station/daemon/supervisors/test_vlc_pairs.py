"""VLC for Android with a method that shows two clips in a trial."""

import pytest

from devices.playback import Playback
from devices.sim.phone.handset import CHROME
from station.results.report.rendering import rendering_facts
from tests.support.experiments import dcr_experiment
from tests.support.patience import wait_for_slow_devices


@pytest.fixture
def begin(bench, tmp_path):
    def begin(frames=30, **settings):
        bench.station["phones"]["player"] = "vlc"
        bench.serve(dcr_experiment(tmp_path, frames, **settings), [wait_for_slow_devices])
        terminal = bench.subject_at()
        terminal.press("ready")
        return terminal

    return begin


def played(bench):
    """The files that VLC was given, by their bytes on the phone."""
    phone = bench.phones[0]
    names = {
        file.read_bytes(): file.stem.removeprefix("secret_") for file in bench.folder.glob("*.mp4")
    }
    return [names.get(phone.storage.locate(path).read_bytes()) for path in phone.vlc_played]


def vote(terminal):
    assert terminal.vote(terminal.until(phase="voting")["presentation"], 4)["ok"]


def test_the_reference_plays_first_and_the_vote_comes_after_both(bench, begin):
    terminal, phone = begin(), bench.phones[0]
    terminal.until(caption="Original")
    terminal.until(caption="Test clip")
    terminal.until(phase="voting", caption=None)
    assert (played(bench), phone.foreground) == (["ref", "low"], CHROME)
    starts = [words for words in phone.commands if words[:2] == ["am", "start"]][-4:]
    assert [CHROME in " ".join(words) for words in starts] == [False, True, False, True]
    vote(terminal)
    (row,) = bench.exported_votes()
    assert (row["score"], row["hrc"], row["frames_dropped"], row["flags"]) == ("4", "low", "0", "")
    assert (row["frames_presented"], row["decoder"]) == ("60", "c2.qti.avc.decoder")
    assert "secret" not in str(phone.commands)
    showings = bench.until_recorded("vote")["showings"]
    told = dict(rendering_facts(Playback(**each["playback"]) for each in showings))
    assert (told["Video output"], told["Screen mode"]) == ("VLC for Android", "not recorded")
    assert "cannot verify" in told["Colour conversion"]
    assert told["Unverified picture"].startswith("In 2 of 2 showings")


def test_side_by_side_plays_as_one_file(bench, begin):
    vote(begin(side_by_side=True))
    (path,) = bench.phones[0].vlc_played
    (joined,) = bench.data.side_by_side.iterdir()
    assert bench.phones[0].storage.locate(path).read_bytes() == joined.read_bytes()


@pytest.mark.lasts(25)
def test_closing_vlc_in_the_second_clip_takes_no_vote_and_brings_both_back(bench, begin):
    left = ["ref", "low"]
    terminal, phone = begin(frames=180), bench.phones[0]
    bench.wait_for(lambda: played(bench) == left and phone.foreground != CHROME, "the clip")
    asked = len(phone.commands)
    bench.wait_for(lambda: ["dumpsys", "window"] in phone.commands[asked:], "VLC to be seen")
    phone.close_vlc()
    assert bench.until_recorded("playback")["playback"]["outcome"] == "interrupted"
    terminal.until(phase="playing")
    terminal.press("ready")
    vote(terminal)
    assert played(bench) == [*left, "ref", "low"]
