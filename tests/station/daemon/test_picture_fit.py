"""The warnings on the size of clips and still pictures."""

import pytest
from PIL import Image

from calibration.geometry import Panel
from station.config import StationConfig
from station.daemon.picture_fit import fit_rulings
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.store.records import DeviceRecord
from station.workflows.check.checking import check_files
from tests.support.experiments import dcr_experiment
from tests.support.stills import noise, pair_experiment

ONE_TO_ONE = {"picture": {"phone_scaling": "1:1"}}


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def screen(width, height, **facts):
    panel = Panel(width=width, height=height, diagonal_inches=None, handheld=False)
    return DeviceRecord(device="Screen", panel=panel, facts=facts)


def broken(path):
    rulings = check_files(path, None, iter).rulings
    return {each.rule: each.found for each in rulings if each.verdict == "not met"}


@pytest.mark.parametrize(
    ("settings", "width", "height", "facts"),
    [
        ({"toggle": True}, 61, 40, {"scaling": "1:1"}),
        ({"side_by_side": True}, 124, 40, {"scaling": "1:1"}),
        ({"still_seconds": 1}, 61, 40, {"pixel_ratio": 2}),
        ({"toggle": True}, 61 + 420, 40 + 168, {"pixel_ratio": 2}),
        ({"method": "pc", "side_by_side": True}, 124, 40 + 42, {"pixel_ratio": 0.5}),
    ],
)
def test_a_screen_one_pixel_too_small_is_warned_of(tmp_path, settings, width, height, facts):
    experiment = load_experiment(pair_experiment(tmp_path, **settings | ONE_TO_ONE)[0], Library())
    config = StationConfig(setup="mobile", seats=1, tv_seats=1, player={"scaling": "1:1"})
    assert not fit_rulings(experiment, config, [screen(width, height, **facts)])
    for size in ((width - 1, height), (width, height - 1)):
        (ruling,) = fit_rulings(experiment, config, [screen(*size, **facts)])
        assert "too little for secret_ref.png (61×40)" in ruling.found


@pytest.mark.parametrize(
    ("settings", "found", "facts", "width", "height"),
    [
        ({}, {}, {"scaling": "1:1"}, 60, 40),
        ({}, {"rotation": 90}, {"scaling": "1:1"}, 40, 60),
        ({}, {"pixel_aspect": (2, 1)}, {"scaling": "1:1"}, 60, 40),
        ({}, {"pixel_aspect": (2, 1)}, {"pixel_ratio": 2}, 120, 40),
        ({}, {"pixel_aspect": (1, 2)}, {"pixel_ratio": 2}, 60, 80),
        ({"side_by_side": True}, {}, {"pixel_ratio": 2}, 124, 40),
    ],
)
def test_a_clip_has_the_whole_screen(tmp_path, settings, found, facts, width, height):
    path = dcr_experiment(tmp_path, size=(60, 40), **settings | ONE_TO_ONE)
    experiment = load_experiment(path, Library())
    for each in experiment.formats.values():
        assert found.keys() <= each.keys()
        each |= found
    config = StationConfig(setup="mobile", seats=1, tv_seats=1, player={"scaling": "1:1"})
    assert not fit_rulings(experiment, config, [screen(width, height, **facts)])
    for size in ((width - 1, height), (width, height - 1)):
        (ruling,) = fit_rulings(experiment, config, [screen(*size, **facts)])
        assert f"({width}×{height})" in ruling.found


def test_check_goes_by_a_usual_screen_and_only_at_one_to_one(tmp_path):
    path, _ = pair_experiment(tmp_path, (1921, 4), still_seconds=1)
    assert "picture-fit" not in broken(path)
    path, _ = pair_experiment(tmp_path, (1921, 4), still_seconds=1, **ONE_TO_ONE)
    assert "a Full HD phone has room for 1920×1080" in broken(path)["picture-fit"]


def test_a_source_whose_pictures_differ_in_size_is_warned_of(tmp_path):
    path, _ = pair_experiment(tmp_path, toggle=True)
    assert "picture-size" not in broken(path), "The turned reference has the size of the other."
    Image.fromarray(noise(3, 40, 61)).save(tmp_path / "secret_low.webp")
    assert "61×40 in secret_ref.png; 40×61 in secret_low.webp" in broken(path)["picture-size"]
