"""A clip's name on the TV's grey."""

import numpy as np

from devices.player import lettering
from devices.player.x11.caption import INK
from devices.player.x11.grey_window import GREY
from station.experiment.wording import LANGUAGES, built_in
from station.stimuli.library import Library
from tests.support.experiments import write_plain_clip
from tests.support.screen_recorder import screenshot


def test_a_name_is_drawn_in_every_language_and_never_over_a_clip(player, screen, tmp_path):
    def shown(*texts):
        player.caption(*texts)
        return screenshot(screen).copy()

    names = {built_in(each)[key] for each in LANGUAGES for key in ("reference", "test_clip")}
    pictures = {name: shown(name, "A") for name in (*names, "A", "B")}
    assert len({each.tobytes() for each in pictures.values()}) == len(pictures)
    for picture in pictures.values():
        assert set(np.unique(picture)) == {INK, GREY}
        columns = np.nonzero(picture == INK)[1]
        assert abs(columns.min() + columns.max() - screen.width) < screen.width / 20
    assert not lettering.can_draw("\U0010fffd")
    assert (shown("\U0010fffd", "A") == pictures["A"]).all()
    assert (shown("") == GREY).all()

    # All its frames are alike, since a busy machine may drop the last.
    plain = Library().add(write_plain_clip(tmp_path / "a.mp4", 200, 12, size=(320, 180)), None)
    _, alone = player.read_back(plain)
    shown("B")
    playback, after_a_name = player.read_back(plain)
    assert playback.outcome == "completed"
    assert (alone == after_a_name).all()
    assert (screenshot(screen) == GREY).all()
