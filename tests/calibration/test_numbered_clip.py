import hashlib
from fractions import Fraction

import av
import numpy as np
import pytest

from calibration.numbered_clip import write_numbered_clip
from tests.support.screen_recorder import read_number


def test_the_file_is_what_the_clip_says(tmp_path):
    path = tmp_path / "clip.mp4"
    clip = write_numbered_clip(path, width=170, height=96, frame_rate=30000 / 1001, seconds=10)
    assert (clip.frames, clip.width, clip.height, clip.has_audio) == (300, 170, 96, True)
    assert clip.duration == pytest.approx(10.01)
    assert clip.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()

    with av.open(path) as container:
        video = container.streams.video[0]
        assert (video.codec_context.name, video.format.name) == ("h264", "yuv420p")
        assert video.average_rate == Fraction(30000, 1001)
        pictures = (frame.to_ndarray(format="rgb24") for frame in container.decode(video))
        assert [read_number(picture) for picture in pictures] == list(range(300))


def test_the_tone_lasts_as_long_as_the_picture(tmp_path):
    clip = write_numbered_clip(tmp_path / "clip.mp4", width=32, height=32, frame_rate=25, seconds=1)
    with av.open(clip.path) as container:
        assert container.streams.audio[0].codec_context.name == "aac"
        left = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    assert len(left) == pytest.approx(48_000, abs=1024)
    assert np.abs(np.fft.rfft(left[:48_000])).argmax() == 1000


@pytest.mark.parametrize("shade", [0, 130, 255])
def test_a_blank_picture_has_no_number(shade):
    assert read_number(np.full((32, 32, 3), shade, np.uint8)) is None


@pytest.mark.parametrize(
    ("width", "seconds", "complaint"),
    [(33, 1, "even"), (8, 1, "at least 16"), (32, 0, "0 frames"), (32, 3000, "75000 frames")],
)
def test_an_impossible_clip_is_refused(tmp_path, width, seconds, complaint):
    with pytest.raises(ValueError, match=complaint):
        write_numbered_clip(
            tmp_path / "clip.mp4", width=width, height=32, frame_rate=25, seconds=seconds
        )
