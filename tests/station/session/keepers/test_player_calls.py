"""A stop, while the clip still waits for its device's thread."""

import threading

import pytest

from devices.phones import PhoneVlc
from devices.player.tv_player import TvPlayer
from station.session.keepers.player_calls import PlayerCalls
from tests.support.experiments import small_experiment
from tests.support.guarded import InnerBench


@pytest.mark.parametrize(("setup", "player"), [("mobile", PhoneVlc), ("tv", TvPlayer)])
def test_a_clip_that_is_broken_off_before_its_turn_never_plays(
    tmp_path, monkeypatch, setup, player
):
    broken_off, asked, played = threading.Event(), threading.Event(), []
    ask, play = PlayerCalls.play, player.play

    async def ask_a_busy_thread(self, thread, *others):
        thread.post(broken_off.wait)
        asked.set()
        return await ask(self, thread, *others)

    def note(self, clip):
        played.append(clip)
        return play(self, clip)

    monkeypatch.setattr(PlayerCalls, "play", ask_a_busy_thread)
    monkeypatch.setattr(player, "play", note)
    with InnerBench(tmp_path, setup, ["android14"], screen=(320, 180)) as bench:
        bench.station["phones"]["player"] = "vlc" if setup == "mobile" else "browser"
        bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.5))
        terminal = bench.subject_at()
        terminal.press("ready")
        terminal.until(phase="playing")
        assert asked.wait(60)
        bench.client.act(1, "redo", which="present")
        broken_off.set()
        terminal.press("ready")
        terminal.until(phase="voting")
    assert len(played) == 1
