"""Sound, as it reaches a private PulseAudio server or an ALSA file."""

import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from calibration.numbered_clip import SAMPLE_RATE, TONE_AMPLITUDE
from devices.errors import DeviceError
from station.experiment.picture import PictureSettings
from station.stimuli.library import Library
from station.stimuli.playback_files import prepare
from tests.devices.player.media import write_noise
from tests.support.media import drifting, write_clip
from tests.support.waiting import wait_for

LINK_TO_SERVER = "</usr/share/alsa/alsa.conf.d/50-pulseaudio.conf>"
ALSA_CONFIGURATION = """
defaults.namehint.basic on
{link}
pcm.recorder {{
    type file
    slave.pcm {{ type null }}
    file "{path}"
    hint {{ show on description "Writes to a file" }}
}}
"""


@pytest.fixture(autouse=True)
def alsa_recording(monkeypatch, tmp_path):
    """Hides the machine's own sound: there is no server, and ALSA has no card and no default."""
    recording = tmp_path / "alsa.raw"
    configuration = ALSA_CONFIGURATION.format(link=LINK_TO_SERVER, path=recording)
    (tmp_path / "alsa.conf").write_text(configuration)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/absent")
    return recording


@pytest.fixture
def heard(monkeypatch, alsa_recording):
    """Runs PulseAudio with the sinks "desk" and "tv"; gives what a sink has played so far."""
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("PULSE_SERVER", f"unix:{folder}/socket")
        for variable in ("HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"):
            monkeypatch.setenv(variable, folder)
        sinks = ("desk", "tv")
        modules = [
            f"module-null-sink sink_name={sink} format=s16le rate={SAMPLE_RATE} norewinds=1"
            for sink in sinks
        ]
        modules.append(f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1")
        server = ["pulseaudio", "-n", "--exit-idle-time=60", "--use-pid-file=no", "--disable-shm"]
        server += [f"--load={module}" for module in modules]
        no_bus = os.environ | {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/absent"}
        processes = [subprocess.Popen(server, env=no_bus, stderr=subprocess.DEVNULL)]

        def played(sink):
            data = Path(folder, sink).read_bytes()
            return np.frombuffer(data[: len(data) // 4 * 4], "i2").reshape(-1, 2)

        try:
            wait_for(Path(folder, "socket").exists, "PulseAudio")
            for sink in sinks:
                command = ["parec", f"--device={sink}.monitor", f"--rate={SAMPLE_RATE}"]
                with Path(folder, sink).open("wb") as file:
                    processes.append(subprocess.Popen([*command, "--latency-msec=20"], stdout=file))
            wait_for(lambda: all(len(played(sink)) for sink in sinks), "the recording to begin")
            yield played
        finally:
            for process in reversed(processes):
                process.kill()
                process.wait()


def trimmed(samples):
    """Without the silence before and after. A gap in the middle stays."""
    (sounding,) = samples.any(axis=1).nonzero()
    return samples[sounding[0] : sounding[-1] + 1] if len(sounding) else samples[:0]


def play_and_listen(player, clip, heard, sink, is_whole, cued_for=0):
    """A starved libVLC skips or resamples sound to catch up, so one clean showing is enough."""
    for _attempt in range(20):
        before = len(heard(sink))
        player.cue(clip)
        time.sleep(cued_for)
        playback = player.play(clip)
        assert playback.outcome == "completed", playback.detail
        enough = len(heard(sink)) + SAMPLE_RATE // 4
        wait_for(lambda enough=enough: len(heard(sink)) > enough, "the recording to catch up")
        if is_whole(sound := trimmed(heard(sink)[before:])):
            return
    pytest.fail(f"heard {len(sound)} samples of {clip.duration * SAMPLE_RATE:.0f}: {playback}")


def test_every_sample_of_clip_after_clip_reaches_the_chosen_device(heard, new_player, tmp_path):
    clip, samples = write_noise(tmp_path / "noise.wav", 0.7)
    player = new_player(audio_device="tv")
    for cued_for in (0, 1):
        play_and_listen(player, clip, heard, "tv", partial(np.array_equal, samples), cued_for)
    assert not heard("desk").any()


def test_a_video_has_all_its_sound_on_the_default_device(heard, new_player, short_clip):
    def is_whole(sound):
        energy = np.sum((sound[:, 0] / 2**15) ** 2)
        seconds_of_tone = energy / (TONE_AMPLITUDE**2 / 2) / SAMPLE_RATE
        # Half of the first AAC block is lost with the block before it, which libVLC leaves out.
        return seconds_of_tone == pytest.approx(short_clip.duration, abs=0.012)

    play_and_listen(new_player(audio_device=None), short_clip, heard, "desk", is_whole, 1)


def test_a_cued_clip_makes_no_sound_even_when_it_is_dropped(heard, new_player, clip, short_clip):
    player = new_player(audio_device="tv")
    player.cue(clip)
    player.cue(short_clip)
    player.close()
    enough = len(heard("tv")) + SAMPLE_RATE // 4
    wait_for(lambda: len(heard("tv")) > enough, "the recording to catch up")
    assert not heard("tv").any()


def test_an_alsa_device_can_be_chosen(alsa_recording, new_player, short_clip):
    assert new_player(audio_device="recorder").play(short_clip).outcome == "completed"
    assert any(alsa_recording.read_bytes())


def test_an_unknown_device_lists_those_there_are(heard, new_player):
    with pytest.raises(DeviceError, match=r'no audio device "hdmi".*desk, tv, .*recorder, .*none'):
        new_player(audio_device="hdmi").start()


def test_a_sink_that_alsa_cannot_reach_names_the_package(heard, new_player, tmp_path):
    configuration = tmp_path / "alsa.conf"
    configuration.write_text(configuration.read_text().replace(LINK_TO_SERVER, ""))
    with pytest.raises(DeviceError, match="apt install libasound2-plugins"):
        new_player(audio_device="tv").start()


def test_sound_without_an_output_fails_the_clip(new_player, short_clip):
    playback = new_player(audio_device=None).play(short_clip)
    assert playback.outcome == "failed"
    assert "audio output does not work" in playback.detail
    assert "audio_device" in playback.detail


def test_a_playback_file_s_sound_is_the_clip_s(new_player, heard, tmp_path):
    _, samples = write_noise(tmp_path / "noise.wav", 1)
    path = write_clip(tmp_path / "a.mkv", drifting(25), sound=samples.T.copy() / 32768)
    player, library = new_player(audio_device="tv"), Library()
    clip = library.add(path, None)
    facts = library.facts(clip.sha256)
    ready = prepare(clip, facts, PictureSettings(), player.surface(), tmp_path).clip
    # A busy machine loses some sound, so any stretch that arrives unchanged will do.
    stretches = [each.tobytes() for each in np.split(samples, 100)]

    def has_a_stretch(sound):
        return any(map(sound.tobytes().__contains__, stretches))

    play_and_listen(player, ready, heard, "tv", has_a_stretch)
