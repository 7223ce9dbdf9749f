"""Experiment files and stimulus lists, as people write them."""

import hashlib
import unicodedata

import pytest

from station.errors import InputError, SeveralErrors
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from tests.support.experiments import small_experiment, write_experiment, write_plain_clip

TABLE = "file,src,hrc\ncafé.mp4,Café,007\nb.mp4,Park,1.50\n"


def load(path):
    return load_experiment(path, Library())


def faults(path):
    with pytest.raises(SeveralErrors) as raised:
        load(path)
    return [str(error) for error in raised.value.errors]


@pytest.fixture
def two_clips(tmp_path):
    write_plain_clip(tmp_path / "café.mp4", 1)
    write_plain_clip(tmp_path / "b.mp4", 2)
    return write_experiment(tmp_path, [])


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace("\n", "\r").encode(),
        ("My clips\n\n" + TABLE.replace("file,src,hrc", " File , SRC,HRC,,") + ",,\n").encode(),
        unicodedata.normalize("NFD", TABLE).encode(),
        TABLE.encode("cp1252"),
    ],
    ids=["plain", "mark", "unicode text", "semicolons", "title and blanks", "from a Mac", "ANSI"],
)
def test_a_table_reads_the_same_however_it_was_saved(two_clips, content):
    (two_clips.parent / "stimuli.csv").write_bytes(content)
    first, second = load(two_clips).stimuli
    assert [(each.src, each.hrc) for each in (first, second)] == [("Café", "007"), ("Park", "1.50")]
    assert first.sha256 == hashlib.sha256((two_clips.parent / "café.mp4").read_bytes()).hexdigest()
    assert first.duration == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04", "cannot be opened as a workbook"),
        (b"", "no line names the columns file, src, hrc"),
        (b"file,src,hrc\n", "contains no test stimuli"),
        ("file,src,hrc\nb.mp4,a,1\ncafé.mp4,A,2\n".encode(), "'A' is nearly the same as 'a'"),
        (b"file,src,hrc\nb.mp4,,1\n", "line 2 has no src"),
        (b"file,src,hrc\nb.mp4,a,1,5\n", "line 2 has more cells than the header"),
        (b"file,src,hrc,role\nb.mp4,a,1,anchor\n", "unknown role 'anchor'"),
        (b"file,src,hrc\nb.mp4,a,1\nb.mp4,a,2\n", "line 3: b.mp4 is listed twice"),
        ("file,src,hrc\nb.mp4,a,1\ncafé.mp4,a,1\n".encode(), "same source and HRC as b.mp4"),
    ],
)
def test_a_faulty_table_is_explained(two_clips, content, words):
    (two_clips.parent / "stimuli.csv").write_bytes(content)
    (fault,) = faults(two_clips)
    assert words in fault


def test_a_folder_gives_source_and_hrc_by_name(tmp_path):
    (tmp_path / "clips" / "training").mkdir(parents=True)
    names = ["xyz_src1_hrc7.mp4", "XYZ_SRC02_HRC10.MP4", "training/first.mp4"]
    for shade, name in enumerate(names):
        write_plain_clip(tmp_path / "clips" / name, shade)
    for clutter in ("._xyz_src1_hrc7.mp4", "notes.txt"):
        (tmp_path / "clips" / clutter).write_text("not a clip")
    stimuli = load(write_experiment(tmp_path, [], stimuli="clips")).stimuli
    assert {(each.src, each.hrc, each.role) for each in stimuli} == {
        ("1", "7", "test"),
        ("02", "10", "test"),
        ("first", "first", "training"),
    }


def test_every_fault_of_the_file_and_its_clips_comes_in_one_pass(tmp_path):
    path = small_experiment(tmp_path, seconds=2, method="arc", sede=3, voting_seconds="ten")
    (tmp_path / "secret_0_0.mp4").unlink()
    (tmp_path / "secret_0_1.mp4").write_text("not a clip")
    cut = tmp_path / "secret_1_0.mp4"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 2])
    method, voting, key, missing, undecodable, short = faults(path)
    assert "line 3: `method` cannot be 'arc'. It must be one of: acr" in method
    assert "line 7: `voting_seconds` cannot be 'ten'" in voting
    assert "line 6: unknown key `sede`. Did you mean `seed`?" in key
    assert "line 2: " in missing
    assert "secret_0_0.mp4 does not exist" in missing
    assert "secret_0_1.mp4 cannot be decoded" in undecodable
    assert "line 4: " in short
    assert "encode it again" in short


def test_broken_toml_names_its_line(tmp_path):
    (tmp_path / "e.toml").write_text('id = "X"\nmethod = acr\n')
    with pytest.raises(InputError, match=r"not valid TOML.*line 2"):
        load(tmp_path / "e.toml")


def test_raw_video_needs_its_format(tmp_path):
    (tmp_path / "a.yuv").write_bytes(bytes(32 * 16 * 3 // 2 * 50))
    rows = [("a.yuv", "a", "1", "test")]
    assert "Add [raw_video]" in faults(write_experiment(tmp_path, rows))[0]
    wrong = {"width": 34, "height": 16, "frame_rate": 25}
    assert "whole number" in faults(write_experiment(tmp_path, rows, raw_video=wrong))[0]
    right = load(write_experiment(tmp_path, rows, raw_video=wrong | {"width": 32}))
    (clip,) = right.clips.values()
    assert (clip.frames, clip.duration, clip.raw_pixel_format) == (50, 2, "yuv420p")


def test_a_changed_clip_is_measured_again_and_no_longer_served(tmp_path):
    path, cache = write_plain_clip(tmp_path / "a.mp4", 1), tmp_path / "cache"
    library = Library(cache)
    before = library.add(path, None)
    library.save()
    (span,) = library.spans(before.sha256, 0, 1)
    assert span.read(0, 2**30) == path.read_bytes()
    write_plain_clip(path, 2, frames=6)
    assert library.spans(before.sha256, 0, 1) == []
    assert Library(cache).add(path, None).frames == 6
    path.unlink()  # In the middle of a response, whose length is promised.
    assert span.read(0, 2**30) == bytes(span.size)
