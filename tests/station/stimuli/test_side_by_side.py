import av
import numpy as np
import pytest

from station.errors import SeveralErrors
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.side_by_side import join_pairs
from station.workflows.check.checking import check_files
from tests.support.experiments import write_experiment, write_plain_clip
from tests.support.media import drifting, tone, write_clip

ROWS = [("a.mkv", "s", "ref", "reference"), ("b.mkv", "s", "low", "test")]


def planes(frame):
    kind = "<u2" if "10" in frame.format.name else "u1"
    return [
        np.frombuffer(plane, kind).reshape(plane.height, -1)[:, : plane.width]
        for plane in frame.planes
    ]


def write_noise(path, layout, seed):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("ffv1", 25)
        stream.width, stream.height, stream.pix_fmt = 50, 36, layout
        rng = np.random.default_rng(seed)
        for _ in range(4):
            frame = av.VideoFrame(50, 36, layout)
            for plane in planes(frame):
                plane[:] = rng.integers(0, 1024 if "10" in layout else 256, plane.shape)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())


def decoded(path):
    with av.open(str(path)) as file:
        return [planes(frame) for frame in file.decode(video=0)]


@pytest.mark.parametrize(
    ("layout", "grey", "codec"),
    [("yuv420p", 128, "vp9"), ("yuv420p", 128, "h264"), ("yuv422p10le", 512, "h264")],
)
def test_each_frame_has_both_clips_own_samples_with_grey_between(tmp_path, layout, grey, codec):
    for seed, (name, *_) in enumerate(ROWS):
        write_noise(tmp_path / name, layout, seed)
    file = write_experiment(tmp_path, ROWS, method="dcr", side_by_side=True, reference_side="right")
    library = Library()
    experiment = load_experiment(file, library)
    join_pairs(experiment, library, tmp_path / "joined", for_phones=codec == "vp9")
    (clip,) = experiment.clips_for(experiment.design.trials(1)[0])
    assert (list(library.clips), clip.frames, clip.frame_rate) == ([clip.sha256], 4, 25)
    assert library.facts(clip.sha256).codec == codec
    frames = zip(*map(decoded, (clip.path, tmp_path / "b.mkv", tmp_path / "a.mkv")), strict=True)
    for frame in frames:
        for whole, left, right in zip(*frame, strict=True):
            width = left.shape[1]
            assert np.array_equal(whole[:, :width], left)
            assert np.array_equal(whole[:, -width:], right)
            assert set(whole[:, width:-width].flat) == {grey}


def test_check_states_the_cost_of_joining(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for seed, (name, *_) in enumerate(ROWS):
        write_plain_clip(tmp_path / name, seed)
    file = write_experiment(tmp_path, ROWS, method="pc", side_by_side=True)
    told = "2 clips to make before the test: roughly 1 min on one core, and 1 MB on disk"
    assert told in check_files(file, None, iter).outcome()


def test_clips_that_cannot_be_locked_together_are_refused(tmp_path):
    write_plain_clip(tmp_path / "a.mkv", 1)
    write_plain_clip(tmp_path / "b.mkv", 2, frames=4, size=(64, 32))
    library = Library()
    experiment = load_experiment(write_experiment(tmp_path, ROWS, method="sdsce"), library)
    with pytest.raises(SeveralErrors, match="32×32 and 64×32; 3 frames and 4 frames"):
        join_pairs(experiment, library, tmp_path, for_phones=True)


def test_two_halves_fill_a_screen_in_ten_bits_with_the_reference_s_sound(tmp_path):
    for (name, *_), decibels in zip(ROWS, (-23, -33), strict=True):
        lumas = np.full((12, 16, 960), 500 + decibels)
        write_clip(tmp_path / name, lumas, "ffv1", "yuv420p10le", sound=tone(0.48, decibels))
    file = write_experiment(tmp_path, ROWS, method="dcr", side_by_side=True, reference_side="right")
    library = Library()
    experiment = load_experiment(file, library)
    join_pairs(experiment, library, tmp_path / "joined", for_phones=False)
    (facts,) = map(library.facts, library.clips)
    assert (facts.width, facts.bit_depth, facts.matrix, facts.frames) == (1920, 10, "bt709", 12)
    assert facts.loudness_lufs == pytest.approx(-23, abs=0.2)


def test_a_test_under_way_keeps_the_joined_clip_that_it_began_with(tmp_path):
    for seed, (name, *_) in enumerate(ROWS):
        write_noise(tmp_path / name, "yuv420p", seed)
    library = Library()
    experiment = load_experiment(write_experiment(tmp_path, ROWS, method="sdsce"), library)
    left, right = (each.sha256[:24] for each in experiment.stimuli)
    earlier = write_clip(tmp_path / f"{left}-{right}-libx264.mp4", drifting(4), "libx264")
    sha256 = Library().add(earlier, None).sha256
    join_pairs(experiment, library, tmp_path, for_phones=False, in_use=[sha256])
    assert sha256 in experiment.joined.values()
