"""Work on one clip frees its memory at once, so that it does not add up over a test's clips."""

import gc

import av

from devices.clip import Surface
from station.experiment.picture import PictureSettings
from station.stimuli.library import Library
from station.stimuli.playback_files import prepare
from tests.support.experiments import small_experiment, write_plain_clip


def test_no_filters_wait_for_the_cycle_collector(tmp_path):
    small_experiment(tmp_path, 1, 1, seconds=0.2)
    write_plain_clip(tmp_path / "silent.mp4", 1)
    library, surface = Library(), Surface("x11", 8, 64, 36, "fit")
    gc.collect(0)
    gc.disable()
    try:
        with_sound = library.add(tmp_path / "secret_0_0.mp4", None)
        clip = library.add(tmp_path / "silent.mp4", None)
        prepared = prepare(clip, library.facts(clip.sha256), PictureSettings(), surface, tmp_path)
        left = [each for each in gc.get_objects(0) if isinstance(each, av.filter.Graph)]
    finally:
        gc.enable()
    assert with_sound.has_audio
    assert prepared.clip.path != clip.path
    assert left == []
