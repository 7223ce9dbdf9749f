"""A recipe is checked whole, before any work."""

import re
from pathlib import Path

import pytest

from station.stimuli.making.recipe import HrcTable, Recipe, conditions_of
from tests.support.commands import in_process
from tests.support.recipes import PLAIN, make, write_source

HRC = '[[hrc]]\nid = "x"\n'
H264 = f'{HRC}codec = "h264"\ncrf = 20\n'


@pytest.fixture(autouse=True)
def source(in_an_empty_folder):
    return write_source(frames=15)


@pytest.mark.parametrize(
    ("recipe", "said"),
    [
        (f"{PLAIN}{H264}hieght = 32", "line 11: unknown key `hrc.hieght`. Did you mean `height`"),
        (f"{PLAIN}{H264}stalls = [{{at = 0.1}}]", "line 11: `hrc.stalls.seconds` is missing"),
        (f'{HRC}codec = "h265"', "'hevc'"),
        (f'{HRC}codec = "h264"', "line 3, HRC 'x': It has neither `kbit_s` nor `crf`"),
        (f"{H264}kbit_s = 100", "both"),
        (f'{HRC}codec = "h264"\ncrf = 55', "from 0 to 51"),
        (f'{HRC}codec = "h264"\ncrf = [20, 20]', "two HRCs called x-crf20"),
        (f'{HRC}codec = "vp9"\ncrf = 20\nbit_depth = 10', "cannot encode 10 bits"),
        (f"{H264}bit_depth = 10", "`browser` is unlikely to play it"),
        (f"{H264}height = 33", "odd"),
        (f"{H264}height = 32\nwidth = 32", "not have the aspect ratio"),
        (f'{H264}options = {{presett = "slow"}}', "no option `presett`"),
        (f'{H264}options = {{preset = "slowly"}}', "libx264 refuses it"),
        (f'{H264}options = {{x264-params = "nonsense=1"}}', "nonsense"),
        (f'{H264}sound_codec = "flac"\nsound_kbit_s = 64', "FLAC has no bit rate"),
        (f"{H264}stalls = [{{at = 0.6, seconds = 1}}]", "not within the 0.6 s of park"),
        (
            f"{H264}stalls = [{{at = 0, seconds = 0.3, skip = true}}, {{at = 0.2, seconds = 1}}]",
            "within the one before",
        ),
        (f"{H264}segments = [{{seconds = 1}}, {{crf = 30}}]", "gets no frame"),
        (f'{HRC}codec = "jpeg"\nquality = 5\nloading = 1', "`loading` is not for still"),
        (f"[cut]\nseconds = 2\n{H264}", "ends before the end of its cut"),
        (f'[[source]]\nsrc = "prak"\n{H264}', "Did you mean `park`"),
        (f'loudness = "loud"\n{H264}', "LUFS"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(recipe, said):
    assert said in make(recipe, status=2).err
    assert not Path("out").exists()


def test_faults_of_sources_and_conditions_come_together_and_once():
    Path("sources/broken.mp4").write_bytes(b"no video")
    hrc = f'{HRC}codec = ["h264", "hevc"]\ncrf = [20, 30]\nloading = 1\nheight = 31\n'
    lines = make(hrc + PLAIN.replace("crf = 20", ""), status=2).err.splitlines()
    assert len(lines) == 3
    assert all(word in line for word, line in zip(("neither", "broken", "odd"), lines, strict=True))


def test_the_user_s_own_files_are_not_overwritten():
    Path("out").mkdir()
    Path("out/stimuli.csv").write_text("mine")
    assert "did not write it" in make(PLAIN, status=2).err
    assert Path("out/stimuli.csv").read_text() == "mine"
    assert (
        "contains the sources"
        in in_process("make", "recipe.toml", "--out", "sources", status=2).err
    )


def test_a_dry_run_estimates_and_writes_nothing():
    printed = make(PLAIN, "--dry-run").out
    assert re.search(r"1 to make.*\nEstimate: about \d+ s .* \d+ MB .*\n  park_plain.mp4", printed)
    assert not Path("out").exists()


def test_rungs_keep_their_values_together():
    rungs = [{"height": 360, "kbit_s": 400}, {"height": 720, "crf": 20}]
    table = HrcTable.model_validate({"id": "x", "codec": ["vp9", "av1"], "crf": 9, "rungs": rungs})
    assert [(each.id, each.kbit_s, each.crf) for each in conditions_of(table)] == [
        ("x-vp9-360p-400k", 400, None),
        ("x-vp9-720p-crf20", None, 20),
        ("x-av1-360p-400k", 400, None),
        ("x-av1-720p-crf20", None, 20),
    ]


def test_the_manual_names_every_key():
    page = (Path(__file__).parents[4] / "docs/making.md").read_text()
    keys = [*Recipe.model_fields, *HrcTable.model_fields]
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", page)] == []
