"""Spares each of the doctor's many runs the making of a clip, and a large transfer."""

from functools import cache

import pytest

from calibration import numbered_clip
from devices.phones import trial_transfer

_REAL_SIZES = trial_transfer._SIZES


@pytest.fixture(scope="session")
def _written_once(tmp_path_factory):
    write = numbered_clip.write_numbered_clip
    return cache(lambda **form: write(tmp_path_factory.mktemp("trial") / "trial.mp4", **form))


@pytest.fixture(autouse=True)
def _small_trials(monkeypatch, _written_once):
    monkeypatch.setattr(
        numbered_clip, "write_numbered_clip", lambda _, **form: _written_once(**form)
    )
    monkeypatch.setattr(trial_transfer, "_SIZES", (2**16,))


@pytest.fixture
def whole_transfer(monkeypatch, _small_trials):
    monkeypatch.setattr(trial_transfer, "_SIZES", _REAL_SIZES)
