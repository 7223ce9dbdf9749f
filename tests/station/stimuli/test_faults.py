"""Each rule finds its fault in real files, and nothing in sound ones."""

import shutil
from fractions import Fraction
from functools import partial
from pathlib import Path

import pytest

from station.experiment.steps import Stimulus
from station.rules import clip_rules
from station.rules.evidence import Plan
from station.rules.rule import ruling
from station.stimuli.library import Library
from station.stimuli.players import obstacles
from station.stimuli.recoding import repack
from tests.support.experiments import paper_experiment
from tests.support.media import drifting, tone, write_clip


def clip(path, shade=0, frames=10, decibels=-23, codec="libx264", **options):
    sound = None if decibels is None else tone(0.4, decibels)
    return write_clip(
        path, drifting(frames) + shade, codec, sound=sound, **{"colorspace": 1} | options
    )


def faults(paths, player="browser"):
    """The rulings on the broken rules. A file's role is its name, if that is one."""
    library = Library()
    stimuli = [
        Stimulus(
            file=path.name,
            src="park",
            hrc=path.stem,
            role=path.stem if path.stem in ("reference", "training") else "test",
            sha256=found.sha256,
            duration=found.duration,
        )
        for path, found in library.add_all(paths, None).items()
    ]
    clips = [(each, library.facts(each.sha256)) for each in stimuli]
    plan = Plan(paper_experiment(1, 1), clips=clips, player=player)
    rulings = (
        ruling(plan.file, each.key, each.terms["p913"], observed)
        for each in clip_rules.RULES
        if (observed := each.before(plan))
    )
    return [each for each in rulings if each.verdict == "not met"]


@pytest.fixture(scope="module")
def sound_clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    return [clip(folder / f"{name}.mp4", n) for n, name in enumerate(("reference", "good"), 1)]


CASES = [
    ({}, None, ""),
    ({"decibels": -24.5}, None, ""),
    ({"ticks": [0, 1, 2, 3, 4, 5, 7, 8, 9], "frames": 9}, "variable-frame-rate", "in b.mp4"),
    ({"frames": 9}, "reference-length", "b.mp4 has 9 frames in 0.36 s, and its reference"),
    ({"frames": 20, "rate": 50}, "reference-rate", "b.mp4 has 50 frames a second"),
    ({"rate": Fraction(25000, 1001)}, "reference-rate", "has 24.975 frames a second"),
    ({"decibels": -29}, "uneven-loudness", "median of -23.0 LUFS in b.mp4 (-6.0 LU)"),
    ({"decibels": None}, "missing-sound", "in b.mp4"),
    ({"decibels": -200}, "missing-sound", "in b.mp4"),
    ({"title": "Park, low"}, "tagged-title", "in b.mp4 ('Park, low')"),
    ({"pixel_format": "yuv444p"}, "unplayable", "play b.mp4, which has h264 in yuv444p"),
    ({"options": {"qp": "0"}}, "unplayable", "High 4:4:4 Predictive"),
]
ALSO = {"variable-frame-rate": ["reference-rate"]}


@pytest.mark.parametrize(("options", "rule", "words"), CASES)
def test_a_fault_is_found_and_warns(sound_clips, tmp_path, options, rule, words):
    found = faults([*sound_clips, clip(tmp_path / "b.mp4", **options)])
    assert [each.rule for each in found] == ([rule, *ALSO.get(rule, [])] if rule else [])
    assert all(words in each.found and not each.must for each in found[:1])


TWINS = [
    ("b.mp4", shutil.copy, "same-content", True),
    ("b.mkv", partial(repack, kind="matroska"), "same-streams", False),
    ("training.mp4", shutil.copy, "training-in-test", False),
]


@pytest.mark.parametrize(("name", "duplicate", "rule", "must"), TWINS)
def test_one_clip_under_two_names(sound_clips, tmp_path, name, duplicate, rule, must):
    duplicate(sound_clips[1], tmp_path / name)
    (fault,) = faults([*sound_clips, tmp_path / name])
    assert (fault.rule, fault.must) == (rule, must)
    assert name in fault.found
    assert "good.mp4" in fault.found


IN_TEST_COLOUR = {"mixed-colour", "exact-picture", "untagged-colour", "interlaced"}


def test_every_rule_is_listed_tested_and_documented():
    keys = {each.key for each in clip_rules.RULES}
    assert (
        keys - {"picture-size"}  # test_picture_fit.py has that one.
        == {rule for _, rule, _ in CASES if rule} | {each[2] for each in TWINS} | IN_TEST_COLOUR
    )
    page = (Path(__file__).parents[3] / "docs/stimuli.md").read_text()
    assert [rule for rule in keys if f"| `{rule}` |" not in page] == []


@pytest.mark.parametrize(
    ("player", "rules"),
    [
        ("browser", ["tagged-title", "unplayable"]),
        ("vlc", ["tagged-title"]),
        ("tv", []),
        (None, ["tagged-title"]),
    ],
)
def test_the_player_decides_and_many_clips_make_one_fault(tmp_path, player, rules):
    paths = [clip(tmp_path / f"{n}.mkv", n, 4, None, "ffv1", title="Park") for n in range(7)]
    found = faults(paths, player)
    assert [each.rule for each in found] == rules
    assert all("4.mkv" in each.found and "and 2 more" in each.found for each in found)


@pytest.mark.parametrize(
    ("changes", "stopped"),
    [
        ({"codec": "hevc", "bit_depth": 10, "pixel_format": "yuv420p10le"}, []),
        ({"codec": "hevc", "transfer": "pq"}, ["tv"]),
        ({"bit_depth": 10, "pixel_format": "yuv420p10le"}, ["browser"]),
        ({"codec": "prores", "width": 1920, "height": 1080}, ["browser", "vlc"]),
        ({"width": 2160, "height": 3840}, []),
        ({"width": 7680, "height": 4320}, ["browser", "vlc"]),
        ({"size_bytes": 10**7}, ["browser", "vlc"]),
        ({"container": "mpegts"}, ["browser", "tv"]),
        ({"container": "rawvideo", "codec": "rawvideo"}, ["browser", "vlc"]),
        ({"audio_codec": "ac3"}, ["browser"]),
        ({"interlaced": True}, ["browser"]),
        ({"frames": 3}, ["tv"]),
        ({"frames": 0}, ["vlc"]),
    ],
)
def test_what_stops_which_player(sound_clips, changes, stopped):
    library = Library()
    facts = library.facts(library.add(sound_clips[0], None).sha256).model_copy(update=changes)
    assert [each for each in ("browser", "vlc", "tv") if obstacles(facts, each)] == stopped
