"""The rules on the room, the screens' state and the playback, which only a test can show."""

import re

from devices.settings import SettingStatus
from station.rules.evidence import Conduct
from station.rules.rule import UNSEEN, Observed, Rule, everywhere, must, should
from station.text import some

_SURE = (SettingStatus.CONFIRMED, SettingStatus.BY_TECHNICIAN)
_NOT_ONLY_HEADPHONES = re.compile(r"speaker|\b(no|not|without)\b")


def _environment_record(conduct: Conduct) -> Observed:
    missing = conduct.unrecorded
    found = f"Not recorded: {some(missing, 10).lower()}." if missing else "The record is complete."
    return Observed(not missing, found, "Add them with `station room`.")


def _steady_light(conduct: Conduct) -> Observed | None:
    votes, levels = conduct.votes, conduct.lux
    if not votes:
        return None
    if flagged := conduct.votes_flagged_for_light:
        return Observed(False, f"{flagged} of {votes} votes are flagged for the light.")
    if len(levels) < votes:
        return Observed(None, f"{votes - len(levels)} of {votes} votes have no light reading.")
    return Observed(True, f"The light was {min(levels):.1f} to {max(levels):.1f} lx.")


def _headphones(conduct: Conduct) -> Observed | None:
    if not conduct.screens:
        return None
    plugged = {screen.headphones for screen in conduct.screens}
    audio = conduct.audio_system or "not recorded"
    found = f"The audio system is {audio}."
    if False in plugged:
        return Observed(False, found, "Plug headphones into every phone.")
    told = "headphone" in audio.lower() and not _NOT_ONLY_HEADPHONES.search(audio.lower())
    return Observed(plugged == {True} or told or None, found)


def _same_screens(conduct: Conduct) -> Observed | None:
    if not conduct.screens:
        return None
    if unlike := conduct.screen_differences:
        return Observed(False, f"The screens differ in {'; '.join(unlike)}.")
    if len(conduct.screen_models) > 1:
        return Observed(
            False, f"The screens differ in model ({'; '.join(sorted(conduct.screen_models))})."
        )
    return Observed(
        True, f"Screens: {len({each.device for each in conduct.screens})}, with no differences."
    )


def _screen_settings(conduct: Conduct) -> Observed | None:
    if not conduct.screens:
        return None
    settings = [
        (screen.subject, each)
        for screen in conduct.screens
        for each in screen.settings
        if each.advice or each.status in _SURE
    ]
    wrong = [(subject, each) for subject, each in settings if each.status is SettingStatus.REFUSED]
    if doubtful := wrong or [pair for pair in settings if pair[1].status not in _SURE]:
        names, subjects = some(e.name for _, e in doubtful), some(s for s, _ in doubtful)
        found = f"{'Wrong' if wrong else 'Not confirmed'} for subject {subjects}: {names}."
        return Observed(False if wrong else None, found)
    if blank := [screen.subject for screen in conduct.screens if not screen.settings]:
        return Observed(None, f"No setting was recorded for subject {some(blank)}.")
    if not settings:
        return Observed(None, "No setting is confirmed.")
    return Observed(True, f"Confirmed: {some((each.name for _, each in settings), 20)}.")


def _dropped_frames(conduct: Conduct) -> Observed:
    votes, counts = conduct.votes, conduct.frames_dropped
    if damaged := sum(map(bool, counts)):
        found = f"{damaged} of {len(counts)} votes are on clips that played with dropped frames."
        return Observed(False, found, "Leave flagged votes out of the analysis.")
    if not votes or None in counts:
        return Observed(
            None, f"Dropped frames were not counted for {counts.count(None)} of {votes} votes."
        )
    return Observed(True, f"No frame was dropped in the clips of {votes} votes.")


RULES = (
    Rule(
        "environment-record",
        {
            "p913": must("P.913 8.3", "a complete record of the environment"),
            "avhd": must("AVHD, Viewing conditions", "a complete record of the environment"),
        },
        after=_environment_record,
    ),
    Rule(
        "steady-light",
        {"avhd": must("AVHD, Viewing conditions", "the same light for all subjects")},
        after=_steady_light,
    ),
    Rule(
        "headphones",
        {"avhd": must("AVHD, Playback audio", "sound through headphones")},
        after=_headphones,
    ),
    Rule(
        "same-screens",
        {"avhd": must("AVHD, Viewing conditions", "one screen, or identical phones")},
        after=_same_screens,
    ),
    Rule(
        "screen-settings",
        {"avhd": must("AVHD, Display", "no processing; on a phone, full and fixed brightness")},
        after=_screen_settings,
    ),
    Rule(
        "viewing-angle",
        {"avhd": should("AVHD, Viewing distance", "a viewing angle of 45° at most")},
        after=lambda _: UNSEEN,
    ),
    Rule(
        "dropped-frames",
        everywhere(
            should, "playback that drops no frames", must_under="avhd", avhd="AVHD, Subjects"
        ),
        after=_dropped_frames,
    ),
)
