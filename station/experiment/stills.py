"""What an experiment of still pictures shows, for how long, and in which words."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePath

from pydantic import BaseModel

from devices.clip import Clip
from devices.still import PAIR_MARK, Still
from station.errors import InputError
from station.experiment.methods.method import Method
from station.experiment.settings import Settings
from station.experiment.wording import built_in
from station.fileio.names import is_picture
from station.text import some

_FIRST_LOOK_S = 1
"""How long a picture that stays until the vote is up before the scale comes."""
_WORD_CLIP = re.compile(r"(?<![^ ])clip(?=s?(?:[ ,:']|\.?$|\. ))")


class StillSettings(BaseModel, frozen=True):
    """How a page shows stills, or asks about those on the TV."""

    until_vote: bool
    side_by_side: bool
    toggle: bool
    toggle_labels: tuple[str, ...]
    one_to_one: bool
    scaler: str


def still_settings(method: Method) -> StillSettings:
    file, texts = method.file, method.texts
    labels = [f"{texts['play']} {number}" for number in (1, 2)]  # Unlike any answer.
    if file.method == "dcr":
        labels = [texts["reference"], texts["test_clip"]]
    return StillSettings(
        until_vote=file.still_seconds is None,
        side_by_side=method.side_by_side,
        toggle=file.toggle,
        toggle_labels=tuple(labels) if file.toggle else (),
        one_to_one=file.picture.phone_scaling == "1:1",
        scaler=file.picture.scaler,
    )


def are_stills(files: Sequence[str]) -> bool:
    return bool(files) and all(is_picture(PurePath(file)) for file in files)


def showing_seconds(file: Settings) -> float:
    """How long a showing lasts before the vote opens. A toggled pair shows both in turn."""
    return file.still_seconds or _FIRST_LOOK_S * (2 if file.toggle else 1)


def as_one(pictures: Sequence[Clip], file: Settings) -> Still:
    """What a player is given for the one or two pictures that are up together."""
    first, *others = pictures
    assert isinstance(first, Still)
    return replace(
        first,
        sha256=PAIR_MARK.join(each.sha256 for each in pictures),
        second=others[0] if others else None,
        toggled=file.toggle,
        stays=file.still_seconds is None,
        scaler=file.picture.scaler,
    )


def still_texts(file: Settings) -> dict[str, str]:
    """The experiment's texts, which speak of pictures where the usual ones speak of clips."""
    texts = built_in(file.language) | _translations().get(file.language, {})
    if file.toggle:
        for name in ("dcr_task", "ccr_task", "pc_task", "pc_task_ties"):
            texts[name] += f" {texts['toggle_advice']}"
    return texts | file.texts


def of_pictures(text: str) -> str:
    """A message on clips, reworded for pictures. Paths and keys that have that word stay."""
    return _WORD_CLIP.sub("picture", text)


def refuse_misfit(method: Method, files: Sequence[str]) -> None:
    """Refuses stills in a test that cannot show them, and their keys in a test of clips."""
    file = method.file
    stills = [each for each in files if is_picture(PurePath(each))]
    if clips := [each for each in files if not is_picture(PurePath(each))]:
        if stills:
            raise InputError(
                f"The list mixes still pictures ({some(stills, 3)}) with clips ({some(clips, 3)})",
                "Give each kind an experiment of its own.",
            )
        if file.still_seconds or file.toggle:
            key = "toggle" if file.toggle else "still_seconds"
            raise InputError(f"`{key}` is for still pictures, and the list has clips", "Remove it.")
    elif stills and (fault := _misfit(method)):
        raise InputError(*fault)


def _misfit(method: Method) -> tuple[str, str] | None:
    file, timed = method.file, "Set `still_seconds` to the time for which each is shown"
    may_pair = "side_by_side" in method.options
    if method.continuous:
        cause = f"The method {file.method} follows quality over time, so it cannot test stills"
        return cause, "Choose another `method`, such as acr or dcr."
    if file.standard == "avhd":
        return "AVHD is a test of video, not of stills", 'Set standard = "p913" or "p910".'
    if file.judge in ("audio", "overall") or file.interruptions:
        key = "interruptions" if file.interruptions else "judge"
        return (
            f"`{key}` does not apply to still pictures, which have no sound or stalls",
            "Remove it.",
        )
    if file.toggle and not may_pair:
        return f"The method {file.method} has no pair to toggle", "Remove `toggle`."
    if file.toggle and file.side_by_side:
        return "A pair is either side by side or toggled", "Remove `toggle` or `side_by_side`."
    if file.still_seconds:
        cause = "A toggled pair stays on the screen until the vote"
        return (cause, "Remove `still_seconds` or `toggle`.") if file.toggle else None
    if file.show_twice and (file.toggle or file.side_by_side):
        cause = "A pair that stays on the screen until the vote cannot be shown twice"
        instead = "in place of `toggle`" if file.toggle else "too"
        return cause, f"Remove `show_twice`, or set `still_seconds` {instead}."
    paired = method.shows_reference or method.compares
    if method.free_choice or len(method.parts(2 if paired else 1)) > 1:
        cause = (
            "These pictures come one after the other, so they cannot stay on the screen until "
            "the vote"
        )
        at_once = may_pair and not file.show_twice
        return cause, f"{timed}, or set `side_by_side` or `toggle`." if at_once else f"{timed}."
    if file.watch_again:
        cause = "A picture that stays on the screen until the vote cannot be shown again"
        return cause, "Remove `watch_again`, or set `still_seconds`."
    return None


@cache
def _translations() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("still_texts.toml").read_text("utf-8"))
