"""Still pictures: how they are decoded, which tests take them, and the commands before a test."""

import hashlib
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from station.errors import InputError, SeveralErrors
from station.experiment.stills import _translations, of_pictures
from station.experiment.wording import LANGUAGES, built_in
from station.fileio.media.still import decode_picture
from station.rules.checking import check_experiment
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.stills import decode_stills
from tests.support.commands import in_process
from tests.support.experiments import dcr_experiment, write_experiment, write_plain_clip
from tests.support.stills import GREY, SWAPPED, noise, orientation, pair_experiment

PIXELS = noise(0, 6, 4)
UPRIGHT = {
    2: np.fliplr(PIXELS),
    3: np.rot90(PIXELS, 2),
    4: np.flipud(PIXELS),
    5: PIXELS.swapaxes(0, 1),
    6: np.rot90(PIXELS, -1),
    7: np.rot90(PIXELS, 2).swapaxes(0, 1),
    8: np.rot90(PIXELS),
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decoded(image, name, **options):
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(name, **options)
    return np.asarray(decode_picture(Path(name)).image)


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def tagged(kind, data):
    (tags := PngInfo()).add(kind, data)
    return {"pnginfo": tags}


@pytest.mark.parametrize("name", ["a.png", "a.webp", "a.TIF"])
def test_orientation_and_profile_are_applied(name):
    for number, upright in UPRIGHT.items():
        tags = {"exif": orientation(number), "icc_profile": SWAPPED, "lossless": True}
        assert np.array_equal(decoded(PIXELS, name, **tags), upright[..., ::-1]), number


@pytest.mark.parametrize("name", ["a.jpg", "a.avif"])
def test_lossy_pictures_are_turned_and_converted_too(name):
    pixels = np.full((16, 32, 3), (200, 100, 20), np.uint8)
    pixels[:, 16:] = 0
    shown = decoded(pixels, name, exif=orientation(6), icc_profile=SWAPPED, quality=100)
    assert shown.shape == (32, 16, 3)
    assert np.allclose(shown[[2, 29], 8], [(20, 100, 200), (0, 0, 0)], atol=3)


def test_grey_palette_alpha_and_16_bits():
    grey = PIXELS[..., 0]
    as_colour = np.dstack([grey] * 3)
    assert np.array_equal(decoded(grey, "a.png"), as_colour)
    for name in ("a.png", "a.tiff"):
        assert np.array_equal(decoded(grey.astype(np.uint16) * 257, name), as_colour)
    rows = b"".join(b"\0" + (row.astype(np.uint16) * 257).astype(">u2").tobytes() for row in PIXELS)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 6, 4, 16, 2, 0, 0, 0))
    body = chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    Path("deep.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + body)
    deep = decode_picture(Path("deep.png"))
    assert np.array_equal(deep.image, PIXELS)
    assert "16 bits reduced to 8" in deep.steps

    indexed = Image.frombytes("P", (2, 1), b"\0\1")
    indexed.putpalette([1, 2, 3, 200, 100, 50])
    assert decoded(indexed, "a.png", transparency=0).tolist() == [[[GREY] * 3, [200, 100, 50]]]
    share = grey[..., None] / 255
    mixed = np.rint(PIXELS * share + GREY * (1 - share))
    assert np.array_equal(decoded(np.dstack([PIXELS, grey]), "a.png"), mixed)


@pytest.mark.parametrize(
    ("mode", "name", "options", "words"),
    [
        ("CMYK", "a.jpg", {}, "CMYK colours, and no colour profile"),
        ("CMYK", "a.jpg", {"icc_profile": SWAPPED}, "does not fit the picture"),
        ("RGB", "a.png", {"icc_profile": b"nonsense"}, "profile that is damaged"),
        ("LAB", "a.tif", {}, "Lab colours"),
        ("F", "a.tif", {}, "32-bit samples"),
        ("RGB", "a.png", tagged(b"cICP", bytes([9, 16, 0, 1])), "HDR"),
        ("RGB", "a.png", tagged(b"cICP", bytes([12, 13, 0, 1])), "other colours than sRGB's"),
        ("RGB", "a.png", tagged(b"gAMA", struct.pack(">I", 100_000)), "a gamma of 1"),
        ("RGB", "a.png", {"format": "GIF"}, "is not a PNG"),
        *(
            (
                "RGB",
                name,
                {"save_all": True, "append_images": [Image.fromarray(PIXELS)]},
                "contains 2",
            )
            for name in ("a.png", "a.webp", "a.avif", "a.tif")
        ),
    ],
)
def test_what_cannot_be_shown_exactly_is_refused(mode, name, options, words):
    with pytest.raises(InputError, match=words):
        decoded(Image.new(mode, (6, 4)), name, **options)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.webp", "a.avif", "a.tif"])
def test_a_picture_that_is_cut_short_is_refused(name):
    decoded(noise(0), name)
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(InputError, match="is damaged"):
        decode_picture(Path(name))


def test_each_is_decoded_once_into_the_file_that_pages_get(tmp_path):
    path, looks = pair_experiment(tmp_path, still_seconds=2)

    def served():
        experiment = load_experiment(path, library := Library())
        decode_stills(experiment, library, tmp_path / "decoded")
        clips = experiment.clips_for(experiment.design.trials(1)[0])
        assert {each["id"] for each in library.manifest()} == {each.sha256 for each in clips}
        for clip, look in zip(clips, looks, strict=True):
            assert clip.sha256 == hashlib.sha256(clip.path.read_bytes()).hexdigest()
            with Image.open(clip.path) as image:
                assert (np.array_equal(image, look), image.info, clip.duration) == (True, {}, 2)
        return [each.path for each in clips]

    kept, spoilt = served()
    written = kept.stat().st_mtime_ns
    Image.fromarray(noise(9)).save(spoilt)
    served()
    assert kept.stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "sscqe"}, "cannot test stills"),
        ({"method": "sdsce", "still_seconds": 1}, "cannot test stills"),
        ({"method": "acr", "standard": "avhd"}, "AVHD is a test of video"),
        ({"method": "acr", "toggle": True}, "no pair to toggle"),
        ({"method": "acr", "watch_again": True}, "cannot be shown again"),
        ({"method": "acr", "judge": "audio"}, "no sound"),
        ({"toggle": True, "side_by_side": True}, "either side by side or toggled"),
        ({"toggle": True, "still_seconds": 3}, "stays on the screen until the vote"),
        ({"toggle": True, "show_twice": True}, "`still_seconds` in place of `toggle`"),
        *(({"method": each}, "Set `still_seconds`") for each in ("dcr", "pc", "dscqs", "samviq")),
    ],
)
def test_a_test_that_makes_no_sense_with_stills_is_refused(tmp_path, settings, words):
    with pytest.raises(SeveralErrors, match=words):
        load_experiment(pair_experiment(tmp_path, **settings)[0], Library())


def test_stills_and_clips_do_not_mix(tmp_path):
    with pytest.raises(SeveralErrors, match="`still_seconds` is for still pictures"):
        load_experiment(dcr_experiment(tmp_path, still_seconds=1), Library())
    decoded(PIXELS, "a_src1_hrc1.png")
    rows = [("a_src1_hrc1.png", "s", "a", "test"), ("secret_low.mp4", "s", "b", "test")]
    with pytest.raises(SeveralErrors, match="mixes still pictures"):
        load_experiment(write_experiment(tmp_path, rows), Library())
    Path("clips").mkdir()
    decoded(PIXELS, "clips/thumbnail.png")
    write_plain_clip("clips/a_src1_hrc1.mp4", 0)
    experiment = load_experiment(write_experiment(tmp_path, [], stimuli="clips"), Library())
    assert [each.file for each in experiment.stimuli] == ["a_src1_hrc1.mp4"]


@pytest.mark.parametrize("method", ["acr", "acr-hr", "dcr", "ccr", "pc", "dscqs", "samviq"])
def test_no_rule_on_clips_misfires_and_no_text_speaks_of_clips(tmp_path, method):
    path, _ = pair_experiment(tmp_path, method=method, still_seconds=1)
    experiment = load_experiment(path, library := Library())
    for player in ("browser", "tv"):
        rulings = check_experiment(experiment, library, player, None)
        broken = {each.rule for each in rulings if each.verdict == "not met"}
        assert broken <= {"neighbours", "orders", "training"}, "Only its small size is at fault."
        said = [f"{e.wanted} {e.found} {e.remedy}" for e in rulings if e.rule != "clip-length"]
        assert "clip" not in " ".join(said)
    with pytest.raises(InputError, match="VLC on a phone cannot show still pictures"):
        check_experiment(experiment, library, "vlc", None)
    read = [*experiment.instructions, *(each.prompt for each in experiment.method.questions())]
    assert "clip" not in " ".join(read)


def test_paths_and_keys_keep_the_word_clip():
    kept = "clips/a.png, my_clip.png, clip.png, clip-length or `clips`"
    assert of_pictures(f"Two clips, a clip's {kept}: no clip.") == (
        f"Two pictures, a picture's {kept}: no picture."
    )


def test_every_language_has_the_texts():
    english = _translations()["en"]
    assert sorted(_translations()) == LANGUAGES
    for texts in _translations().values():
        assert set(english) - set(texts) <= {"test_clip", "pc_prompt"}
        assert set(texts) - set(built_in("en")) == {"toggle_advice"}


def test_init_and_make_lead_from_sources_to_a_test():
    Path("sources/training").mkdir(parents=True)
    for seed, name in enumerate(["a", "b", "training/c"]):
        decoded(noise(seed), f"sources/{name}.png")
    in_process("init", "--setup", "monitor", "--method", "dcr", "--standard", "p913")
    recipe = Path("recipe.toml")
    recipe.write_text("metrics = false\n" + recipe.read_text())
    in_process("make", recipe, "--out", "made")
    assert "18 still pictures" in in_process("check", merged=True).out


def test_init_check_and_plan_take_a_folder_of_stills():
    Path("pictures/training").mkdir(parents=True)
    names = [f"x_src{src}_hrc{hrc}" for src in range(4) for hrc in range(2)]
    for seed, name in enumerate([*names, "training/a", "training/b"]):
        decoded(noise(seed), f"pictures/{name}.jpg")
    in_process("init", "--setup", "monitor", "--standard", "p913", "--method", "acr")
    checked = in_process("check", merged=True).out
    assert "10 still pictures" in checked
    assert "jpeg 61×40, taken as sRGB" in checked
    assert "10 s" in in_process("plan").out
    assert "no playback copies" in in_process("check", "--copies", "out", status=2).err


@pytest.mark.parametrize(("name", "advised"), [("gone.mp4", True), ("gone.png", False)])
def test_only_a_missing_clip_can_be_planned_by_its_listed_duration(tmp_path, name, advised):
    path = write_experiment(tmp_path, [(name, "s", "low", "test")])
    with pytest.raises(SeveralErrors, match="gone") as raised:
        load_experiment(path, Library(), trust_list=True)
    assert ("give its `duration`" in str(raised.value)) == advised
