"""Colour tags: how they are probed, checked and turned into a playback file."""

import io
from dataclasses import replace

import av
import numpy as np
import pytest

from calibration.picture_chart import Chart
from devices.clip import Surface
from devices.playback import Playback, Rendering
from station.experiment.picture import PictureSettings
from station.fileio.media.picture import samples
from station.results.report.rendering import rendering_facts
from station.rules.checking import check_experiment
from station.stimuli.container_tags import Tags
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.playback_files import prepare, speed_warning
from station.stimuli.retagging import content, retagged
from tests.support.experiments import write_experiment
from tests.support.media import drifting, tone, write_clip
from tests.support.mp4_boxes import add_to_sample_entry, box

X11 = Surface("x11", 8, 320, 180, "1:1")
INTERLACED = {"codec": "libx264", "options": {"flags": "+ildct", "qp": "0"}}
NO_ROOM_FOR_TAGS = {
    "codec": "libx264",
    "options": {"x264-params": "repeat-headers=1"},
    "color_range": 2,
}
ROWS = [("a.mkv", "s", "ref", "reference"), ("b.mkv", "s", "low", "test")]


def prepared(path, surface=X11, **settings):
    library = Library()
    clip = library.add(path, None)
    facts = library.facts(clip.sha256)
    return prepare(clip, facts, PictureSettings(**settings), surface, path.parent)


def frames_of(ready):
    with av.open(str(ready.clip.path)) as file:
        return [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]


@pytest.mark.parametrize("position", ["left", "center", "topleft"])
def test_the_tags_are_probed(tmp_path, position):
    options, library = {"chroma_sample_location": position}, Library()
    tags = {"colorspace": 9, "color_primaries": 9, "color_range": 2}
    path = write_clip(tmp_path / "a.mp4", drifting(3), "libx264", options=options, **tags)
    facts = library.facts(library.add(path, None).sha256)
    assert (facts.matrix, facts.primaries, facts.range) == ("bt2020", "bt2020", "full")
    assert (facts.chroma_position, facts.matrix_in_stream) == (position, True)


@pytest.mark.parametrize(
    ("tags", "picture", "found"),
    [
        ({"colorspace": 1}, {}, {}),
        ({"colorspace": 6}, {"matrix": "bt601"}, {}),
        ({"colorspace": 6}, {}, {"mixed-colour": "matrix: bt709 in a.mkv; bt601 in b.mkv"}),
        ({"color_range": 2}, {}, {"mixed-colour": "range: limited in a.mkv; full in b.mkv"}),
        ({"color_trc": 18}, {}, {"exact-picture": "b.mkv correctly, because of HDR (HLG)"}),
        ({"color_primaries": 9}, {"primaries": "bt2020"}, {}),
        ({"color_primaries": 9}, {}, {"exact-picture": "bt2020", "mixed-colour": "primaries"}),
        (INTERLACED, {}, {"interlaced": "b.mkv"}),
    ],
)
def test_check_finds_what_would_change_the_picture(tmp_path, tags, picture, found):
    write_clip(tmp_path / "a.mkv", drifting(4))
    write_clip(tmp_path / "b.mkv", drifting(4) + 1, **tags)
    library = Library()
    experiment = load_experiment(write_experiment(tmp_path, ROWS, picture=picture), library)
    broken = {
        each.rule: each
        for each in check_experiment(experiment, library, "tv", None)
        if each.verdict == "not met"
        and each.rule in ("mixed-colour", "exact-picture", "interlaced")
    }
    assert broken.keys() == found.keys()
    for rule, text in found.items():
        assert text in broken[rule].found
        assert broken[rule].blocks == (rule == "exact-picture")


def test_an_untagged_clip_follows_the_experiment(tmp_path):
    chart = Chart(matrix="bt601", range="full", tagged=False)
    path = chart.write(tmp_path / "a.mp4", "libx264")
    right, wrong = prepared(path, matrix="bt601", range="full"), prepared(path)
    assert max(chart.errors(frames_of(right)[0], 8).values()) <= 1
    assert chart.errors(frames_of(wrong)[0], 8)["matrix"] > 10


@pytest.mark.parametrize(("position", "offset"), [("left", 0), ("center", 0.5)])
def test_chroma_is_taken_from_its_position(tmp_path, position, offset):
    frame = av.VideoFrame(32, 16, "yuv420p")
    samples(frame, 0)[:], samples(frame, 2)[:] = 126, 128
    samples(frame, 1)[:] = 68 + 8 * np.arange(16)
    with av.open(str(tmp_path / "a.avi"), "w") as file:
        stream = file.add_stream("rawvideo", 25, width=32, height=16)
        file.mux([*stream.encode(frame), *stream.encode()])
    (pixels,) = frames_of(prepared(tmp_path / "a.avi", chroma_position=position))
    cb = 68 + 4 * (np.arange(32) - offset)
    blue = 255 * (110 / 219 + 1.8556 * (cb - 128) / 224)
    assert np.abs(pixels[8, 4:-4, 2] - blue[4:-4]).max() <= 1


def test_de_interlacing_keeps_the_frame_count_and_removes_the_comb(tmp_path):
    lumas = np.full((5, 48, 64), 60)
    for number, luma in enumerate(lumas):
        luma[::2, 10 * number : 10 * number + 10] = 200
    ready = prepared(write_clip(tmp_path / "a.mkv", lumas, **INTERLACED), deinterlace="bwdif")
    frames = frames_of(ready)
    assert (len(frames), ready.clip.preparation.deinterlacing) == (5, "bwdif")
    assert np.ptp(frames[2][8:-8, 25, 1]) <= 2


def test_a_playback_file_is_kept_until_it_changes(tmp_path):
    path = write_clip(tmp_path / "a.mkv", drifting(4))
    first = prepared(path)
    assert prepared(path) == first
    content = first.clip.path.read_bytes()
    first.clip.path.write_bytes(content[:-100])
    assert not first.intact
    assert prepared(path).clip.path.read_bytes() == content


def test_a_refused_clip_that_plays_all_the_same_is_marked(tmp_path):
    ready = prepared(write_clip(tmp_path / "a.mkv", drifting(4), color_trc=16))
    assert not ready.clip.preparation.exact


def test_10_bits_play_as_they_are_only_on_request_and_then_count_as_altered(tmp_path):
    for number, (name, *_) in enumerate(ROWS):
        write_clip(tmp_path / name, drifting(4) + number, "libx264", "yuv420p10le", colorspace=1)
    path, opengl = tmp_path / "a.mkv", Surface("opengl", 10, 320, 180, "1:1")
    exact = prepared(path, opengl).clip
    assert (exact.path != path, exact.preparation.exact, speed_warning(exact)) == (True, True, None)
    uhd = replace(exact, width=3840, height=2160, frame_rate=60)
    assert "no hardware decoding" in speed_warning(uhd)
    asked = {"playback_files": "not for 10 bits"}
    direct = prepared(path, opengl, **asked).clip
    assert (direct.path, direct.preparation.exact) == (path, False)
    assert prepared(path, X11, **asked).clip.preparation.exact
    library, file = Library(), write_experiment(tmp_path, ROWS, picture=asked)
    rulings = check_experiment(load_experiment(file, library), library, "tv", None)
    assert "too dark" in str([each for each in rulings if each.rule == "exact-picture"])


def test_a_360_degree_tag_is_kept_from_both_kinds_of_vlc(tmp_path):
    sphere = box(b"svhd", bytes(5)) + box(
        b"proj", box(b"prhd", bytes(16)) + box(b"equi", bytes(20))
    )
    path = write_clip(tmp_path / "a.mp4", drifting(4), "libx264", colorspace=1)
    opengl = Surface("opengl", 8, 320, 180, "1:1")
    add_to_sample_entry(path, b"st3d", bytes(5))  # It has one view.
    assert prepared(path, opengl).clip.path == path
    add_to_sample_entry(path, b"sv3d", sphere)
    assert prepared(path, opengl).clip.path != path
    library, file = Library(), write_experiment(tmp_path, [("a.mp4", "s", "h", "test")])
    experiment = load_experiment(file, library)
    for player, verdict in (("vlc", "not met"), ("browser", "met")):
        rulings = check_experiment(experiment, library, player, None)
        assert [each.verdict for each in rulings if each.rule == "exact-picture"] == [verdict]


def test_the_report_counts_showings_that_differ():
    played = Playback(player="libVLC 3.0.24", outcome="completed", picture_width=320)
    rendering = Rendering(output="x11", scaling="none")
    recorded = played.model_copy(update={"rendering": rendering})
    assert dict(rendering_facts([played])) == {}
    assert dict(rendering_facts([recorded]))["Video output"] == "libVLC's X11 output"
    mixed = dict(rendering_facts([recorded, recorded, played]))["Scaling"]
    assert "none (2 showings)" in mixed
    assert "not recorded (1 showing)" in mixed
    altered = played.model_copy(update={"rendering": Rendering(output="webgl", exact=False)})
    assert "In 1 of 2 showings" in dict(rendering_facts([recorded, altered]))["Altered picture"]


@pytest.mark.parametrize(("tags", "verdict"), [({}, "not met"), ({"colorspace": 1}, "met")])
def test_a_small_untagged_clip_is_found_for_vlc_on_a_phone(tmp_path, tags, verdict):
    for number, (name, *_) in enumerate(ROWS):
        write_clip(tmp_path / name, drifting(4) + number, **tags)
    library = Library()
    experiment = load_experiment(write_experiment(tmp_path, ROWS), library)
    rulings = check_experiment(experiment, library, "vlc", None)
    assert [each.verdict for each in rulings if each.rule == "untagged-colour"] == [verdict]


@pytest.mark.parametrize(
    ("player", "clip", "picture", "fault"),
    [
        ("browser", {}, {"scaler": "lanczos", "phone_scaling": "1:1"}, None),
        ("browser", INTERLACED, {}, "interlaced frames"),
        ("browser", {"color_primaries": 9}, {}, "bt2020 primaries"),
        ("browser", NO_ROOM_FOR_TAGS, {}, "no room for tags"),
        ("vlc", {}, {"scaler": "lanczos"}, "cannot scale with lanczos"),
        ("vlc", {}, {"phone_scaling": "1:1"}, "cannot show clips at 1:1"),
    ],
)
def test_what_a_phone_cannot_show_right_is_refused(tmp_path, player, clip, picture, fault):
    for number, (name, *_) in enumerate(ROWS):
        write_clip(tmp_path / name, drifting(4) + number, **clip)
    library, file = Library(), write_experiment(tmp_path, ROWS, picture=picture)
    rulings = check_experiment(load_experiment(file, library), library, player, None)
    (ruling,) = [each for each in rulings if each.rule == "exact-picture"]
    assert fault in str(ruling) if fault else ruling.verdict == "met"


@pytest.mark.parametrize("repeated", [0, 1])
def test_retagging_hevc_changes_its_tags_and_no_pixel(tmp_path, repeated):
    options = {"x265-params": f"log-level=none:keyint=2:repeat-headers={repeated}"}
    tags = {"color_primaries": 5, "color_trc": 5, "colorspace": 5}
    path = write_clip(tmp_path / "a.mp4", drifting(4, 64, 64), "libx265", options=options, **tags)
    path.write_bytes(path.read_bytes() + b"a camera's trailer")
    library = Library()
    pieces = retagged(path, library.facts(library.add(path, None).sha256), Tags(1, 1, 6, False))
    with av.open(str(path)) as old, av.open(io.BytesIO(b"".join(content(path, pieces)))) as new:
        for before, after in zip(old.decode(video=0), new.decode(video=0), strict=True):
            assert (after.color_primaries, after.color_trc, after.colorspace) == (1, 1, 6)
            assert np.array_equal(before.to_ndarray(), after.to_ndarray())


def test_a_playback_file_has_the_clip_s_frames_and_sound(tmp_path):
    path = write_clip(
        tmp_path / "a.mp4", drifting(12), "libx264", sound=tone(0.48, -23), sound_codec="aac"
    )
    library = Library()
    copy = library.facts(library.add(prepared(path).clip.path, None).sha256)
    assert (copy.frames, copy.frame_rate, copy.duration) == (12, 25, 0.48)
    assert copy.loudness_lufs == pytest.approx(-23, abs=0.3)
