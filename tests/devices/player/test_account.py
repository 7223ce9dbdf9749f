"""The reckoning of a showing, on timelines that a real one cannot be made to follow."""

from pathlib import Path

import pytest

from devices.errors import DeviceError
from devices.playback import Clip
from devices.player.account import Account
from devices.player.messages import ClockStarted, Ended, Late

PERIOD = 0.04


def account_of(drawn, late=(), has_audio=False):
    """Of a clip of 100 frames whose clock starts at 0. `drawn` are frame numbers."""
    account = Account(Clip(Path("clip.mp4"), "", 4, 100, 320, 180, 25, has_audio))
    for notice in (ClockStarted(0), *late):
        account.note(notice)
    account.draws += [number * PERIOD for number in drawn]
    return account


def caught_up_at(number, lost):
    """What libVLC logs on reaching this frame after losing those before it."""
    return [Late(number * PERIOD, behind * PERIOD, True) for behind in range(lost, 0, -1)]


def test_a_freeze_seen_by_both_witnesses_is_one_stall():
    drawn = [*range(10), *range(18, 60), *range(65, 100)]
    account = account_of(drawn, caught_up_at(18, 8) + caught_up_at(65, 5))
    assert (account.frames_dropped(), account.stalls()) == (13, 2)


def test_one_lost_frame_is_no_stall():
    account = account_of([*range(10), *range(11, 100)], caught_up_at(11, 1))
    assert (account.frames_dropped(), account.stalls()) == (1, 0)


def test_redraws_of_a_frozen_picture_hide_nothing():
    account = account_of([*range(10), 11, 13, 15, 17, *range(18, 100)], caught_up_at(18, 8))
    assert (account.frames_dropped(), account.stalls()) == (8, 1)


def test_a_first_frame_that_lingers_is_a_stall():
    account = account_of([-6, -4, -2, *range(1, 100)])
    assert (account.frames_dropped(), account.stalls()) == (0, 1)


def test_a_frame_lost_without_a_word_is_counted():
    assert account_of(range(99)).frames_dropped() == 1


def test_redraws_do_not_bring_the_grey_forward():
    assert account_of(range(99)).over_at() is None
    assert account_of(range(100)).over_at() == pytest.approx(4.01)
    assert account_of([0, 2, 4, 6, *range(7, 103)]).over_at() is None


def test_an_end_reported_with_frames_still_in_the_decoder_cuts_none_off():
    account = account_of(range(95))
    account.note(Ended(95 * PERIOD))
    assert account.over_at() == pytest.approx(4.01)


@pytest.mark.parametrize(
    ("drawn", "ended", "has_audio", "cause"),
    [
        (100, 3, False, "ended after 2.99 s of 4.00 s"),
        (90, 4, False, "Only 90 of the clip's 100 frames"),
        (100, 4, True, "sound could not be played"),
    ],
)
def test_a_part_that_is_missing_is_a_fault(drawn, ended, has_audio, cause):
    account = account_of(range(drawn), has_audio=has_audio)
    account.note(Ended(ended))
    with pytest.raises(DeviceError, match=cause):
        account.check_whole(draws_known=True)
