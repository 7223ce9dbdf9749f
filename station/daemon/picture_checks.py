"""The pre-flight list's lines on the picture, from each screen's last self-test."""

from collections.abc import Iterable
from pathlib import Path

from station.daemon.positions.position import ViewingPosition
from station.daemon.supervisors.tv import TvSupervisor
from station.status import Check
from station.stimuli.picture_test import doubts


def picture_checks(positions: Iterable[ViewingPosition], data_folder: Path) -> list[Check]:
    screens: dict[str, str | None] = {}
    for screen in (each.screen for each in positions):
        if isinstance(screen, TvSupervisor) and screen.screen:
            screens[screen.screen.name] = screen.picture_setting
        elif screen.plays_in_page and screen.record:
            screens[screen.record.device] = None
    if texts := list(doubts(data_folder, screens)):
        return [Check(item="Picture", verdict="warning", text=text) for text in texts]
    fine = Check(item="Picture", verdict="ok", text="Each screen passed its last self-test.")
    return [fine] if screens else []
